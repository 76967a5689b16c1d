//! What each path has held, as an index is built or merged.

use crate::mapped::{List, PathList, Spill};
use crate::succinct::{Fault, ensure};

pub(super) const OVERLAP: &str = "it overlaps the index before it";

/// A version's number, and that of the content which it gave a path.
pub(crate) type Change = (u64, u64);

/// Each path's changes by version, in the order of the paths.
#[derive(Clone)]
pub(crate) struct Changes {
    /// Where each path's changes end.
    paths: PathList<usize>,
    all: List<Change>,
}

impl Changes {
    pub fn new(spill: &Spill) -> Self {
        Self { paths: PathList::new(spill), all: spill.list() }
    }

    /// Groups changes that are in any order.
    pub fn sorted(mut changes: PathList<Change>) -> Self {
        changes.sort();
        let mut sorted = Self::new(changes.spill());
        changes.iter().for_each(|(path, change)| sorted.push(path, &[*change]));
        sorted
    }

    pub fn path_count(&self) -> usize {
        self.paths.len()
    }

    pub fn path(&self, row: usize) -> &str {
        self.paths.path(row)
    }

    pub fn last_path(&self) -> Option<&str> {
        self.paths.len().checked_sub(1).map(|last| self.paths.path(last))
    }

    /// Adds changes to the last path, or to a later one. A path without changes is left out.
    pub fn push(&mut self, path: &str, changes: &[Change]) {
        self.all.extend_from_slice(changes);
        let count = self.paths.len();
        if self.last_path() == Some(path) {
            self.paths[count - 1] = self.all.len();
        } else if !changes.is_empty() {
            self.paths.push(path, self.all.len());
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &[Change])> + Clone {
        let with_changes = |start: &mut usize, (path, &end)| {
            Some((path, &self.all[std::mem::replace(start, end)..end]))
        };
        self.paths.iter().scan(0, with_changes)
    }

    /// Where each path's changes end in [`Self::all`].
    pub fn ends(&self) -> impl Iterator<Item = u64> {
        self.paths.values().map(|&end| end as u64)
    }

    pub fn all(&self) -> &[Change] {
        &self.all
    }

    pub fn all_mut(&mut self) -> &mut [Change] {
        &mut self.all
    }

    /// Gives each path the changes that `edit` makes of its own.
    pub fn edit(&mut self, mut edit: impl FnMut(&str, &[Change]) -> Vec<Change>) {
        let mut edited = Self::new(self.paths.spill());
        self.iter().for_each(|(path, changes)| edited.push(path, &edit(path, changes)));
        *self = edited;
    }

    /// Adds those of the next layer, which must all come later.
    pub fn append(&mut self, later: Self) -> Result<(), Fault> {
        if later.all.is_empty() {
            return Ok(());
        }
        if self.all.is_empty() {
            *self = later;
            return Ok(());
        }
        let mut joined = Self::new(self.paths.spill());
        {
            let mut earlier = self.iter().peekable();
            for (path, changes) in later.iter() {
                while let Some((other, before)) = earlier.next_if(|(other, _)| *other <= path) {
                    let is_in_order = other < path || before[before.len() - 1].0 < changes[0].0;
                    ensure(is_in_order, OVERLAP)?;
                    joined.push(other, before);
                }
                joined.push(path, changes);
            }
            earlier.for_each(|(path, changes)| joined.push(path, changes));
        }
        *self = joined;
        Ok(())
    }
}

impl PartialEq for Changes {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}
