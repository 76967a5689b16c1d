//! Newline counts at intervals of a patchwork. A line is found by reading from the mark before it.

use std::ops::Range;

use super::layout::{MAX_MARK_GAP, Patchwork};
use crate::extent::{Extent, Sought};
use crate::succinct::{Fault, ensure, partition_point};

/// Marks in memory, as they are written. The first is at the segment's start.
pub(crate) struct Marks {
    pub(super) positions: Vec<u64>,
    pub(super) newlines: Vec<u64>,
}

impl Default for Marks {
    fn default() -> Self {
        Self { positions: vec![0], newlines: vec![0] }
    }
}

impl Marks {
    /// Adds a mark after the text `before`, unless there is one already.
    pub fn push(&mut self, before: Extent) {
        if before.bytes > self.last_position() {
            self.positions.push(before.bytes);
            self.newlines.push(before.newlines);
        }
    }

    pub fn last_position(&self) -> u64 {
        self.positions[self.positions.len() - 1]
    }

    pub fn count(&self) -> usize {
        self.positions.len()
    }
}

impl Patchwork<'_> {
    /// The text before a mark, and before the next.
    pub fn interval(&self, number: u64) -> Result<Range<Extent>, Fault> {
        let start = self.mark(number)?;
        let end = self.mark(number + 1)?;
        let whole = self.layout.extent;
        let length = end.bytes.wrapping_sub(start.bytes);
        ensure(
            (1..=MAX_MARK_GAP).contains(&length)
                && end.newlines.wrapping_sub(start.newlines) <= length
                && end.bytes <= whole.bytes
                && end.newlines <= whole.newlines,
            "the marks of a segment are out of order",
        )?;
        Ok(start..end)
    }

    /// The interval that holds a byte or a newline of the segment.
    pub fn marks_around(&self, sought: Sought) -> Result<Range<Extent>, Fault> {
        let (list, target) = match sought {
            Sought::Byte(position) => (&self.layout.mark_positions, position),
            Sought::Newline(rank) => (&self.layout.mark_newlines, rank),
        };
        // The first mark is at 0. Even if the list is unsorted, the next mark is above `target`.
        let is_passed = |mark| Ok(list.get(&self.bytes, mark)? <= target);
        self.interval(partition_point(1..self.interval_count(), is_passed)? - 1)
    }
}
