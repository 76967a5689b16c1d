//! Keeps every version of a document in a few percent of its size or less, and reads any byte range
//! of it without decompressing the rest.
//!
//! Text is compressed to a grammar by GCIS (grammar compression by induced suffix sorting). An
//! [`Archive`] is read in place from a memory map, and a [`Document`] answers `extract(l, r)` by
//! descending the grammar. Text with few repeats is kept in zstd frames instead.
//!
//! ```
//! use gcis::{Archive, Options};
//!
//! let line = |i| format!("revision {}: much the same\n", i / 100);
//! let text: String = (0..1000).map(line).collect();
//! let bytes = gcis::compress(text.as_bytes(), Vec::new(), &Options::new())?;
//!
//! let document = Archive::from_bytes(bytes)?.text();
//! assert_eq!(document.extract(0, 9)?, b"revision 0");
//! assert_eq!(document.lines(1000, 1000)?, b"revision 9: much the same\n");
//! # Ok::<(), gcis::Error>(())
//! ```
//!
//! [`store`] keeps versioned collections in such archives, [`search`] searches either, and
//! [`fasta`] reads regions of genomes.
//!
//! | feature | adds |
//! |---|---|
//! | `ingest` | `ingest`, for folders and tars; and `distributed`, to write on many machines |
//! | `git` | git histories too |
//! | `http` | reading a store from a server or a static host |
//! | `s3` | stores in S3 |
//! | `cli` (default) | all these, and the `gcis` command with its server |

// A build without the command leaves parts of the core unused. The full build finds dead code.
#![cfg_attr(not(feature = "mount"), allow(dead_code, unused_imports, unused_mut))]

mod archive;
mod cache;
mod characters;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "ingest")]
mod coding;
mod compress;
mod container;
mod debug;
#[cfg(feature = "ingest")]
pub mod distributed;
mod error;
mod extent;
pub mod fasta;
mod format;
mod grammar;
#[cfg(feature = "ingest")]
pub mod ingest;
#[cfg(feature = "cli")]
mod loadtest;
mod mapped;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;
mod nonblocking;
mod parallel;
mod patchwork;
pub mod search;
#[cfg(feature = "cli")]
mod server;
pub mod store;
mod succinct;
mod temporary;
#[cfg(test)]
#[path = "../tests/common/texts.rs"]
mod texts;
mod wrapping;

pub use archive::{
    Archive, ArchiveWriter, Document, Info, Reader, Selection, Span, Stage, Table, compress,
};
pub use cache::set_cache_budget;
pub use compress::{Options, Profile};
pub use error::{Error, Result};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use server::fuzz;
