//! Compacts a collection whose text the workers compress again.
//!
//! The index alone decides which archives are kept. They come first in the merged layer, so new
//! ones may borrow from them. An archive that borrows from a rewritten one is rewritten too.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::MAX_BUILD_ROUNDS;
use super::built::{Built, numbers_in};
use super::job::{Job, Workers};
use super::parts::Wanted;
use super::task::Work;
use crate::format::Format;
use crate::mapped::Spill;
use crate::store::layout::index::{ContentRow, Rows};
use crate::store::layout::layer::Layer;
use crate::store::layout::manifest::ArchiveRef;
use crate::store::layout::merge::merge;
use crate::store::partition::{family_of, file_name};
use crate::store::types::Progress;
use crate::store::upkeep::compact::policy::{
    clean_archives, layers_up_to, may_gain_from_a_plan, need, outdated,
};
use crate::store::upkeep::compact::rewrite::{NewLayer, Outcome};
use crate::store::upkeep::compact::{Compaction, Effort, Merged, Note};
use crate::store::{Content, Snapshot};
use crate::{Error, Result};

impl Compaction<'_> {
    /// Runs the compaction on `workers`. Each task uses the collection's thread and memory
    /// settings, and no text passes through this process.
    pub fn run_on(mut self, workers: Workers<'_>) -> Result<()> {
        let (effort, collection) = (self.effort(), &self.collection);
        collection.clearing_abandoned_jobs(|| {
            let last_version = collection.snapshot()?.manifest().last_version;
            let job = Job::writing(collection, workers)?;
            job.compact(last_version, effort, &mut self.progress, &mut self.note)?;
            collection.sweep().and_then(|()| job.complete_index())
        })
    }
}

fn kept_archives(
    rows: &Rows,
    archives: &[ArchiveRef],
    outdated: &[bool],
    effort: Effort,
) -> Vec<bool> {
    let (clean, outgrown) = (clean_archives(rows, archives), may_gain_from_a_plan(rows, archives));
    let mut keeps = Vec::<bool>::new();
    for (number, archive) in archives.iter().enumerate() {
        let is_kept = |id: &u64| {
            rows.content(*id).is_some_and(|row| keeps.get(row.archive as usize) == Some(&true))
        };
        let stays = clean[number]
            && !outgrown[number]
            && !outdated[number]
            && (archive.is_best || effort != Effort::Best)
            && rows.loans[number].iter().all(is_kept);
        keeps.push(stays);
    }
    keeps
}

/// Every path with each content that it has had, oldest first.
fn documents_of(rows: &Rows) -> Vec<(&str, &ContentRow)> {
    let changes = rows.changes.iter().flat_map(|(path, changes)| {
        changes.iter().filter_map(move |&(version, id)| Some((version, path, rows.content(id)?)))
    });
    let mut changes = Vec::from_iter(changes);
    changes.sort_by_key(|(version, ..)| *version);
    changes.into_iter().map(|(_, path, row)| (path, row)).collect()
}

/// Sets each member's predecessor: the last kept content at its path, or else with its file name.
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

/// What one attempt is to merge, as the collection is at its start.
struct Attempt<'a> {
    base: &'a Snapshot,
    rows: Rows,
    archives: Vec<ArchiveRef>,
    /// For each archive, whether it stays.
    keeps: Vec<bool>,
    /// The live contents of the archives that are rewritten.
    moving: HashMap<Content, ContentRow>,
}

/// The name of the archive that each content was copied from.
type Sources = HashMap<Content, Arc<str>>;

impl<'a> Attempt<'a> {
    fn new(
        base: &'a Snapshot,
        layers: &[Arc<Layer>],
        effort: Effort,
        spill: &Spill,
    ) -> Result<Self> {
        let (rows, archives) = merge(layers, spill)?;
        let keeps = kept_archives(&rows, &archives, &outdated(base)?, effort);
        let moving =
            rows.contents.iter().filter(|row| !row.is_removed && !keeps[row.archive as usize]);
        let moving = HashMap::from_iter(moving.map(|row| (row.content, *row)));
        Ok(Self { base, rows, archives, keeps, moving })
    }

    fn is_kept(&self, row: &ContentRow) -> bool {
        self.keeps[row.archive as usize]
    }

    /// The content numbers that `built` borrows, or none if it must be built again.
    fn loans_if_usable(&self, built: &Built, sources: &Sources) -> Result<Option<Vec<u64>>> {
        let moves = |content: &Content| self.moving.contains_key(content);
        // Tolerate removed content, or one removal would invalidate nearly every part. The next
        // compaction erases it. Content that is already erased must not come back.
        let may_stay = |content: &Content| {
            moves(content) || self.archives.iter().any(|old| *old.name == *sources[content])
        };
        let originals = built.originals.iter().filter(|form| moves(&form.content));
        let is_wanted = built.contents.iter().any(moves)
            && built.contents.iter().all(may_stay)
            && numbers_in(originals, self.base)?.is_some();
        let lends = |id: &u64| self.rows.content(*id).is_some_and(|row| self.is_kept(row));
        Ok(numbers_in(&built.loans, self.base)?.filter(|ids| is_wanted && ids.iter().all(lends)))
    }

    /// The moving contents that no built archive has yet, if there are any.
    fn missing_from(&self, built: &[Built], may_borrow: bool) -> Result<Option<Wanted>> {
        let covered = HashSet::from_iter(built.iter().flat_map(|built| &built.contents).copied());
        if self.moving.keys().all(|content| covered.contains(content)) {
            return Ok(None);
        }
        let documents = documents_of(&self.rows);
        let named = documents.iter().map(|(path, row)| (*path, row.content));
        let pathless = self.rows.contents.iter().map(|row| ("", row.content));
        let mut wanted = Wanted::among(named.chain(pathless), |content| {
            Ok(self.moving.contains_key(&content) && !covered.contains(&content))
        })?;
        let kept = documents.iter().filter(|(_, row)| may_borrow && self.is_kept(row));
        name_predecessors(&mut wanted, kept.map(|(path, row)| (*path, row.content)));
        Ok(Some(wanted))
    }

    fn note_sources(&self, wanted: &Wanted, sources: &mut Sources) {
        let names = Vec::from_iter(self.archives.iter().map(|old| Arc::<str>::from(&*old.name)));
        for member in &wanted.members {
            let archive = self.moving[&member.content].archive;
            sources.insert(member.content, names[archive as usize].clone());
        }
    }

    /// The merged layer's rows and archives: the kept ones, and then the new ones with their loans.
    fn into_layer(
        mut self,
        new: impl Iterator<Item = (Built, Vec<u64>)>,
    ) -> (Rows, Vec<Outcome<Built>>) {
        let (mut layer, Rows { contents, loans, .. }) =
            (NewLayer::new(self.rows.spill()), &self.rows);
        for (number, archive) in self.archives.iter().enumerate().filter(|(at, _)| self.keeps[*at])
        {
            let [start, end] = [number, number + 1]
                .map(|at| contents.partition_point(|row| row.archive < at as u64));
            layer.add_kept(archive, &loans[number], &contents[start..end]);
        }
        for (built, loans) in new {
            let rows = built.contents.iter().map(|content| self.moving.get(content).copied());
            let rows = Vec::from_iter(rows);
            layer.add_rewritten(loans, built, rows.into_iter());
        }
        let outcomes = layer.finish(&mut self.rows);
        (self.rows, outcomes)
    }
}

impl Job<'_> {
    /// Each round builds what is missing, or else tries to commit.
    fn compact(
        &self,
        last_version: u64,
        effort: Effort,
        progress: Progress<'_>,
        note: Note<'_>,
    ) -> Result<()> {
        let (collection, format) = (&self.collection, Format::NEWEST);
        let (mut all, mut sources) = (Vec::<Built>::new(), Sources::default());
        for round in 0..MAX_BUILD_ROUNDS {
            let base = collection.snapshot()?;
            let layers = layers_up_to(&base, last_version)?;
            let attempt = Attempt::new(&base, layers, effort, &collection.spill())?;
            let is_merged =
                layers.len() <= 1 && layers.iter().all(|layer| layer.files.format == format);
            if is_merged && !attempt.keeps.contains(&false) {
                return Ok(());
            }

            let mut loans = Vec::new();
            self.keep_usable(&mut all, |built| {
                Ok(attempt.loans_if_usable(built, &sources)?.map(|ids| loans.push(ids)).is_some())
            })?;
            // Rebuilt parts borrow nothing, so no other writer can invalidate them again.
            if let Some(wanted) = attempt.missing_from(&all, round == 0)? {
                attempt.note_sources(&wanted, &mut sources);
                let count = self.parts().filter(|_| all.is_empty());
                let work_for = |part| Ok(Work::Rewrite(part));
                let parts =
                    self.cut(wanted, count, (format, base.manifest().is_indexed), work_for)?;
                self.build(parts, work_for, &mut all, progress)?;
                continue;
            }

            let need = need(&base, &attempt.rows, &attempt.archives)?;
            let (rows, mut outcomes) = attempt.into_layer(all.drain(..).zip(loans));
            let merged = Merged {
                layers,
                rows,
                outcomes: &mut outcomes,
                format,
                effort,
                is_by_path: true,
                is_settled: false,
                need,
            };
            match collection.commit_merged(merged, note) {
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
