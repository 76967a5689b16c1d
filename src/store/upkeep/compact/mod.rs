//! Merges layers, so that they stay few, and rewrites the archives that gain from it.
//!
//! A commit already refers to the earlier content of its paths. Rewriting adds what one commit
//! cannot see: a grammar over many versions, repeats between paths, and the erasure of what was
//! removed. [`schedule`] says when, [`policy`] picks the archives, [`rewrite`] compresses them
//! again, and [`renumber`] makes the index follow their new order.

pub(in crate::store) mod growth;
pub(in crate::store) mod policy;
mod renumber;
pub(in crate::store) mod rewrite;
pub(in crate::store) mod schedule;

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;

use crate::format::Format;
use crate::store::layout::index::Rows;
use crate::store::layout::layer::Layer;
use crate::store::layout::manifest::{ArchiveRef, LayerRef, deadline_of, text_bytes};
use crate::store::layout::merge::{drop_unused, merge};
use crate::store::types::Progress;
use crate::store::write::commit::NewArchive;
use crate::store::{Collection, Snapshot};
use crate::{Error, Result};
use growth::{Exchange, Need};
pub(in crate::store) use policy::Effort;
use renumber::Renumbering;
use rewrite::{Outcome, Rewriter};
use schedule::Budget;

/// Attempts at a compaction, which restarts after joining indexes or losing a race. More outlast a
/// busier collection, but waste more work before failing.
const RESTARTS: usize = 20;

/// One compaction of a whole collection, from [`Collection::compaction`].
#[must_use]
pub struct Compaction<'a> {
    pub(in crate::store) collection: Collection,
    pub(in crate::store) progress: Box<dyn FnMut(u64, u64) + 'a>,
    pub(in crate::store) note: Box<dyn FnMut(&str) + 'a>,
}

/// Takes what a compaction has to tell its user.
pub(in crate::store) type Note<'a> = &'a mut dyn FnMut(&str);

impl<'a> Compaction<'a> {
    /// Makes it a [`compact_best`](Collection::compact_best).
    pub fn best(mut self) -> Self {
        self.collection.options.is_best = true;
        self
    }

    /// Calls `progress` with the bytes of text that are done, and their total.
    pub fn on_progress(self, progress: impl FnMut(u64, u64) + 'a) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// Calls `note` with the reason if the collection grows, or if archives are kept because they
    /// would have grown.
    pub fn on_note(self, note: impl FnMut(&str) + 'a) -> Self {
        Self { note: Box::new(note), ..self }
    }

    pub(in crate::store) fn effort(&self) -> Effort {
        if self.collection.options.is_best { Effort::Best } else { Effort::Asked }
    }

    /// Runs the compaction in this process, or on the store's server if it has one.
    pub fn run(mut self) -> Result<()> {
        let (effort, collection) = (self.effort(), &self.collection);
        if let Some(server) = collection.server()? {
            let notes = server.compact(collection.name(), effort == Effort::Best)?;
            notes.iter().for_each(|note| (self.note)(note));
            return Ok(());
        }
        let _pages = collection.limit_pages();
        collection.clearing_abandoned_jobs(|| {
            collection.merge_all(effort, &mut self.progress, &mut self.note)?;
            collection.sweep()?;
            collection.complete_index(&mut self.progress)
        })
    }
}

crate::debug::brief_debug!(Compaction<'a>, |it| collection: it.collection);

/// Consecutive layers as one, ready to take their place.
pub(in crate::store) struct Merged<'a, A> {
    pub layers: &'a [Arc<Layer>],
    pub rows: Rows,
    pub outcomes: &'a mut [Outcome<A>],
    pub format: Format,
    pub effort: Effort,
    /// Whether to set these marks on every archive of the merged layer.
    pub is_by_path: bool,
    pub is_settled: bool,
    pub need: Option<Need>,
}

impl<'a, A: NewArchive> Merged<'a, A> {
    fn exchange(&self) -> Result<Exchange<'a>> {
        let (mut kept, mut new_bytes) = (HashSet::default(), 0);
        for outcome in self.outcomes.iter() {
            match outcome {
                Outcome::Kept(archive) => _ = kept.insert(&archive.name),
                Outcome::Rewritten(archive) => new_bytes += archive.stored_bytes()?,
            }
        }
        let listed = self.layers.iter().flat_map(|layer| &layer.files.archives);
        let old = listed.filter(|archive| !kept.contains(&archive.name)).collect();
        Ok(Exchange { old, new_bytes, need: self.need, is_best: self.effort == Effort::Best })
    }
}

impl Collection {
    /// Merges the newest archives if enough have piled up, and says whether it did. Call it after
    /// a commit. It takes under a second, or a few times as long as that commit did.
    pub fn compact_if_due(&self) -> Result<bool> {
        self.compact_if_due_with(&mut |_, _| {})
    }

    pub(crate) fn compact_if_due_with(&self, progress: Progress<'_>) -> Result<bool> {
        let base = self.state()?;
        let budget = Budget::after(&base.manifest().layers);
        if !budget.is_regrouping_due(&base, self.options.memory_limit())? {
            return self.merge_newest(&base, progress);
        }
        // Only regrouping reads full archives. If one is damaged, still merge the newest layers.
        let regrouped = self.regroup(&base, progress);
        regrouped.or_else(|error| self.merge_newest(&self.state()?, progress).and(Err(error)))
    }

    pub(in crate::store) fn is_merge_due(&self) -> Result<bool> {
        let base = self.state()?;
        let budget = Budget::after(&base.manifest().layers);
        Ok(budget.first_due(&base.manifest().layers).is_some()
            || budget.is_regrouping_due(&base, self.options.memory_limit())?)
    }

    /// Ends an import that could not lay out its `own_text` bytes in one commit. Unless they are a
    /// small part of the collection, all of that is laid out together.
    pub(crate) fn regroup_after_import(
        &self,
        own_text: u64,
        progress: Progress<'_>,
    ) -> Result<bool> {
        let base = self.state()?;
        let archives = || base.manifest().layers.iter().flat_map(|layer| &layer.archives);
        let is_due = base.manifest().format.has_references()
            && own_text >= text_bytes(archives()) / 3
            && archives().any(|archive| !archive.is_by_path);
        Ok(is_due && self.regroup(&base, progress)?)
    }

    fn regroup(&self, base: &Snapshot, progress: Progress<'_>) -> Result<bool> {
        let _pages = self.limit_pages();
        self.merge_layers(base, 0..base.layers().len(), Effort::Regroup, progress, &mut |_| {})
    }

    fn merge_newest(&self, base: &Snapshot, progress: Progress<'_>) -> Result<bool> {
        let layers = &base.manifest().layers;
        let Some((first, budget)) = Budget::after(layers).first_due(layers) else {
            return Ok(false);
        };
        let _pages = policy::is_long_work(&base.layers()[first..]).then(|| self.limit_pages());
        self.merge_layers(base, first..layers.len(), Effort::Due(budget), progress, &mut |_| {})
    }

    /// Rewrites the collection with the versions of each file side by side, but for large archives
    /// that would hardly gain. This finds repeats between different paths, and erases the content
    /// of removed versions and purged paths, and whatever crashed writers left behind.
    ///
    /// It also upgrades the collection to format 3, which releases before 0.1.3 cannot read.
    pub fn compact(&self) -> Result<()> {
        self.compaction().run()
    }

    /// As [`compact`](Self::compact), and text that is seen once comes out about a ninth smaller.
    /// That text is written about ten times as slowly, and read as fast.
    pub fn compact_best(&self) -> Result<()> {
        self.compaction().best().run()
    }

    /// A [`compact`](Self::compact) with settings.
    pub fn compaction<'a>(&self) -> Compaction<'a> {
        Compaction {
            collection: self.clone(),
            progress: Box::new(|_, _| {}),
            note: Box::new(|_| {}),
        }
    }

    /// Deletes unlisted files by moving the fence past them. A live writer just puts its files
    /// again.
    pub(in crate::store) fn sweep(&self) -> Result<()> {
        let committed = self.commit(|_, next, _| {
            next.fence = next.fence.max(self.latest_deadline()?);
            Ok(Some(()))
        });
        committed?.map_or(Ok(()), |committed| committed.cleaned)
    }

    pub(super) fn latest_deadline(&self) -> Result<u64> {
        let names = self.place.storage.list(&self.place.data())?;
        Ok(names.iter().filter_map(|name| deadline_of(name)).max().unwrap_or(0))
    }

    /// Merges the layers of all the versions that there are at its start.
    fn merge_all(&self, effort: Effort, progress: Progress<'_>, note: Note<'_>) -> Result<()> {
        let mut base = self.snapshot()?;
        let (last_version, mut count) = (base.manifest().last_version, base.layers().len());
        for attempt in 0..RESTARTS {
            if is_compact(&base, effort) {
                return Ok(());
            }
            let layers = &base.layers()[..count];
            if count > 1 && (attempt > 0 || policy::is_long_work(layers)) {
                self.join_indexes(layers, base.manifest().format)?;
            } else if self.merge_layers(&base, 0..count, effort, progress, note)? {
                return Ok(());
            }
            base = self.snapshot()?;
            count = policy::layers_up_to(&base, last_version)?.len();
        }
        Err(Error::Contended { collection: self.name().to_owned() })
    }

    /// Merges only the indexes of `layers`, unless another process replaces one first. That is
    /// quick, and makes a layer too large for other writers' automatic merges to touch.
    fn join_indexes(&self, layers: &[Arc<Layer>], format: Format) -> Result<bool> {
        let (rows, archives) = merge(layers, &self.spill())?;
        let outcomes: &mut [Outcome] = &mut Vec::from_iter(archives.into_iter().map(Outcome::Kept));
        let joined = Merged {
            layers,
            rows,
            outcomes,
            format,
            effort: Effort::Due(Budget::LEAST),
            is_by_path: false,
            is_settled: false,
            need: None,
        };
        Ok(self.replace_layers(joined)?.is_some())
    }

    /// Merges some of the layers. False if another process replaced any of them first.
    fn merge_layers(
        &self,
        base: &Snapshot,
        numbers: Range<usize>,
        effort: Effort,
        progress: Progress<'_>,
        note: Note<'_>,
    ) -> Result<bool> {
        let (first, layers) = (numbers.start, &base.layers()[numbers]);
        let format = if effort.is_asked() { Format::NEWEST } else { base.manifest().format };
        let (mut rows, archives) = merge(layers, &self.spill())?;
        let need = if effort.is_asked() { policy::need(base, &rows, &archives)? } else { None };
        let rewriter = Rewriter { collection: self, base, format, effort };
        let dispositions =
            policy::dispositions(base, &rows, &archives, effort, self.options.memory_limit());
        let mut outcomes = match dispositions.and_then(|dispositions| {
            rewriter.rewrite(&mut rows, &archives, &dispositions, progress)
        }) {
            Err(Error::ContentRemoved) => return Ok(false),
            outcomes => drop_unused(&mut rows, outcomes?),
        };
        let is_rewritten = |outcome: &Outcome| matches!(outcome, Outcome::Rewritten(_));
        let has_seen_all = format.has_references()
            && first == 0
            && (!matches!(effort, Effort::Due(_)) || outcomes.iter().all(is_rewritten));

        let merged = Merged {
            layers,
            rows,
            outcomes: &mut outcomes,
            format,
            effort,
            is_by_path: has_seen_all,
            is_settled: has_seen_all && effort != Effort::Regroup,
            need,
        };
        self.commit_merged(merged, note)
    }

    /// Commits a merge, or only joins its indexes if it is a compaction that would waste space.
    /// False if another process replaced any of the layers first.
    pub(in crate::store) fn commit_merged<A: NewArchive>(
        &self,
        new: Merged<'_, A>,
        note: Note<'_>,
    ) -> Result<bool> {
        let (layers, exchange) = (new.layers, new.exchange()?);
        if let Some(reason) = exchange.reason_to_keep().filter(|_| new.effort.is_asked()) {
            note(&reason);
            return self.join_indexes(layers, new.format);
        }
        let Some(after) = self.replace_layers(new)? else { return Ok(false) };
        let before =
            layers.iter().map(|old| old.files.primary_bytes()).fold(0, u64::saturating_add);
        if after > before {
            let (added, reason) = (after - before, exchange.reason_for_growth());
            note(&format!("the collection has grown by {added} bytes, since {reason}"));
        }
        Ok(true)
    }

    /// Returns the bytes of the new layer, or none if another process replaced an old one first.
    fn replace_layers<A: NewArchive>(&self, new: Merged<'_, A>) -> Result<Option<u64>> {
        let Merged { layers, mut rows, outcomes, format, effort, is_by_path, is_settled, .. } = new;
        let (mut renumbering, mut merged) = (Renumbering::of(&rows), None);
        let committed = self.commit(|state, next, files| {
            // Match by primary files only, since marks and search indexes may change meanwhile.
            let ours = || layers.iter().flat_map(|layer| layer.files.primary_files());
            let same = |run: &[LayerRef]| run.iter().flat_map(LayerRef::primary_files).eq(ours());
            let Some(first) = next.layers.windows(layers.len().max(1)).position(same) else {
                return Ok(None);
            };
            let rewritten = outcomes.iter_mut().filter_map(|outcome| match outcome {
                Outcome::Rewritten(archive) => Some(archive),
                Outcome::Kept(_) => None,
            });
            let mut rewritten = A::put_all(rewritten.collect(), files)?.into_iter();
            let mut archives = Vec::new();
            for outcome in outcomes.iter() {
                let archive = match outcome {
                    Outcome::Kept(archive) => {
                        let mut listed = next.layers.iter().flat_map(|layer| &layer.archives);
                        let listed = listed.find(|listed| listed.name == archive.name);
                        ArchiveRef {
                            search_index: listed.and_then(|listed| listed.search_index.clone()),
                            ..archive.clone()
                        }
                    }
                    Outcome::Rewritten(_) => {
                        let listed = rewritten.next().ok_or(Error::Abandoned)?;
                        ArchiveRef { is_best: effort == Effort::Best, ..listed }
                    }
                };
                archives.push(ArchiveRef {
                    is_settled: archive.is_settled || is_settled,
                    is_by_path: archive.is_by_path || is_by_path,
                    ..archive
                });
            }
            next.format = next.format.max(format);
            let later_layers = &state.layers()[first + layers.len()..];
            let mut later = next.layers.split_off(first + layers.len());
            if let Some(renumbering) = &mut renumbering {
                if renumbering.apply(&mut rows, next.last_content) {
                    merged = None;
                }
                next.last_content = renumbering.last();
                // Rewrite all later layers: a merge of them in progress may add old numbers.
                if !later.is_empty() {
                    let (mut rows, archives) = merge(later_layers, &self.spill())?;
                    renumbering.apply_to_later(&mut rows);
                    next.last_content =
                        rows.contents.last().map_or(next.last_content, |row| row.id);
                    later = vec![files.layer(&rows, next.format, archives, None)?];
                }
            }
            let layer = files.layer(&rows, format, archives, merged.take())?;
            let after = layer.primary_bytes();
            next.layers.truncate(first);
            next.layers.push(merged.insert(layer).clone());
            next.layers.extend(later);
            Ok(Some(after))
        });
        Ok(committed?.map(|committed| committed.value))
    }
}

fn is_compact(base: &Snapshot, effort: Effort) -> bool {
    let is_done = |archive: &ArchiveRef| {
        archive.is_settled && archive.is_by_path && (archive.is_best || effort != Effort::Best)
    };
    match &base.manifest().layers[..] {
        [] => true,
        [layer] => {
            layer.format == Format::NEWEST
                && layer.archives.iter().all(is_done)
                && base.summary().unused_contents == 0
                && policy::outdated(base).is_ok_and(|outdated| !outdated.contains(&true))
        }
        _ => false,
    }
}
