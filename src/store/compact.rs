//! Merges layers, so that later versions come to share a grammar with earlier ones.

use std::io::Seek;
use std::sync::Arc;

use super::commit::StagedArchive;
use super::index::Rows;
use super::layer::{Layer, drop_unused_archives, merge};
use super::manifest::{ArchiveRef, LayerRef, deadline_of};
use super::writer::Staging;
use super::{Collection, Snapshot};
use crate::{Archive, Error, Result};

/// An archive this large has had its grammar's fill, and is only rewritten when asked.
const FULL_ARCHIVE: u64 = 256 << 20;

/// Merging a byte of index takes about as long as compressing this much repeated text.
const INDEX_WORK: u64 = 64;

/// The fewest layers merged just to keep their number down.
const TIER: usize = 4;

/// To save space, a merge may read this much text for each stored byte of the newer layers.
const WORK_PER_BYTE_SAVED: u64 = 1024;
const LEAST_SAVING: u64 = 64 << 10;

/// How often compaction starts again because another process rewrote the same layers.
const RESTARTS: usize = 10;

/// Called with the bytes of text done, and their total.
pub(crate) type Progress<'a> = &'a mut dyn FnMut(u64, u64);

/// A layer's stored bytes, and the work of merging it.
fn weigh(layer: &LayerRef) -> (u64, u64) {
    let archives = layer.archives.iter().filter(|archive| archive.stored_bytes < FULL_ARCHIVE);
    archives.fold(
        (layer.index_body, layer.index_body.saturating_mul(INDEX_WORK)),
        |(stored, work), archive| {
            (stored.saturating_add(archive.stored_bytes), work.saturating_add(archive.text_bytes))
        },
    )
}

/// The oldest layer that is due to be merged with all after it. That is when they have caught up
/// with it in work, so each byte is merged a logarithmic number of times; or in stored size, if
/// the merge is cheap for what it stands to save.
fn first_due(layers: &[LayerRef]) -> Option<usize> {
    let (mut newer_stored, mut newer_work, mut due) = (0u64, 0u64, None);
    for (number, layer) in layers.iter().enumerate().rev() {
        let (stored, work) = weigh(layer);
        let crowded = layers.len() - number >= TIER && newer_work >= work;
        let wasteful = newer_stored >= stored.max(LEAST_SAVING)
            && work.saturating_add(newer_work) / WORK_PER_BYTE_SAVED <= newer_stored;
        if crowded || wasteful {
            due = Some(number);
        }
        (newer_stored, newer_work) =
            (newer_stored.saturating_add(stored), newer_work.saturating_add(work));
    }
    due
}

impl Collection {
    /// Merges the newest archives if enough have piled up, and says whether it did. Call it after
    /// a commit; over many commits it costs a few times what they do.
    pub fn compact_if_due(&self) -> Result<bool> {
        self.compact_if_due_with(&mut |_, _| {})
    }

    pub(crate) fn compact_if_due_with(&self, progress: Progress<'_>) -> Result<bool> {
        let base = self.state()?;
        let Some(first) = first_due(&base.manifest().layers) else { return Ok(false) };
        self.merge_layers(&base, &base.layers()[first..], FULL_ARCHIVE, progress)
    }

    /// Rewrites the collection as one archive. This erases the content of removed versions and
    /// purged paths, and whatever crashed writers left behind.
    pub fn compact(&self) -> Result<()> {
        self.compact_with(&mut |_, _| {})
    }

    pub(crate) fn compact_with(&self, progress: Progress<'_>) -> Result<()> {
        for _ in 0..RESTARTS {
            let base = self.snapshot()?;
            let summary = base.summary();
            let is_compact =
                base.layers().len() <= 1 && summary.archives <= 1 && summary.unused_contents == 0;
            if is_compact || self.merge_layers(&base, base.layers(), u64::MAX, progress)? {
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

    /// False if another process replaced any of the layers first.
    fn merge_layers(
        &self,
        base: &Snapshot,
        layers: &[Arc<Layer>],
        keep_from: u64,
        progress: Progress<'_>,
    ) -> Result<bool> {
        let (mut rows, archives) = merge(layers)?;
        let mut staged = match self.recompress(base, &mut rows, &archives, keep_from, progress) {
            Err(Error::ContentRemoved) => return Ok(false),
            staged => staged?,
        };
        let mut merged = None;
        let committed = self.commit(|_, next, files| {
            let same = |run: &[LayerRef]| run.iter().eq(layers.iter().map(|layer| &layer.files));
            let Some(first) = next.layers.windows(layers.len()).position(same) else {
                return Ok(None);
            };
            let mut archives = archives.clone();
            archives.extend(staged.as_mut().map(|staged| files.archive(staged)).transpose()?);
            let mut rows = rows.clone();
            let archives = drop_unused_archives(&mut rows, archives);
            let layer = files.layer(&rows, archives, merged.take())?;
            next.layers.splice(first..first + layers.len(), [merged.insert(layer).clone()]);
            Ok(Some(()))
        });
        Ok(committed?.is_some())
    }

    /// Copies the content of the archives smaller than `keep_from` into a new one, which the rows
    /// then number after all the others.
    fn recompress(
        &self,
        base: &Snapshot,
        rows: &mut Rows,
        archives: &[ArchiveRef],
        keep_from: u64,
        progress: Progress<'_>,
    ) -> Result<Option<StagedArchive>> {
        let mut moved: Vec<_> = rows.contents.iter_mut().collect();
        moved.retain(|row| archives[row.archive as usize].stored_bytes < keep_from);
        if moved.is_empty() {
            return Ok(None);
        }
        let total = moved.iter().map(|row| row.content.length).fold(0, u64::saturating_add);
        let (mut staging, mut done) = (Staging::new(self)?, 0);
        for row in moved {
            let document = base.open(&row.entry())?;
            row.document =
                staging.add(document.reader(), document.len()).map_err(Error::unwrap_input)?;
            row.archive = archives.len() as u64;
            done += document.len();
            progress(done, total);
        }
        // The old archives are about to be deleted, so the new one must prove itself first.
        let mut staged = staging.finish()?;
        let copy =
            staged.file.rewind().and_then(|()| staged.file.try_clone()).map_err(Error::Output)?;
        Archive::from_file(copy, "<compacted archive>")?.verify()?;
        Ok(Some(staged))
    }
}
