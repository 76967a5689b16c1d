//! One reader for each kind of source: a folder, a tar, a zip, a git repository or a single file.
//!
//! A reader walks its source and yields each file to an [`intake`], which fills in a pending
//! version. The kind is told by content, and not by name. Readers know nothing of commits or
//! workers.

pub(super) mod allowance;
pub(super) mod compression;
pub(super) mod document;
pub(super) mod folder;
#[cfg(feature = "git")]
pub(super) mod git;
pub(super) mod intake;
pub(super) mod source;
pub(super) mod tar;
pub(super) mod zip;
