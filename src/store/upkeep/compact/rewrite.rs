//! Compresses the live content of some archives again, laid out by path.
//!
//! The partitions borrow nothing, and so come first. Each run of archives that are not kept leaves
//! a remainder in its own place, since the kept ones after it may borrow from it.

use std::collections::BTreeSet;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use super::policy::{Disposition, Effort};
use crate::format::Format;
use crate::mapped::{List, PathList, Spill};
use crate::store::layout::index::{Change, ContentRow, REMOVED, Rows};
use crate::store::layout::manifest::ArchiveRef;
use crate::store::partition::{Item, Items, Plan, Remainder, build_partitions};
use crate::store::types::Progress;
use crate::store::write::staging::{Predecessor, StagedArchive, Staging};
use crate::store::{Collection, Snapshot};
use crate::{Document, Result};

/// An undecided archive is rewritten if an eighth of its text would go into grammars. A larger
/// divisor spends more time to save space.
const GAIN_DIVISOR: u64 = 8;

pub(in crate::store) enum Outcome<A = StagedArchive> {
    Kept(ArchiveRef),
    Rewritten(A),
}

pub(super) struct Rewriter<'a> {
    pub collection: &'a Collection,
    pub base: &'a Snapshot,
    pub format: Format,
    pub effort: Effort,
}

/// The change that first brought a content.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival {
    version: u64,
    path_row: usize,
    /// The number of the content that was at that path before.
    replaced: u64,
}

/// The contents that may move, in the order of the versions that brought them.
pub(in crate::store) struct Moving<'a> {
    base: &'a Snapshot,
    items: PathList<Item>,
    rows: List<ContentRow>,
    /// The number of the content that each one replaced at its path, even if that moves too.
    replaced: List<Option<u64>>,
}

impl<'a> Moving<'a> {
    /// The contents that a coordinator chose, with their predecessors already set.
    pub fn listed(base: &'a Snapshot, items: PathList<Item>, rows: List<ContentRow>) -> Self {
        Self { base, replaced: items.spill().collect(rows.iter().map(|_| None)), items, rows }
    }

    /// The live contents of the archives that may be rewritten.
    fn of(base: &'a Snapshot, rows: &Rows, dispositions: &[Disposition]) -> Result<Self> {
        let may_move = |row: &&ContentRow| {
            !row.is_removed && dispositions[row.archive as usize] != Disposition::Kept
        };
        let moves = |id| rows.content(id).filter(may_move).is_some();
        let spill = rows.spill();
        let mut arrivals = spill.collect(rows.contents.iter().map(|_| None::<Arrival>));
        for (path_row, (path, changes)) in rows.changes.iter().enumerate() {
            let mut before = match changes.first() {
                Some(&(version, id)) if moves(id) => base
                    .find_entry(version.saturating_sub(1), path)?
                    .map_or(REMOVED, |entry| entry.id),
                _ => REMOVED,
            };
            for &(version, id) in changes.iter().filter(|(_, id)| *id != REMOVED) {
                let replaced = std::mem::replace(&mut before, id);
                if let Some(place) = rows.place_of(id) {
                    let arrival = Arrival { version, path_row, replaced };
                    arrivals[place] = Some(arrivals[place].map_or(arrival, |it| it.min(arrival)));
                }
            }
        }
        let placed = arrivals.into_iter().zip(0..);
        let mut order =
            spill.collect(placed.filter(|&(_, place)| may_move(&&rows.contents[place])));
        order.sort_unstable();
        let (items, replaced) = (PathList::new(spill), spill.list());
        let mut moving = Self { base, items, rows: spill.list(), replaced };
        for (arrival, place) in order {
            let row = rows.contents[place];
            let replaced = arrival.map(|arrival| arrival.replaced).filter(|&id| id != REMOVED);
            let predecessor = replaced.filter(|&id| id < row.id && !moves(id));
            let path = arrival.map_or("", |arrival| rows.changes.path(arrival.path_row));
            moving.items.push(path, Item { length: row.content.length, predecessor });
            moving.rows.push(row);
            moving.replaced.push(replaced);
        }
        Ok(moving)
    }

    fn open(&self, item: usize) -> Result<Document> {
        self.base.open(&self.rows[item].entry())
    }

    fn archive_of(&self, item: usize) -> usize {
        self.rows[item].archive as usize
    }
}

impl Items for Moving<'_> {
    fn items(&self) -> &PathList<Item> {
        &self.items
    }

    fn reader(&self, item: usize) -> Result<impl Read> {
        Ok(self.open(item)?.reader())
    }

    fn add_to(&self, staging: &mut Staging, item: usize, like: Option<Predecessor>) -> Result<u64> {
        staging.copy(&self.open(item)?, like.or(self.replaced[item].map(Predecessor::Stored)))
    }

    /// Verifies the new archive, since the old ones are about to be deleted.
    fn finish(&self, staging: Staging) -> Result<StagedArchive> {
        let mut staged = staging.finish()?;
        staged.open()?.verify().map(|()| staged)
    }
}

/// Decides on the undecided archives, and takes those that stay out of the plan.
fn decide_the_undecided(
    plan: &mut Plan,
    moving: &Moving<'_>,
    archives: &[ArchiveRef],
    dispositions: &[Disposition],
) -> Vec<bool> {
    let mut gains = vec![0u64; archives.len()];
    for &item in plan.partitions.iter().flatten() {
        gains[moving.archive_of(item)] += moving.items[item].length;
    }
    let is_kept =
        |((disposition, gain), archive): ((&Disposition, u64), &ArchiveRef)| match disposition {
            Disposition::Undecided => gain < archive.text_bytes / GAIN_DIVISOR,
            disposition => *disposition == Disposition::Kept,
        };
    let keeps = Vec::from_iter(dispositions.iter().zip(gains).zip(archives).map(is_kept));
    for members in plan.partitions.iter_mut().chain([&mut plan.remainder]) {
        members.retain(|&item| !keeps[moving.archive_of(item)]);
    }
    plan.partitions.retain(|members| !members.is_empty());
    keeps
}

impl Rewriter<'_> {
    /// Returns the new archives, and makes the rows name them. The contents keep their numbers.
    pub fn rewrite(
        &self,
        rows: &mut Rows,
        archives: &[ArchiveRef],
        dispositions: &[Disposition],
        progress: Progress<'_>,
    ) -> Result<Vec<Outcome>> {
        let moving = Moving::of(self.base, rows, dispositions)?;
        let options = self.collection.compression_options();
        let mut plan =
            Plan::for_format(&moving, self.format, &options, |&item| moving.rows[item].id)?;
        let keeps = decide_the_undecided(&mut plan, &moving, archives, dispositions);
        let planned = plan.partitions.iter().flatten().chain(&plan.remainder);
        let total = planned.map(|&item| moving.items[item].length).fold(0, u64::saturating_add);
        let mut done = 0;
        let advance = &mut |length| {
            done += length;
            progress(done, total);
        };

        let mut layer = NewLayer::new(rows.spill());
        let built = build_partitions(self.collection, &moving, &plan, advance)?;
        for (members, partition) in plan.partitions.iter().zip(built) {
            layer.add_rewritten(
                Vec::new(),
                partition,
                members.iter().map(|&item| Some(moving.rows[item])),
            );
        }
        let mut in_partitions = rows.spill().collect(layer.contents.iter().map(|row| row.id));
        in_partitions.sort_unstable();
        let in_partitions = Arc::new(in_partitions);
        let mut first = 0;
        for run in keeps.chunk_by(|a, b| !a && !b) {
            let numbers = first..first + run.len();
            first = numbers.end;
            let start = rows.contents.partition_point(|row| row.archive < numbers.start as u64);
            let end = rows.contents.partition_point(|row| row.archive < numbers.end as u64);
            if run[0] {
                let (archive, loans) = (&archives[numbers.start], &rows.loans[numbers.start]);
                layer.add_kept(archive, loans, &rows.contents[start..end]);
                continue;
            }
            let is_in_run = |item: &&usize| numbers.contains(&moving.archive_of(**item));
            let members = Vec::from_iter(plan.remainder.iter().filter(is_in_run).copied());
            if !members.is_empty() {
                let (first_id, in_partitions) =
                    (rows.contents[start].id, Arc::clone(&in_partitions));
                let comes_before =
                    move |id| id < first_id || in_partitions.binary_search(&id).is_ok();
                let mut staging =
                    Staging::borrowing(self.collection, self.base, self.format, comes_before)?;
                self.worth_lending(rows, archives, numbers, first_id)
                    .into_iter()
                    .for_each(|id| staging.lend(id));
                let mut remainder = Remainder::new(staging);
                for &item in &members {
                    remainder.add(&moving, item)?;
                    advance(moving.items[item].length);
                }
                let remainder = moving.finish(remainder.staging)?;
                layer.add_rewritten(
                    remainder.loan_numbers.clone(),
                    remainder,
                    members.iter().map(|&item| Some(moving.rows[item])),
                );
            }
        }
        Ok(layer.finish(rows))
    }

    /// The contents to offer a rewritten archive: what the `old` ones borrowed. An explicit
    /// `compact` adds each path's last earlier content, unless `old` was already laid out by path.
    fn worth_lending(
        &self,
        rows: &Rows,
        archives: &[ArchiveRef],
        old: Range<usize>,
        first_id: u64,
    ) -> BTreeSet<u64> {
        let mut lent = BTreeSet::from_iter(rows.loans[old.clone()].iter().flatten().copied());
        if self.effort.is_asked() && !archives[old].iter().all(|archive| archive.is_by_path) {
            let last_earlier = |(_, changes): (&str, &[Change])| {
                changes.iter().map(|change| change.1).rfind(|id| (1..first_id).contains(id))
            };
            lent.extend(rows.changes.iter().filter_map(last_earlier));
        }
        lent
    }
}

/// The archives of the merged layer so far, with the rows that name them.
pub(in crate::store) struct NewLayer<A> {
    outcomes: Vec<Outcome<A>>,
    contents: List<ContentRow>,
    loans: Vec<Vec<u64>>,
}

impl<A> NewLayer<A> {
    pub fn new(spill: &Spill) -> Self {
        Self { outcomes: Vec::new(), contents: spill.list(), loans: Vec::new() }
    }

    /// Makes the rows name the archives, and returns those.
    pub fn finish(mut self, rows: &mut Rows) -> Vec<Outcome<A>> {
        self.contents.sort_unstable_by_key(|row| row.id);
        (rows.contents, rows.loans) = (self.contents, self.loans);
        self.outcomes
    }

    pub fn add_kept(&mut self, kept: &ArchiveRef, loans: &[u64], contents: &[ContentRow]) {
        let archive = self.outcomes.len() as u64;
        self.contents.extend(contents.iter().map(|&row| ContentRow { archive, ..row }));
        self.loans.push(loans.to_vec());
        self.outcomes.push(Outcome::Kept(kept.clone()));
    }

    /// `contents` are its documents, in order: none for one that no version holds any more.
    pub fn add_rewritten(
        &mut self,
        loans: Vec<u64>,
        staged: A,
        contents: impl Iterator<Item = Option<ContentRow>>,
    ) {
        let archive = self.outcomes.len() as u64;
        let moved = |(document, row): (u64, Option<ContentRow>)| {
            Some(ContentRow { archive, document, ..row? })
        };
        self.contents.extend((0..).zip(contents).filter_map(moved));
        self.loans.push(loans);
        self.outcomes.push(Outcome::Rewritten(staged));
    }
}
