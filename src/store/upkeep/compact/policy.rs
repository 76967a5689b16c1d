//! Which archives of a merge can be kept as they are.

use std::sync::Arc;

use foldhash::HashSet;

use super::growth::Need;
use super::schedule::{Budget, is_full, work_of};
use crate::Result;
use crate::compress::Overlap;
use crate::store::Snapshot;
use crate::store::layout::index::Rows;
use crate::store::layout::layer::Layer;
use crate::store::layout::manifest::{ArchiveRef, text_bytes};
use crate::store::partition::{family_of, key_of};
use crate::store::read::archives::ArchiveAt;

/// A full archive is rewritten if earlier ones hold this share of it. Lower is slower, but smaller.
const WORTHWHILE_OVERLAP: f64 = 0.125;

/// An archive laid out by path is planned again once its families have a sixteenth more text
/// elsewhere. A larger divisor spends more time to save space.
const GROWTH_DIVISOR: u64 = 16;

/// A second or two of work. More has a compaction of a large store redo more for little gain.
const QUICK_WORK: u64 = 256 << 20;

/// About a second of rewriting. From here on indexes are joined first, which costs a commit but
/// keeps other writers from overtaking the compaction.
const LONG_WORK_BYTES: u64 = 64 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) enum Effort {
    /// An automatic merge after a commit, which rewrites what its budget allows. Keeps the format.
    Due(Budget),
    /// Like `Due`, but without a budget, and it also lays out full archives again.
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
        Effort::Due(budget) => kept_when_due(rows, archives, budget),
        Effort::Regroup => kept_when_due(rows, archives, Budget(u64::MAX)),
        Effort::Asked => kept_when_asked(base, rows, archives, false, memory)?,
        Effort::Best => kept_when_asked(base, rows, archives, true, memory)?,
    };
    let undecided = match effort {
        Effort::Due(_) => vec![false; archives.len()],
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
    // Each family's text that came after the layout, and the laid-out archives that hold it.
    let (mut later_texts, mut holders) = (rows.spill().table(), rows.spill().table());
    for (path, changes) in rows.changes.iter() {
        let family = key_of(family_of(path));
        for row in changes.iter().filter_map(|&(_, id)| rows.content(id)) {
            if archives[row.archive as usize].is_by_path {
                holders.insert((family, row.archive), ());
            } else {
                let text = later_texts.entry(family).or_insert(0u64);
                *text = text.saturating_add(row.content.length);
            }
        }
    }
    let mut growth = vec![0u64; archives.len()];
    for (family, holder) in holders.into_keys() {
        let later_text = later_texts.get(&family).copied().unwrap_or(0);
        growth[holder as usize] = growth[holder as usize].saturating_add(later_text);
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

/// What an automatic merge keeps: large archives, the oldest of those that it cannot afford, and
/// those whose removed content any of these borrow.
fn kept_when_due(rows: &Rows, archives: &[ArchiveRef], budget: Budget) -> Vec<bool> {
    let (mut keeps, mut work) = (vec![true; archives.len()], 0u64);
    for (number, archive) in archives.iter().enumerate().rev().filter(|(_, a)| !budget.spares(a)) {
        work = work.saturating_add(work_of([archive]));
        // Format 1 finds repeats in no other way, so it has no budget.
        keeps[number] = work > budget.0 && archive.format.has_references();
    }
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

/// What obliges a compaction to rewrite some of these archives, if anything does.
pub(in crate::store) fn need(
    base: &Snapshot,
    rows: &Rows,
    archives: &[ArchiveRef],
) -> Result<Option<Need>> {
    let is_outdated = outdated(base)?.iter().take(archives.len()).any(|&is_outdated| is_outdated);
    let has_removed = clean_archives(rows, archives).contains(&false);
    Ok(has_removed.then_some(Need::Erasing).or(is_outdated.then_some(Need::Upgrading)))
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
    // Small archives that are laid out gain little, so they come along only if that is quick.
    let is_laid_out = |archive: &ArchiveRef| archive.is_by_path && archive.is_settled;
    let small = archives.iter().filter(|archive| is_laid_out(archive) && !is_full(archive));
    let is_quick = work_of(small) <= QUICK_WORK;
    let stays = |archive: &ArchiveRef| {
        is_full(archive) || archive.is_best || is_laid_out(archive) && !is_quick
    };
    let mut keeps = Vec::from_iter(archives.iter().zip(&may_stay).map(|(a, &may)| may && stays(a)));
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
