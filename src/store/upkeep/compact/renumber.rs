//! Numbers the contents of a merged layer in their new order.
//!
//! The format has content numbers ascend through the archives and their documents, so contents
//! that change places get new ones. No number is ever given twice: whoever still holds an old one
//! finds nothing under it, and looks the content up by its hash.

use crate::mapped::Table;
use crate::store::layout::index::Rows;

/// The fewest content numbers left to other writers after a lost race. A wider gap rewrites the
/// index less often, but wastes numbers.
const LEAST_GAP: u64 = 256;

pub(super) struct Renumbering {
    /// By old number, each content's place in the new order.
    ranks: Table<u64, u64>,
    /// The first new number, once the rows have been given them.
    first: Option<u64>,
    gap: u64,
}

impl Renumbering {
    /// None if the numbers are in order as they are.
    pub fn of(rows: &Rows) -> Option<Self> {
        let mut places = rows
            .spill()
            .collect(rows.contents.iter().map(|row| (row.archive, row.document, row.id)));
        if places.is_sorted() {
            return None;
        }
        places.sort_unstable();
        let mut ranks = rows.spill().table();
        ranks.extend(places.iter().map(|place| place.2).zip(0..));
        Some(Self { ranks, first: None, gap: 0 })
    }

    /// Makes the rows' numbers follow `last_content`, and says whether that changed them. Each time
    /// it leaves a wider gap, so that a large index need not be written again for every commit
    /// that gets in first.
    pub fn apply(&mut self, rows: &mut Rows, last_content: u64) -> bool {
        let first = match self.first {
            Some(first) if first > last_content => return false,
            Some(overtaken) => {
                self.gap = (4 * (self.gap + last_content - overtaken)).max(LEAST_GAP);
                let first = last_content + 1 + self.gap;
                rows.renumber(|id| if id >= overtaken { id - overtaken + first } else { id });
                first
            }
            None => {
                rows.renumber(|id| self.ranks.get(&id).map_or(id, |rank| last_content + 1 + rank));
                last_content + 1
            }
        };
        self.first = Some(first);
        true
    }

    pub fn last(&self) -> u64 {
        self.first.unwrap_or(1) + self.ranks.len() as u64 - 1
    }

    /// Makes the rows of later commits refer to the new numbers, and moves their own above those.
    pub fn apply_to_later(&self, later: &mut Rows) {
        let (first, last) = (self.first.unwrap_or(1), self.last());
        let own_from = later.contents.first().map_or(u64::MAX, |row| row.id);
        later.renumber(|id| match self.ranks.get(&id) {
            Some(rank) => first + rank,
            None if id >= own_from => last + 1 + (id - own_from),
            None => id,
        });
    }
}
