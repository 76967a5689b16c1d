//! When layers are due to be merged after a commit, and how much work that may take.
//!
//! *Work* is counted in bytes of text, which a merge reads, compresses and verifies at 100 to 200 MB
//! a second.

use crate::Result;
use crate::store::Snapshot;
use crate::store::layout::manifest::{ArchiveRef, LayerRef, text_bytes};

/// An archive is *full* once stored bytes times text bytes reach this: 16 MiB of each, say, or 1
/// GiB in 256 KiB. Merges keep it. Higher saves a little space, for longer merges.
const FULL_SIZE_PRODUCT: u64 = 1 << 48;

/// The limit for format 1, in stored bytes. It is higher, since only rewriting finds repeats there.
const FULL_WITHOUT_REFERENCES: u64 = 256 << 20;

/// The work that may follow any commit. More makes fewer and smaller archives, but a longer pause.
const LEAST_BUDGET: u64 = 64 << 20;

/// A large commit may be followed by this many times its own work.
const BUDGET_PER_COMMIT_WORK: u64 = 5;

/// The work of a stored byte of an archive, beside that of its text, since it may go into a grammar.
const ARCHIVE_WORK: u64 = 32;
/// The most of that for each byte of text: only text that repeats goes there.
const MOST_GRAMMAR_WORK: u64 = 3;
/// The work of a byte of an index.
const INDEX_WORK: u64 = 16;

/// The fewest layers merged to keep their number down. More means fewer merges but slower reads.
const MIN_MERGED_LAYERS: usize = 4;

/// An index is not written again for newer ones of under this part of its size. A larger divisor
/// leaves fewer layers, but has mirrors fetch it more often.
const INDEX_GROWTH_DIVISOR: u64 = 4;

/// Work that a merge may do per stored byte of newer layers. More is slower, but smaller.
const WORK_PER_BYTE_SAVED: u64 = 1024;
/// Newer layers smaller than this are not merged to save space. Lower merges more often.
const MIN_SAVING_BYTES: u64 = 64 << 10;

/// A collection of more than this many times the memory limit is not regrouped after a commit. An
/// import that commits as it goes would otherwise spend most of its time on that.
const REGROUPED_PER_MEMORY_BYTE: u64 = 8;

pub(in crate::store) fn is_full_size(stored_bytes: u64, text_bytes: u64) -> bool {
    stored_bytes.saturating_mul(text_bytes) >= FULL_SIZE_PRODUCT
}

pub(super) fn is_full(archive: &ArchiveRef) -> bool {
    if archive.format.has_references() {
        archive.counts_as_full || is_full_size(archive.stored_bytes, archive.text_bytes)
    } else {
        archive.stored_bytes >= FULL_WITHOUT_REFERENCES
    }
}

/// The work of rewriting these archives.
pub(super) fn work_of<'a>(archives: impl IntoIterator<Item = &'a ArchiveRef>) -> u64 {
    let work = |archive: &ArchiveRef| {
        let most = archive.text_bytes.saturating_mul(MOST_GRAMMAR_WORK);
        archive
            .stored_bytes
            .saturating_mul(ARCHIVE_WORK)
            .min(most)
            .saturating_add(archive.text_bytes)
    };
    archives.into_iter().map(work).fold(0, u64::saturating_add)
}

/// The most work that one automatic merge may do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) struct Budget(pub(super) u64);

/// What merging some layers involves.
#[derive(Clone, Copy, Default)]
struct Weight {
    index_bytes: u64,
    /// Of the indexes, and of the archives that would be rewritten.
    stored_bytes: u64,
    /// Their work, less that of the archives' stored bytes. Edits would take long to add up to those.
    work: u64,
}

impl Weight {
    fn plus(self, other: Self) -> Self {
        Self {
            index_bytes: self.index_bytes.saturating_add(other.index_bytes),
            stored_bytes: self.stored_bytes.saturating_add(other.stored_bytes),
            work: self.work.saturating_add(other.work),
        }
    }
}

impl Budget {
    pub const LEAST: Self = Self(LEAST_BUDGET);

    /// For the merge that follows the commit of the last of these layers. A sole layer may as well
    /// be from a removal, which earns nothing.
    pub fn after(layers: &[LayerRef]) -> Self {
        let own = layers.last().filter(|_| layers.len() > 1).map_or(0, |layer| {
            work_of(&layer.archives).saturating_add(layer.index_body.saturating_mul(INDEX_WORK))
        });
        Self(own.saturating_mul(BUDGET_PER_COMMIT_WORK).max(LEAST_BUDGET))
    }

    /// Whether an archive is left alone, since not even one more like it could be merged with it.
    pub(super) fn spares(self, archive: &ArchiveRef) -> bool {
        is_full(archive) || archive.format.has_references() && work_of([archive]) > self.0 / 2
    }

    /// Only the archives after the last spared one count, since no others can join newer ones.
    fn weigh(self, layer: &LayerRef) -> Weight {
        let (index_bytes, last) = (layer.index_body, layer.archives.iter().rev());
        let index = Weight {
            index_bytes,
            stored_bytes: index_bytes,
            work: index_bytes.saturating_mul(INDEX_WORK),
        };
        last.take_while(|archive| !self.spares(archive)).fold(index, |sum, archive| {
            let ArchiveRef { stored_bytes, text_bytes, .. } = *archive;
            sum.plus(Weight { index_bytes: 0, stored_bytes, work: text_bytes })
        })
    }

    /// The oldest layer that is due to be merged with all after it, and what is left for archives
    /// once their indexes are paid for. Either the newer ones have caught up with it, so each byte
    /// is merged a logarithmic number of times; or their stored size has, and the merge is cheap
    /// for what it may save.
    ///
    /// The first layer is left alone once it has a large archive. That costs at most one layer
    /// more, and a long compaction of it is then not undone by the merges after others' commits.
    pub(super) fn first_due(self, layers: &[LayerRef]) -> Option<(usize, Self)> {
        let has_large = |layer: &LayerRef| layer.archives.iter().any(|one| Self::LEAST.spares(one));
        let left_alone = usize::from(layers.first().is_some_and(has_large));
        let (mut newer, mut due) = (Weight::default(), None);
        for (number, layer) in layers.iter().enumerate().skip(left_alone).rev() {
            let own = self.weigh(layer);
            let all = newer.plus(own);
            let index_work = all.index_bytes.saturating_mul(INDEX_WORK);
            if index_work > self.0 / 2 {
                break;
            }
            let is_crowded = layers.len() - number >= MIN_MERGED_LAYERS
                && newer.work >= own.work
                && newer.index_bytes >= own.index_bytes / INDEX_GROWTH_DIVISOR;
            let is_wasteful = newer.stored_bytes >= own.stored_bytes.max(MIN_SAVING_BYTES)
                && all.work / WORK_PER_BYTE_SAVED <= newer.stored_bytes;
            if is_crowded || is_wasteful {
                due = Some((number, Self(self.0 - index_work)));
            }
            newer = all;
        }
        due
    }

    /// Whether the text stored as references since the last layout by path has reached half of the
    /// rest, so each byte is laid out a logarithmic number of times; and all of it is affordable.
    pub(super) fn is_regrouping_due(self, base: &Snapshot, memory: u64) -> Result<bool> {
        let archives = || base.manifest().layers.iter().flat_map(|layer| &layer.archives);
        let text = text_bytes(archives());
        let is_affordable = work_of(archives()) <= self.0
            && text <= memory.saturating_mul(REGROUPED_PER_MEMORY_BYTE);
        if !is_affordable
            || !archives().any(|archive| Self::LEAST.spares(archive))
            || !archives().any(|archive| archive.is_by_path)
        {
            return Ok(false);
        }
        let mut chained = 0;
        for layer in base.layers() {
            for (number, archive) in (0..).zip(&layer.files.archives) {
                if !archive.is_by_path && layer.query(|index| index.borrows(number))? {
                    chained += archive.text_bytes;
                }
            }
        }
        Ok(2 * chained >= text - chained)
    }
}
