//! Divides the contents of a commit or a merge among new archives, by path.
//!
//! A grammar wins only if it sees the versions of a file together, and they arrive far apart. So
//! contents are first gathered into [`families`]. [`sketches`] measure how much each family
//! repeats, and the [`plan`] puts those that repeat much into *partitions*: one grammar each, which refers to
//! nothing outside itself. The *remainder* goes into one archive that may refer to earlier ones.
//!
//! Planning needs only samples of the text, and [`build`] takes each partition alone, so
//! partitions can be built in any order, anywhere. Committing them is left to the caller.

mod build;
mod families;
mod plan;
mod sketches;

use std::io::Read;

use super::write::staging::{Predecessor, StagedArchive, Staging};
use crate::Result;

pub(in crate::store) use build::{Remainder, build_partitions};
pub(in crate::store) use families::{family_of, file_name, without_numbers};
pub(in crate::store) use plan::Plan;

/// One content that is to be stored.
pub(in crate::store) struct Item {
    /// Where it first appeared. Empty if that is not known.
    pub path: String,
    pub length: u64,
    /// The number of a content outside these items that it is probably an edit of.
    pub predecessor: Option<u64>,
}

/// Some contents in their order of arrival, and their text.
pub(in crate::store) trait Items: Sync {
    fn items(&self) -> &[Item];

    fn reader(&self, item: usize) -> Result<impl Read>;

    /// Adds one to an archive, and returns its number there.
    fn add_to(&self, staging: &mut Staging, item: usize, like: Option<Predecessor>) -> Result<u64>;

    fn finish(&self, staging: Staging) -> Result<StagedArchive> {
        staging.finish()
    }
}
