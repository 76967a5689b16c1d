//! Versioned collections: numbered versions of documents, committed atomically and durably.
//!
//! A [`Store`] holds [`Collection`]s. A collection is a linear history of [`Version`]s, each a map
//! from paths to documents. A [`Writer`] adds versions, and a [`Snapshot`] reads them as they were
//! at one moment. No file is ever changed: a commit writes new ones and then a manifest that lists
//! them, so readers never wait and need no locks.
//!
//! ```
//! use gcis::store::{NewVersion, Selector, Store};
//!
//! # let folder = tempfile::tempdir()?;
//! let notes = Store::local(folder.path()).collection("notes")?;
//! for text in ["first draft\n", "second draft\n"] {
//!     let mut writer = notes.writer()?;
//!     let content = writer.store(text.as_bytes())?;
//!     writer.push(NewVersion::from_latest().put("essay.txt", content))?;
//!     writer.commit()?;
//! }
//! notes.compact()?;
//!
//! let snapshot = notes.snapshot()?;
//! let first = snapshot.version(&Selector::Number(1))?;
//! let document = snapshot.open(&snapshot.entry(&first, "essay.txt")?)?;
//! assert_eq!(document.extract(0, 4)?, b"first");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod collection;
#[cfg(feature = "ingest")]
pub(crate) mod distributed;
mod export;
pub(crate) mod globs;
mod history;
mod layout;
pub(crate) mod names;
mod partition;
mod published;
mod random;
mod read;
mod selector;
#[cfg(feature = "cli")]
pub(crate) mod serving;
mod snapshot;
mod storage;
#[cfg(test)]
mod tests;
pub(crate) mod time;
mod types;
mod upkeep;
mod write;

pub use batch::{Batch, Extracted, Extracts, Part};
pub use collection::{Collection, Store};
pub use export::Export;
#[cfg(feature = "ingest")]
pub use export::{Packing, Updated};
pub use history::blame::Origin;
pub use history::diff::{Difference, LineCounts};
pub use history::line_history::{LineHistories, LineHistory};
pub use history::request::{Found, Search, SearchRequest};
pub use history::search::{Matched, Results, Scope};
pub(crate) use layout::index::PLAIN_MODE;
#[cfg(feature = "git")]
pub(crate) use layout::manifest::ImportMark;
pub use published::publish::Publishing;
pub use read::folders::Child;
pub(crate) use read::links::Resolved;
pub use read::tree::{Node, Tree};
pub use selector::Selector;
#[cfg(feature = "ingest")]
pub(crate) use selector::is_commit_id;
pub use snapshot::Snapshot;
pub(crate) use storage::failure_kind::FailureKind;
#[cfg(feature = "http")]
pub use storage::http::Http;
pub(crate) use storage::open_files;
#[cfg(feature = "s3")]
pub use storage::s3::S3;
#[cfg(feature = "ingest")]
pub(crate) use storage::server;
#[cfg(feature = "ingest")]
pub(crate) use types::MAX_TIME;
pub use types::{Change, Content, Entry, IndexSummary, Link, NewVersion, Summary, Version};
pub use upkeep::compact::Compaction;
pub use upkeep::copy::Copying;
pub use write::writer::Writer;
