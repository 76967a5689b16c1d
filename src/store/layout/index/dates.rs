//! Questions about dates, in time that does not grow with the history.
//!
//! Versions' times need not ascend, so an answer depends on every row. The first long query
//! therefore saves a running value at regular checkpoints, and later ones start from those.

use std::sync::{Arc, PoisonError};

use super::Index;
use crate::succinct::Fault;

type Result<T> = std::result::Result<T, Fault>;

/// Rows between two checkpoints. Fewer make queries faster, and take more memory.
const CHECKPOINT_ROWS: u64 = 32;

impl Index {
    /// The row of the last version whose time is not after this.
    pub fn row_as_of(&self, time: u64) -> Result<Option<u64>> {
        let earliest = match self.checkpoints.earliest_from.get() {
            Some(earliest) => earliest,
            None => {
                let mut earliest =
                    vec![u64::MAX; self.version_count().div_ceil(CHECKPOINT_ROWS) as usize];
                let mut least = u64::MAX;
                for row in (0..self.version_count()).rev() {
                    least = least.min(self.time(row)?);
                    earliest[(row / CHECKPOINT_ROWS) as usize] = least;
                }
                self.check_intact()?;
                self.checkpoints.earliest_from.get_or_init(|| earliest)
            }
        };
        let end = earliest.partition_point(|&least| least <= time) as u64 * CHECKPOINT_ROWS;
        for row in (end.saturating_sub(CHECKPOINT_ROWS)..end.min(self.version_count())).rev() {
            if self.time(row)? <= time {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    fn time_of_change(&self, change: u64) -> Result<u64> {
        self.time(self.versions_below(self.version_of_change(change)?)?)
    }

    /// The versions of this layer's last two changes of a path up to `version`, the later first.
    pub fn last_two_changes(&self, path_row: u64, version: u64) -> Result<Vec<u64>> {
        self.changes_up_to(path_row, version)?
            .rev()
            .take(2)
            .map(|change| self.version_of_change(change))
            .collect()
    }

    /// The time of this layer's last change of a path up to `version`.
    pub fn last_change_time(&self, path_row: u64, version: u64) -> Result<Option<u64>> {
        let last = self.changes_up_to(path_row, version)?.last();
        last.map(|change| self.time_of_change(change)).transpose()
    }

    /// The number of a path's changes in this layer up to `version`, and their *rising date*: each
    /// change sets it to the later of its own time and one second more. None without changes.
    pub fn rising_date(&self, path_row: u64, version: u64) -> Result<Option<(u64, u64)>> {
        let changes = self.changes_up_to(path_row, version)?;
        let count = changes.end - changes.start;
        let passed = count / CHECKPOINT_ROWS;
        let mut date = match passed.checked_sub(1) {
            Some(last) => Some(self.rising_dates(path_row)?[last as usize]),
            None => None,
        };
        for change in changes.start + passed * CHECKPOINT_ROWS..changes.end {
            date = Some(rise(date, self.time_of_change(change)?));
        }
        Ok(date.map(|date| (count, date)))
    }

    fn rising_dates(&self, path_row: u64) -> Result<Arc<[u64]>> {
        let known = || self.checkpoints.rising_dates.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(dates) = known().get(&path_row) {
            return Ok(Arc::clone(dates));
        }
        let (mut dates, mut date) = (Vec::new(), None);
        for (count, change) in (1u64..).zip(self.changes_up_to(path_row, u64::MAX)?) {
            date = Some(rise(date, self.time_of_change(change)?));
            dates.extend(date.filter(|_| count.is_multiple_of(CHECKPOINT_ROWS)));
        }
        self.check_intact()?;
        Ok(Arc::clone(known().entry(path_row).or_insert(dates.into())))
    }
}

fn rise(date: Option<u64>, time: u64) -> u64 {
    date.map_or(time, |date| time.max(date + 1))
}
