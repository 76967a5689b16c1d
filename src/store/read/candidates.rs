//! Asks the archives' search indexes which contents, and so which paths, a search must look at.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::listing::PathRows;
use crate::archive::Part;
use crate::search::{Query, Requirement, SearchIndex};
use crate::store::Snapshot;
use crate::store::layout::layer::Layer;
use crate::store::layout::manifest::SearchIndexRef;
use crate::succinct::Fault;
use crate::{Archive, Error, Result};

/// Paths are looked up one by one if at most one content in 8 is a candidate. With more candidates,
/// walking all the paths is as fast.
const LOOKUP_DIVISOR: u64 = 8;

/// The numbers of the contents that may hold a match, ascending.
pub(in crate::store) struct Candidates(Vec<Range<u64>>);

impl Candidates {
    pub fn contains(&self, id: u64) -> bool {
        let next = self.0.partition_point(|range| range.end <= id);
        self.0.get(next).is_some_and(|range| range.start <= id)
    }
}

pub(in crate::store) struct OpenIndex<'a> {
    pub index: Arc<SearchIndex>,
    snapshot: &'a Snapshot,
    layer: &'a Layer,
    number: u64,
    name: &'a str,
}

impl OpenIndex<'_> {
    /// Makes the error, and closes the index so that a restored file is picked up next time.
    pub fn damaged(&self, fault: Fault) -> Error {
        if !fault.is_outage() {
            self.layer.search_slot(self.number).take();
        }
        with_remedy(fault.in_file(&self.snapshot.place().path_of(self.name)))
    }
}

pub(in crate::store) fn with_remedy(error: Error) -> Error {
    const REMEDY: &str =
        "it is only a search index, which gcis index rebuilds, and --no-index does without";
    match error {
        Error::Damaged { path, reason } => Error::damaged(&path, format!("{reason}; {REMEDY}")),
        Error::Truncated { path, .. } => {
            Error::damaged(&path, format!("it is cut short; {REMEDY}"))
        }
        error => error,
    }
}

impl Snapshot {
    /// Reads all of an archive, to check that its search index lists just what it holds.
    pub(in crate::store) fn verify_search_index(
        &self,
        layer: &Layer,
        number: u64,
        archive: &Archive,
    ) -> Result<()> {
        let verify = |open: OpenIndex<'_>| open.index.verify(archive, &|fault| open.damaged(fault));
        match self.search_index(layer, number)?.map(verify) {
            None | Some(Err(Error::ContentRemoved)) => Ok(()),
            Some(outcome) => outcome,
        }
    }

    /// None if the archive has none that this release can read, or a later commit has deleted it.
    pub(in crate::store) fn search_index<'a>(
        &'a self,
        layer: &'a Layer,
        number: u64,
    ) -> Result<Option<OpenIndex<'a>>> {
        let archive = layer.archive_ref(number)?;
        let Some(listed) = &archive.search_index else { return Ok(None) };
        let open = || {
            let (file, path) = self.place().open(&layer.files, &listed.name)?;
            let part = Part::of_file(file, listed.body, SearchIndexRef::FORMAT, &path)?;
            let index = SearchIndex::new(part, archive.documents, archive.text_bytes);
            Ok(index.map_err(|fault| fault.in_file(&path))?.map(Arc::new))
        };
        let known = layer.search_slot(number).clone();
        let index = match known.map_or_else(open, |known| Ok(Some(known))) {
            Err(Error::ContentRemoved) => None,
            index => index.map_err(with_remedy)?,
        };
        layer.search_slot(number).clone_from(&index);
        Ok(index.map(|index| OpenIndex {
            index,
            snapshot: self,
            layer,
            number,
            name: &listed.name,
        }))
    }

    /// The contents that may match `query`, or none if the search index cannot narrow it down.
    pub(in crate::store) fn candidates(&self, query: &Query) -> Result<Option<Candidates>> {
        let Some(requirement) =
            self.manifest().is_indexed.then(|| Requirement::of(query)).flatten()
        else {
            return Ok(None);
        };
        let mut ids = Vec::new();
        for layer in self.layers() {
            for (number, archive) in (0..).zip(&layer.files.archives) {
                let ask = |open: OpenIndex<'_>| {
                    open.index.candidates(&requirement).map_err(|f| open.damaged(f))
                };
                let documents = match self.search_index(layer, number)?.map(ask) {
                    None | Some(Err(Error::ContentRemoved)) => {
                        Vec::from_iter(Some(0..archive.documents))
                    }
                    Some(documents) => documents?,
                };
                for documents in documents {
                    ids.extend(layer.query(|index| index.contents_among(number, documents))?);
                }
            }
        }
        if !ids.is_sorted_by(|a: &Range<u64>, b| a.end <= b.start) {
            return Err(self.damaged("its contents are out of order"));
        }
        Ok(Some(Candidates(ids)))
    }

    /// The paths that have ever held a candidate, in order. None if walking all paths is as quick.
    pub(in crate::store) fn paths_of(
        &self,
        candidates: &Candidates,
    ) -> Result<Option<Vec<PathRows<'_>>>> {
        let count: u64 = candidates.0.iter().map(|range| range.end - range.start).sum();
        if count > self.summary().contents / LOOKUP_DIVISOR {
            return Ok(None);
        }
        let mut paths = BTreeSet::new();
        for layer in self.layers().iter().filter(|_| count > 0) {
            paths.extend(layer.query(|index| index.paths_holding(|id| candidates.contains(id)))?);
        }
        let with_rows = |path: String| {
            let mut rows = Vec::new();
            for layer in self.layers() {
                rows.extend(layer.query(|index| index.path_row(&path))?.map(|row| (&**layer, row)));
            }
            Ok(PathRows { path, rows })
        };
        paths.into_iter().map(with_rows).collect::<Result<_>>().map(Some)
    }
}
