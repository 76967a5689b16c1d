//! One reader for each kind of source: a folder, a tar, a zip, a git repository or a single file.
//!
//! A reader walks its source, hands each file's bytes to the batch, and records the result in a
//! pending version. The kind is told by content, and not by name. Readers know nothing of
//! [`Ingest`](super::Ingest), which calls them.

pub(super) mod compression;
pub(super) mod document;
mod folder;
#[cfg(feature = "git")]
pub(super) mod git;
pub(super) mod source;
pub(super) mod tar;
pub(super) mod zip;
