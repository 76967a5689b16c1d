//! Merges layers, so that they stay few, and rewrites the archives that gain from it.
//!
//! A commit already refers to the earlier content of its paths. Rewriting adds what one commit
//! cannot see: a grammar over many versions, repeats between paths, and the erasure of what was
//! removed. [`policy`] picks the archives, and [`rewrite`] compresses them again.

mod policy;
mod rewrite;

use crate::format::Format;
use crate::store::layout::manifest::{ArchiveRef, LayerRef, deadline_of};
use crate::store::layout::merge::{drop_unused, merge};
use crate::store::{Collection, Snapshot};
use crate::{Error, Result};
use rewrite::{Outcome, Rewriter};

/// How often compaction starts again because another process rewrote the same layers.
const RESTARTS: usize = 10;

/// Called with the bytes of text done, and their total.
pub(crate) type Progress<'a> = &'a mut dyn FnMut(u64, u64);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    /// After a commit, in time that follows the commits. The format stays as it is.
    Due,
    /// All that can be gained.
    Asked,
}

impl Collection {
    /// Merges the newest archives if enough have piled up, and says whether it did. Call it after
    /// a commit; over many commits it costs a few times what they do.
    pub fn compact_if_due(&self) -> Result<bool> {
        self.compact_if_due_with(&mut |_, _| {})
    }

    pub(crate) fn compact_if_due_with(&self, progress: Progress<'_>) -> Result<bool> {
        let base = self.state()?;
        let Some(first) = policy::first_due(&base.manifest().layers) else { return Ok(false) };
        self.merge_layers(&base, first, Effort::Due, progress)
    }

    /// Rewrites the collection as one archive, but for large ones that would hardly shrink. This
    /// finds repeats between different paths, and erases the content of removed versions and purged
    /// paths, and whatever crashed writers left behind.
    ///
    /// It also upgrades a collection of format 1, which earlier releases then cannot read.
    pub fn compact(&self) -> Result<()> {
        self.compact_with(&mut |_, _| {})
    }

    pub(crate) fn compact_with(&self, progress: Progress<'_>) -> Result<()> {
        for _ in 0..RESTARTS {
            let base = self.snapshot()?;
            if is_compact(&base) || self.merge_layers(&base, 0, Effort::Asked, progress)? {
                return self.sweep();
            }
        }
        Err(Error::Contended { collection: self.name().to_owned() })
    }

    /// Moves the fence past every file there is. A live writer only has to put its files again.
    fn sweep(&self) -> Result<()> {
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

    /// Merges the layers from `first` on. False if another process replaced any of them first.
    fn merge_layers(
        &self,
        base: &Snapshot,
        first: usize,
        effort: Effort,
        progress: Progress<'_>,
    ) -> Result<bool> {
        let (layers, is_asked) = (&base.layers()[first..], effort == Effort::Asked);
        let format = if is_asked { Format::NEWEST } else { base.manifest().format };
        let (mut rows, archives) = merge(layers)?;
        let keeps = match effort {
            Effort::Due => Ok(policy::kept_when_due(&rows, &archives)),
            Effort::Asked => {
                policy::kept_when_asked(base, &rows, &archives, self.options.memory_limit())
            }
        };
        let rewriter = Rewriter { collection: self, base, format, effort };
        let mut outcomes = match keeps
            .and_then(|keeps| rewriter.rewrite(&mut rows, &archives, &keeps, progress))
        {
            Err(Error::ContentRemoved) => return Ok(false),
            outcomes => drop_unused(&mut rows, outcomes?),
        };
        let mut merged = None;
        let committed = self.commit(|_, next, files| {
            let same = |run: &[LayerRef]| run.iter().eq(layers.iter().map(|layer| &layer.files));
            let Some(first) = next.layers.windows(layers.len().max(1)).position(same) else {
                return Ok(None);
            };
            let mut archives = Vec::new();
            for outcome in &mut outcomes {
                let archive = match outcome {
                    Outcome::Kept(archive) => archive.clone(),
                    Outcome::Rewritten(staged) => files.archive(staged)?,
                };
                archives.push(ArchiveRef { is_settled: archive.is_settled || is_asked, ..archive });
            }
            let layer = files.layer(&rows, format, archives, merged.take())?;
            next.layers.splice(first..first + layers.len(), [merged.insert(layer).clone()]);
            next.format = next.format.max(format);
            Ok(Some(()))
        });
        Ok(committed?.is_some())
    }
}

fn is_compact(base: &Snapshot) -> bool {
    match &base.manifest().layers[..] {
        [] => true,
        [layer] => {
            layer.format == Format::NEWEST
                && layer.archives.iter().all(|archive| archive.format == Format::NEWEST)
                && (layer.archives.len() <= 1
                    || layer.archives.iter().all(|archive| archive.is_settled))
                && base.summary().unused_contents == 0
        }
        _ => false,
    }
}
