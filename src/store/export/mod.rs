//! Writes a version out: into a new folder, over an earlier export, or as one tar or zip.

mod contents;
mod folder;
#[cfg(feature = "ingest")]
mod packing;
mod stream;
mod tar;
#[cfg(feature = "ingest")]
mod update;
#[cfg(feature = "ingest")]
mod zip;

pub use contents::Export;
#[cfg(feature = "ingest")]
pub use packing::Packing;
#[cfg(feature = "ingest")]
pub use update::Updated;
