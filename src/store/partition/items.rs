//! The contents that are to be divided among archives.

use std::io::Read;

use crate::Result;
use crate::mapped::PathList;
use crate::store::write::staging::{Predecessor, StagedArchive, Staging};

pub(in crate::store) struct Item {
    pub length: u64,
    /// The number of a content outside these items that it is probably an edit of.
    pub predecessor: Option<u64>,
}

/// Some contents in their order of arrival, and their text.
pub(in crate::store) trait Items: Sync {
    /// Each with the path where it first appeared, which is empty if that is not known.
    fn items(&self) -> &PathList<Item>;

    fn reader(&self, item: usize) -> Result<impl Read>;

    /// Adds an item to an archive, and returns its number there.
    fn add_to(&self, staging: &mut Staging, item: usize, like: Option<Predecessor>) -> Result<u64>;

    fn finish(&self, staging: Staging) -> Result<StagedArchive> {
        staging.finish()
    }
}
