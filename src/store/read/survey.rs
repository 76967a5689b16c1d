//! The figures of many collections at once.

use std::collections::HashMap;

use crate::store::layout::manifest::{self, Manifest};
use crate::store::types::Figures;
use crate::store::{Collection, IndexSummary, Selector, Snapshot, Store, names};
use crate::{Error, Result};

/// Remote collections queried concurrently. More hide latency, but each takes a thread.
const CONCURRENT_QUERIES: usize = 64;

impl Snapshot {
    pub(crate) fn figures(&self) -> Result<Figures> {
        let summary = self.summary();
        Ok(Figures {
            versions: summary.versions,
            latest: self.find_version(&Selector::Latest)?.map(|version| version.number),
            original_bytes: summary.original_bytes,
            stored_bytes: summary.stored_bytes,
            search_index: summary.search_index,
        })
    }
}

impl Manifest {
    pub(in crate::store) fn index_summary(&self) -> Option<IndexSummary> {
        let mut sum = IndexSummary { stored_bytes: 0, covered_bytes: 0, uncovered_bytes: 0 };
        for archive in self.layers.iter().flat_map(|layer| &layer.archives) {
            let (text, stored) = match &archive.search_index {
                Some(listed) => (&mut sum.covered_bytes, listed.stored_bytes()),
                None => (&mut sum.uncovered_bytes, 0),
            };
            *text = text.saturating_add(archive.text_bytes);
            sum.stored_bytes = sum.stored_bytes.saturating_add(stored);
        }
        self.is_indexed.then_some(sum)
    }

    /// None for a manifest of format 1 layers, whose figures are only in the indexes.
    fn figures(&self) -> Option<Figures> {
        let mut figures = Figures {
            versions: 0,
            latest: None,
            original_bytes: 0,
            stored_bytes: 0,
            search_index: self.index_summary(),
        };
        for layer in &self.layers {
            let totals = layer.totals?;
            figures = Figures {
                versions: figures.versions.saturating_add(totals.versions),
                latest: (totals.versions > 0).then_some(totals.latest).or(figures.latest),
                original_bytes: figures.original_bytes.saturating_add(totals.bytes),
                stored_bytes: figures.stored_bytes.saturating_add(layer.stored_bytes()),
                ..figures
            };
        }
        Some(figures)
    }
}

impl Collection {
    /// Its figures after a write. If a server did the write it is asked, as it may serve no files.
    pub(crate) fn figures_after_write(&self) -> Result<Figures> {
        match self.place.storage.server() {
            Some(server) => server.figures(self.name()),
            None => self.snapshot()?.figures(),
        }
    }

    /// None if it does not exist. A `generation` that was just listed spares all but one request.
    fn figures(&self, generation: Option<u64>) -> Result<Option<Figures>> {
        if let Some(generation) = generation
            && let Ok(manifest) = self.place.manifest_numbered(generation)?
            && let Some(figures) = manifest.figures()
        {
            return Ok(manifest.exists.then_some(figures));
        }
        self.look_up(|now| now.manifest().exists.then(|| now.figures()).transpose())
    }
}

impl Store {
    /// The newest manifest of each collection, from one listing of the whole store. None for a
    /// storage that has no such listing.
    fn generations(&self) -> Result<Option<HashMap<String, u64>>> {
        let Some(keys) = self.storage.list_everything()? else { return Ok(None) };
        let mut newest = HashMap::new();
        for (folder, file) in keys.iter().filter_map(|key| key.split_once("/manifests/")) {
            if let Some((name, found)) =
                names::collection_of(folder).zip(manifest::generation_of(file))
            {
                let generation = newest.entry(name).or_insert(found);
                *generation = found.max(*generation);
            }
        }
        Ok(Some(newest))
    }

    /// Up to `most` collections by name, from `first` on. One that cannot be read has its error.
    pub(crate) fn survey(
        &self,
        first: &str,
        most: usize,
    ) -> Result<Vec<(String, Result<Figures>)>> {
        let generations = self.generations()?;
        let mut names = match &generations {
            Some(generations) => generations.keys().cloned().collect(),
            None => self.names()?,
        };
        names.retain(|name| name.as_str() >= first);
        names.sort();
        let generation_in = |listed: &Option<HashMap<String, u64>>, name: &str| {
            listed.as_ref().and_then(|listed| listed.get(name).copied())
        };
        let ask = |name: &str, generation: Option<u64>| {
            let collection = self.collection(name)?;
            let in_entry = self.storage.is_published().then(|| collection.place.generation());
            collection.figures(generation.or(in_entry.transpose()?))
        };
        let threads =
            if self.storage.is_remote() { names.len().clamp(1, CONCURRENT_QUERIES) } else { 1 };

        let (mut found, mut rest) = (Vec::new(), names.as_slice());
        while found.len() < most && !rest.is_empty() {
            let batch;
            (batch, rest) = rest.split_at(rest.len().min(most - found.len()));
            let answers = crate::parallel::map_reporting(
                threads,
                batch,
                |name, _| ask(name, generation_in(&generations, name)),
                &mut |_| {},
            );
            // A manifest that is no longer the newest may be a slow writer's, and never committed.
            let later = self.generations()?;
            for (name, mut answer) in batch.iter().zip(answers) {
                if generation_in(&later, name) != generation_in(&generations, name) {
                    answer = ask(name, None);
                }
                match answer.transpose() {
                    Some(Err(outage @ Error::Unavailable { .. })) => return Err(outage),
                    answer => found.extend(answer.map(|answer| (name.clone(), answer))),
                }
            }
        }
        Ok(found)
    }
}
