//! Adding versions.
//!
//! A [`writer`] hashes content in a [`spool`], and drops what the collection already has.
//! [`predecessors`] guesses which stored document each new one is an edit of, and [`staging`]
//! compresses it against that. [`plan`] then works out the rows of the new index, and [`commit`]
//! publishes the files. If another writer commits first, the archive is kept and only the plan is
//! made again.

pub(super) mod commit;
pub(super) mod plan;
mod predecessors;
mod spool;
pub(super) mod staging;
pub(super) mod writer;
