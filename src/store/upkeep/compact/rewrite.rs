//! Compresses the live content of neighbouring archives again, into one.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::{Effort, Progress};
use crate::Result;
use crate::format::Format;
use crate::store::layout::index::{ContentRow, REMOVED, Rows};
use crate::store::layout::manifest::ArchiveRef;
use crate::store::write::staging::{Predecessor, StagedArchive, Staging};
use crate::store::{Collection, Snapshot};

/// An archive of the merged layer.
pub(super) enum Outcome {
    Kept(ArchiveRef),
    Rewritten(StagedArchive),
}

pub(super) struct Rewriter<'a> {
    pub collection: &'a Collection,
    pub base: &'a Snapshot,
    pub format: Format,
    pub effort: Effort,
}

impl Rewriter<'_> {
    /// Rewrites each run of archives that are not kept, and makes the rows fit the outcome.
    pub fn rewrite(
        &self,
        rows: &mut Rows,
        archives: &[ArchiveRef],
        keeps: &[bool],
        progress: Progress<'_>,
    ) -> Result<Vec<Outcome>> {
        rows.contents.retain(|row| keeps[row.archive as usize] || !row.is_removed);
        let moved = rows.contents.iter().filter(|row| !keeps[row.archive as usize]);
        let total = moved.map(|row| row.content.length).fold(0, u64::saturating_add);
        let mut done = 0;
        let predecessors = self.predecessors(rows, keeps)?;
        let mut outcomes = Vec::new();
        let mut loans = Vec::new();
        let mut contents = rows.contents.clone();
        let mut first = 0;
        for run in keeps.chunk_by(|a, b| !a && !b) {
            let numbers = first..first + run.len() as u64;
            first = numbers.end;
            let held = rows
                .contents
                .iter()
                .zip(&mut contents)
                .filter(|(old, _)| numbers.contains(&old.archive));
            let mut held: Vec<&mut ContentRow> = held.map(|(_, new)| new).collect();
            held.iter_mut().for_each(|row| row.archive = outcomes.len() as u64);
            if run[0] {
                loans.push(rows.loans[numbers.start as usize].clone());
                outcomes.push(Outcome::Kept(archives[numbers.start as usize].clone()));
            } else if let Some(first_id) = held.first().map(|row| row.id) {
                let staging = self.staging(rows, numbers, first_id)?;
                let staged = self.copy(staging, held, &predecessors, &mut |length| {
                    done += length;
                    progress(done, total);
                })?;
                loans.push(staged.loan_numbers());
                outcomes.push(Outcome::Rewritten(staged));
            }
        }
        (rows.contents, rows.loans) = (contents, loans);
        Ok(outcomes)
    }

    /// For each content that moves, the one that it replaced at some path.
    fn predecessors(&self, rows: &Rows, keeps: &[bool]) -> Result<HashMap<u64, u64>> {
        let mut predecessors = HashMap::new();
        let moves = |id| rows.content(id).is_some_and(|row| !keeps[row.archive as usize]);
        for (path, changes) in &rows.changes {
            let mut before = match changes.first() {
                Some(&(version, id)) if moves(id) => self
                    .base
                    .find_entry(version.saturating_sub(1), path)?
                    .map_or(REMOVED, |entry| entry.id),
                _ => REMOVED,
            };
            for &(_, id) in changes.iter().filter(|(_, id)| *id != REMOVED) {
                if before != REMOVED && before < id && moves(id) {
                    predecessors.entry(id).or_insert(before);
                }
                before = id;
            }
        }
        Ok(predecessors)
    }

    /// A new archive that knows what the old ones borrowed or, when asked, all earlier content.
    fn staging(&self, rows: &Rows, old: Range<u64>, first_id: u64) -> Result<Staging> {
        let lent: BTreeSet<u64> = match self.effort {
            Effort::Due => {
                old.flat_map(|number| rows.loans[number as usize].iter().copied()).collect()
            }
            Effort::Asked => rows.contents.iter().map(|row| row.id).collect(),
        };
        let mut staging = Staging::new(self.collection, self.base, self.format)?;
        lent.range(..first_id).for_each(|&id| staging.lend(id));
        Ok(staging)
    }

    fn copy(
        &self,
        mut staging: Staging,
        contents: Vec<&mut ContentRow>,
        predecessors: &HashMap<u64, u64>,
        advance: &mut dyn FnMut(u64),
    ) -> Result<StagedArchive> {
        let ids: Vec<u64> = contents.iter().map(|row| row.id).collect();
        for row in contents {
            let like = match predecessors.get(&row.id).map(|id| (*id, ids.binary_search(id))) {
                Some((_, Ok(document))) => Some(Predecessor::Staged(document as u64)),
                Some((id, Err(0))) => Some(Predecessor::Stored(id)),
                _ => None,
            };
            let document = self.base.open(&row.entry())?;
            row.document = staging.copy(&document, like)?;
            advance(document.len());
        }
        // The old archives are about to be deleted, so the new one must prove itself first.
        let mut staged = staging.finish()?;
        staged.open()?.verify().map(|()| staged)
    }
}
