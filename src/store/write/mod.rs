//! Adding versions.
//!
//! A [`writer`] keeps [`versions`] and their [`new_content`], which waits in a [`spool`] unless the
//! collection already has it. [`predecessors`] guesses which stored document each new one is an
//! edit of. The content is then [partitioned](super::partition), and [`staging`] compresses each
//! archive. [`plan`] works out the rows of the new index, and [`commit`] publishes the files. If
//! another writer commits first, the archives are kept and only the rows are made again.
//! Content that the collection has, but damaged, goes to [`replacements`].

pub(super) mod commit;
mod delta;
pub(super) mod new_content;
pub(super) mod plan;
pub(super) mod predecessors;
pub(super) mod replacements;
pub(super) mod spool;
pub(super) mod staged_index;
pub(super) mod staging;
pub(super) mod turns;
pub(super) mod versions;
pub(super) mod writer;
