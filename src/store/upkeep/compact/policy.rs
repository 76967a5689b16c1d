//! Which layers are due to be merged, and which of their archives can be kept as they are.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::Result;
use crate::compress::Overlap;
use crate::store::Snapshot;
use crate::store::layout::index::Rows;
use crate::store::layout::layer::Layer;
use crate::store::layout::manifest::{ArchiveRef, LayerRef};
use crate::store::partition::family_of;
use crate::store::read::archives::ArchiveAt;

/// An archive is *full* once stored bytes times text bytes reach this: 16 MiB of each, say, or 1
/// GiB in 256 KiB. Automatic merges keep it. Higher saves a little space, for longer merges.
const FULL_SIZE_PRODUCT: u64 = 1 << 48;

/// The limit for format 1, in stored bytes. It is higher, since only rewriting finds repeats there.
const FULL_WITHOUT_REFERENCES: u64 = 256 << 20;

/// The cost of merging a byte of index, in bytes of text. Higher makes merges for space rarer.
const INDEX_WORK: u64 = 64;

/// The fewest layers merged to keep their number down. More means fewer merges but slower reads.
const MIN_MERGED_LAYERS: usize = 4;

/// Text bytes that a merge may read per stored byte of newer layers. More is slower, but smaller.
const WORK_PER_BYTE_SAVED: u64 = 1024;
/// Newer layers smaller than this are not merged to save space. Lower merges more often.
const MIN_SAVING_BYTES: u64 = 64 << 10;

/// A full archive is rewritten if earlier ones hold this share of it. Lower is slower, but smaller.
const WORTHWHILE_OVERLAP: f64 = 0.125;

/// An archive laid out by path is planned again once its families have a sixteenth more text
/// elsewhere. A larger divisor spends more time to save space.
const GROWTH_DIVISOR: u64 = 16;

/// About a second of rewriting. From here on indexes are joined first, which costs a commit but
/// keeps other writers from overtaking the compaction.
const LONG_WORK_BYTES: u64 = 64 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) enum Effort {
    /// An automatic merge after a commit, at a cost proportional to the commits. Keeps the format.
    Due,
    /// Like `Due`, but also lays out full archives again; see [`is_regrouping_due`].
    Regroup,
    /// An explicit `compact`: all that can be gained at the usual speed.
    Asked,
    /// Like `Asked`, with frames compressed at the highest useful level.
    Best,
}

impl Effort {
    pub fn is_asked(self) -> bool {
        matches!(self, Self::Asked | Self::Best)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Disposition {
    Kept,
    /// Kept, unless a plan would put much of its text into grammars.
    Undecided,
    Rewritten,
}

pub(in crate::store) fn is_full_size(stored_bytes: u64, text_bytes: u64) -> bool {
    stored_bytes.saturating_mul(text_bytes) >= FULL_SIZE_PRODUCT
}

fn is_full(archive: &ArchiveRef) -> bool {
    if archive.format.has_references() {
        archive.counts_as_full || is_full_size(archive.stored_bytes, archive.text_bytes)
    } else {
        archive.stored_bytes >= FULL_WITHOUT_REFERENCES
    }
}

pub(super) fn text_bytes<'a>(archives: impl Iterator<Item = &'a ArchiveRef>) -> u64 {
    archives.map(|archive| archive.text_bytes).fold(0, u64::saturating_add)
}

/// A layer's stored bytes, and the work of merging it.
fn weigh(layer: &LayerRef) -> (u64, u64) {
    let archives = layer.archives.iter().filter(|archive| !is_full(archive));
    archives.fold(
        (layer.index_body, layer.index_body.saturating_mul(INDEX_WORK)),
        |(stored, work), archive| {
            (stored.saturating_add(archive.stored_bytes), work.saturating_add(archive.text_bytes))
        },
    )
}

/// The oldest layer that is due to be merged with all after it: either their work has caught up
/// with its own, so each byte is merged a logarithmic number of times; or their stored size has,
/// and the merge is cheap for what it may save.
///
/// The first layer is left alone once it has a full archive. That costs at most one layer more, and
/// a long compaction of it is then not undone by the merges that follow others' commits.
pub(super) fn first_due(layers: &[LayerRef]) -> Option<usize> {
    let left_alone =
        usize::from(layers.first().is_some_and(|first| first.archives.iter().any(is_full)));
    let mut newer_stored = 0u64;
    let mut newer_work = 0u64;
    let mut due = None;
    for (number, layer) in layers.iter().enumerate().skip(left_alone).rev() {
        let (stored, work) = weigh(layer);
        let crowded = layers.len() - number >= MIN_MERGED_LAYERS && newer_work >= work;
        let wasteful = newer_stored >= stored.max(MIN_SAVING_BYTES)
            && work.saturating_add(newer_work) / WORK_PER_BYTE_SAVED <= newer_stored;
        if crowded || wasteful {
            due = Some(number);
        }
        (newer_stored, newer_work) =
            (newer_stored.saturating_add(stored), newer_work.saturating_add(work));
    }
    due
}

/// Whether the text stored as references since the last layout by path has reached half of the
/// rest, so each byte is laid out a logarithmic number of times. Above `most_text` bytes that would
/// hold up a commit for too long, and is left to `compact`.
pub(super) fn is_regrouping_due(base: &Snapshot, most_text: u64) -> Result<bool> {
    let archives = || base.manifest().layers.iter().flat_map(|layer| &layer.archives);
    let text = text_bytes(archives());
    if text > most_text || !archives().any(is_full) || !archives().any(|a| a.is_by_path) {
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

/// The layers with any version up to `last_version`. Other writers keep merging the newest layers,
/// so a compaction that included those would lose every race.
pub(in crate::store) fn layers_up_to(base: &Snapshot, last_version: u64) -> Result<&[Arc<Layer>]> {
    let mut count = 0;
    for layer in base.layers() {
        if count > 0 && layer.query(|index| index.versions_below(last_version + 1))? == 0 {
            break;
        }
        count += 1;
    }
    Ok(&base.layers()[..count])
}

/// Whether a rewrite of these layers is long enough for other writers to merge one first.
pub(super) fn is_long_work(layers: &[Arc<Layer>]) -> bool {
    text_bytes(layers.iter().flat_map(|layer| &layer.files.archives)) >= LONG_WORK_BYTES
}

pub(super) fn dispositions(
    base: &Snapshot,
    rows: &Rows,
    archives: &[ArchiveRef],
    effort: Effort,
    memory: u64,
) -> Result<Vec<Disposition>> {
    let keeps = match effort {
        Effort::Due | Effort::Regroup => kept_when_due(rows, archives),
        Effort::Asked => kept_when_asked(base, rows, archives, false, memory)?,
        Effort::Best => kept_when_asked(base, rows, archives, true, memory)?,
    };
    let undecided = match effort {
        Effort::Due => vec![false; archives.len()],
        _ => may_gain_from_a_plan(rows, archives),
    };
    let disposition = |(is_kept, is_undecided)| match (is_kept, is_undecided) {
        (false, _) => Disposition::Rewritten,
        (true, true) => Disposition::Undecided,
        (true, false) => Disposition::Kept,
    };
    Ok(keeps.into_iter().zip(undecided).map(disposition).collect())
}

/// For each archive, whether it is clean, and was never laid out by path or has been outgrown.
pub(in crate::store) fn may_gain_from_a_plan(rows: &Rows, archives: &[ArchiveRef]) -> Vec<bool> {
    // For each family, the archives that hold it, and its text that came after they were laid out.
    let mut families = HashMap::<String, (HashSet<u64>, u64)>::default();
    for (path, changes) in &rows.changes {
        let (holders, later_text) = families.entry(family_of(path)).or_default();
        for row in changes.iter().filter_map(|&(_, id)| rows.content(id)) {
            match archives[row.archive as usize].is_by_path {
                true => _ = holders.insert(row.archive),
                false => *later_text = later_text.saturating_add(row.content.length),
            }
        }
    }
    let mut growth = vec![0u64; archives.len()];
    for (holders, later_text) in families.into_values() {
        for holder in holders {
            growth[holder as usize] = growth[holder as usize].saturating_add(later_text);
        }
    }
    let may_gain = |((archive, growth), is_clean): ((&ArchiveRef, u64), bool)| {
        is_clean && (!archive.is_by_path || growth > archive.text_bytes / GROWTH_DIVISOR)
    };
    archives.iter().zip(growth).zip(clean_archives(rows, archives)).map(may_gain).collect()
}

/// For each archive, whether it holds nothing but live content, and borrows nothing else.
pub(in crate::store) fn clean_archives(rows: &Rows, archives: &[ArchiveRef]) -> Vec<bool> {
    let mut live = vec![0; archives.len()];
    rows.contents.iter().for_each(|row| live[row.archive as usize] += u64::from(!row.is_removed));
    let is_removed = |id: &u64| rows.content(*id).is_some_and(|row| row.is_removed);
    let is_clean = |((archive, live), loans): ((&ArchiveRef, u64), &Vec<u64>)| {
        archive.documents == live && !loans.iter().any(is_removed)
    };
    archives.iter().zip(live).zip(&rows.loans).map(is_clean).collect()
}

/// Whether the archive before and the one after are kept, or are not there.
fn stands_alone(keeps: &[bool], number: usize) -> bool {
    (number == 0 || keeps[number - 1]) && keeps.get(number + 1).is_none_or(|&keeps| keeps)
}

/// What an automatic merge keeps: full archives, and those whose removed content they borrow.
fn kept_when_due(rows: &Rows, archives: &[ArchiveRef]) -> Vec<bool> {
    let mut keeps: Vec<bool> = archives.iter().map(is_full).collect();
    let clean = clean_archives(rows, archives);
    for number in (0..archives.len()).rev() {
        keeps[number] |= clean[number] && stands_alone(&keeps, number);
        if keeps[number] {
            let removed = rows.loans[number]
                .iter()
                .filter_map(|&id| rows.content(id))
                .filter(|row| row.is_removed);
            HashSet::<u64>::from_iter(removed.map(|row| row.archive))
                .into_iter()
                .for_each(|holder| keeps[holder as usize] = true);
        }
    }
    keeps
}

fn listed_archives(base: &Snapshot) -> impl Iterator<Item = (ArchiveAt, &ArchiveRef)> {
    base.layers().iter().enumerate().flat_map(|(layer, files)| {
        (0..).map(move |number| ArchiveAt { layer, number }).zip(&files.files.archives)
    })
}

/// For each archive, whether the newest format would store it differently. Patchworks are as they
/// were in format 2, so an archive of those alone is not outdated.
pub(in crate::store) fn outdated(base: &Snapshot) -> Result<Vec<bool>> {
    let is_outdated = |(at, archive): (ArchiveAt, &ArchiveRef)| {
        Ok(!archive.format.has_references()
            || !archive.format.has_rules_by_first_use() && base.archive(at)?.has_a_grammar())
    };
    listed_archives(base).map(is_outdated).collect()
}

/// What `compact` keeps: clean, up-to-date archives that rewriting would hardly shrink.
fn kept_when_asked(
    base: &Snapshot,
    rows: &Rows,
    archives: &[ArchiveRef],
    only_best: bool,
    memory: u64,
) -> Result<Vec<bool>> {
    let mut may_stay = clean_archives(rows, archives);
    for ((may, archive), is_outdated) in may_stay.iter_mut().zip(archives).zip(outdated(base)?) {
        *may &= !is_outdated && (archive.is_best || !only_best);
    }
    let mut keeps: Vec<bool> =
        archives.iter().zip(&may_stay).map(|(a, &may)| may && is_full(a)).collect();
    let is_undecided = |number: usize| number > 0 && !archives[number].is_settled;
    let to_measure =
        (0..archives.len()).rfind(|&n| keeps[n] && is_undecided(n)).map_or(0, |last| last + 1);
    let mut overlap = Overlap::within(memory / 4);
    for (number, (at, _)) in listed_archives(base).enumerate().take(to_measure) {
        base.archive(at)?.for_each_own_text(&mut |text| overlap.feed(text))?;
        keeps[number] &= overlap.end_text() < WORTHWHILE_OVERLAP || !is_undecided(number);
    }
    for number in 0..archives.len() {
        keeps[number] |= may_stay[number] && !is_undecided(number) && stands_alone(&keeps, number);
    }
    Ok(keeps)
}
