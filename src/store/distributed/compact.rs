//! Compacts a collection whose text the workers compress again.
//!
//! Which archives stay is decided from the index alone. Those come first in the merged layer, so that
//! the new ones may borrow from them, and one that borrows from a rewritten archive is rewritten too.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::ROUNDS;
use super::built::{Built, numbers_in};
use super::job::{Job, Workers};
use super::parts::Wanted;
use super::task::Work;
use crate::format::Format;
use crate::store::layout::index::{ContentRow, Rows};
use crate::store::layout::layer::Layer;
use crate::store::layout::manifest::ArchiveRef;
use crate::store::layout::merge::merge;
use crate::store::partition::{family_of, file_name};
use crate::store::upkeep::compact::policy::{clean_archives, may_gain_from_a_plan};
use crate::store::upkeep::compact::rewrite::{NewLayer, Outcome};
use crate::store::upkeep::compact::{Compaction, Effort, Merged, Progress};
use crate::store::{Content, Snapshot};
use crate::{Error, Result};

impl Compaction<'_> {
    /// Has the workers do it. Each task takes the collection's threads and memory, and no text passes
    /// through this process.
    pub fn run_on(mut self, workers: Workers<'_>) -> Result<()> {
        let (effort, collection) = (self.effort(), &self.collection);
        collection.clearing_abandoned_jobs(|| {
            let last_version = collection.snapshot()?.manifest().last_version;
            let job = Job::writing(collection, workers)?;
            job.compact(last_version, effort, &mut self.progress)?;
            collection.sweep().and_then(|()| job.complete_index())
        })
    }
}

/// The layers with any version up to this one. Other writers keep merging the newest, so a compaction that
/// took in all would be overtaken each time. The layer with that version is merged ever more seldom.
fn layers_up_to(base: &Snapshot, last_version: u64) -> Result<&[Arc<Layer>]> {
    let mut count = 0;
    for layer in base.layers() {
        if count > 0 && layer.query(|index| index.versions_below(last_version + 1))? == 0 {
            break;
        }
        count += 1;
    }
    Ok(&base.layers()[..count])
}

/// For each archive, whether it stays as it is.
fn kept_archives(rows: &Rows, archives: &[ArchiveRef], effort: Effort) -> Vec<bool> {
    let (clean, outgrown) = (clean_archives(rows, archives), may_gain_from_a_plan(rows, archives));
    let mut keeps = Vec::<bool>::new();
    for (number, archive) in archives.iter().enumerate() {
        let is_kept = |id: &u64| {
            rows.content(*id).is_some_and(|row| keeps.get(row.archive as usize) == Some(&true))
        };
        let stays = clean[number]
            && !outgrown[number]
            && archive.format == Format::NEWEST
            && (archive.is_best || effort != Effort::Best)
            && rows.loans[number].iter().all(is_kept);
        keeps.push(stays);
    }
    keeps
}

/// Every path with each content that it has had, oldest first.
fn documents_of(rows: &Rows) -> Vec<(&str, &ContentRow)> {
    let changes = rows.changes.iter().flat_map(|(path, changes)| {
        changes
            .iter()
            .filter_map(|&(version, id)| Some((version, path.as_str(), rows.content(id)?)))
    });
    let mut changes = Vec::from_iter(changes);
    changes.sort_by_key(|(version, ..)| *version);
    changes.into_iter().map(|(_, path, row)| (path, row)).collect()
}

/// Each member may borrow from the last content that stays of its path, or else of its namesakes.
fn name_predecessors<'a>(wanted: &mut Wanted, kept: impl Iterator<Item = (&'a str, Content)>) {
    let namesake_key = |path: &str| (family_of(path), file_name(path).to_owned());
    let (mut of_path, mut of_namesakes) = (HashMap::default(), HashMap::default());
    for (path, content) in kept {
        of_path.insert(path, content);
        of_namesakes.insert(namesake_key(path), content);
    }
    for member in &mut wanted.members {
        let namesake = || of_namesakes.get(&namesake_key(&member.path));
        member.predecessor = of_path.get(member.path.as_str()).or_else(namesake).copied();
    }
}

impl Job<'_> {
    fn compact(&self, last_version: u64, effort: Effort, progress: Progress<'_>) -> Result<()> {
        let (collection, mut all) = (&self.collection, Vec::<Built>::new());
        // The archive that each content was copied from.
        let mut sources = HashMap::<Content, Arc<str>>::default();
        for round in 0..ROUNDS {
            let base = collection.snapshot()?;
            let (layers, is_indexed) =
                (layers_up_to(&base, last_version)?, base.manifest().is_indexed);
            let (mut rows, archives) = merge(layers)?;
            let keeps = kept_archives(&rows, &archives, effort);
            let is_merged = layers.len() <= 1
                && layers.iter().all(|layer| layer.files.format == Format::NEWEST);
            if is_merged && !keeps.contains(&false) {
                return Ok(());
            }
            let is_kept = |row: &ContentRow| keeps[row.archive as usize];
            let moving = rows.contents.iter().filter(|row| !row.is_removed && !is_kept(row));
            let moving = HashMap::from_iter(moving.map(|row| (row.content, *row)));

            let (listed, mut loans) =
                (HashSet::from_iter(archives.iter().map(|archive| &*archive.name)), Vec::new());
            // A removal would otherwise spoil nearly every part. What it took stays for the next
            // compaction to erase, unless it has been erased already.
            let may_stay = |content: &Content| {
                moving.contains_key(content) || listed.contains(&*sources[content])
            };
            self.keep_usable(&mut all, |built| {
                let lends = |id: &u64| rows.content(*id).is_some_and(is_kept);
                let originals =
                    built.originals.iter().filter(|form| moving.contains_key(&form.content));
                let is_wanted = built.contents.iter().any(|content| moving.contains_key(content))
                    && built.contents.iter().all(&may_stay)
                    && numbers_in(originals, &base)?.is_some();
                let usable = numbers_in(&built.loans, &base)?
                    .filter(|ids| is_wanted && ids.iter().all(lends));
                Ok(usable.map(|ids| loans.push(ids)).is_some())
            })?;
            let covered = HashSet::from_iter(all.iter().flat_map(|built| &built.contents).copied());
            if moving.keys().any(|content| !covered.contains(content)) {
                let documents = documents_of(&rows);
                let named = documents.iter().map(|(path, row)| (*path, row.content));
                let pathless = rows.contents.iter().map(|row| ("", row.content));
                let mut wanted = Wanted::among(named.chain(pathless), |content| {
                    Ok(moving.contains_key(&content) && !covered.contains(&content))
                })?;
                let names =
                    Vec::from_iter(archives.iter().map(|archive| Arc::<str>::from(&*archive.name)));
                let source =
                    |content: Content| (content, names[moving[&content].archive as usize].clone());
                sources.extend(wanted.members.iter().map(|member| source(member.content)));
                // What is built again borrows nothing, so that no other writer can spoil it a second time.
                let kept = documents.iter().filter(|(_, row)| round == 0 && is_kept(row));
                name_predecessors(&mut wanted, kept.map(|(path, row)| (*path, row.content)));
                let parts = wanted.cut(
                    self.parts().filter(|_| covered.is_empty()),
                    Format::NEWEST,
                    is_indexed,
                );
                self.build(parts, |part| Ok(Work::Rewrite(part)), &mut all, progress)?;
                continue;
            }

            let mut layer = NewLayer::new();
            for (number, archive) in
                (0..).zip(&archives).filter(|(number, _)| keeps[*number as usize])
            {
                let [start, end] = [number, number + 1]
                    .map(|at| rows.contents.partition_point(|row| row.archive < at));
                layer.add_kept(archive, &rows.loans[number as usize], &rows.contents[start..end]);
            }
            for (built, loans) in all.drain(..).zip(loans) {
                let contents = Vec::from_iter(
                    built.contents.iter().map(|content| moving.get(content).copied()),
                );
                layer.add_rewritten(loans, built, contents.into_iter());
            }
            let mut outcomes = layer.finish(&mut rows);
            let merged = Merged {
                layers,
                rows,
                outcomes: &mut outcomes,
                format: Format::NEWEST,
                effort,
                is_by_path: true,
                is_settled: false,
            };
            match collection.commit_merged(merged) {
                Ok(false) | Err(Error::ContentRemoved) => {}
                outcome => return outcome.map(drop),
            }
            all.extend(outcomes.into_iter().filter_map(|outcome| match outcome {
                Outcome::Rewritten(built) => Some(built),
                Outcome::Kept(_) => None,
            }));
        }
        Err(Error::Contended { collection: collection.name().to_owned() })
    }
}
