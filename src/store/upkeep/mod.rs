//! Work that adds no version: compaction, removal, copying, indexing, verification and repair.
//!
//! Whatever changes files writes new ones and goes through the same commit as a new version does.
//! So it is atomic, and readers and writers go on meanwhile.

pub(super) mod compact;
mod comparison;
pub(super) mod copy;
pub(super) mod descent;
mod index;
pub(super) mod jobs;
mod remove;
mod repair;
mod verify;
