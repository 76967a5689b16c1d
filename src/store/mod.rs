//! Versioned collections: numbered versions of documents, committed atomically and durably.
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

mod archives;
mod attributes;
mod blame;
mod bulk;
mod collection;
mod commit;
mod compact;
mod copy;
mod diff;
mod export;
mod folders;
pub(crate) mod globs;
mod index;
mod layer;
mod line_diff;
mod line_history;
mod listing;
mod local;
mod manifest;
mod merge;
pub(crate) mod names;
mod near_match;
mod patch;
mod place;
mod plan;
mod poll;
mod predecessors;
mod remove;
#[cfg(feature = "s3")]
pub(crate) mod s3;
mod search;
mod selector;
mod snapshot;
mod spool;
mod staging;
mod storage;
mod survey;
#[cfg(test)]
mod tests;
mod tree;
mod trouble;
mod types;
mod verify;
mod writer;

pub(crate) use attributes::PLAIN_MODE;
pub use blame::Origin;
pub use collection::{Collection, Store};
pub use diff::{Difference, LineCounts};
pub use folders::Child;
#[cfg(feature = "cli")]
pub(crate) use folders::prefix_of;
pub use line_history::{LineHistories, LineHistory};
#[cfg(feature = "cli")]
pub(crate) use poll::{KnownNames, Poller};
#[cfg(feature = "s3")]
pub use s3::S3;
#[cfg(feature = "cli")]
pub(crate) use search::Reach;
pub use search::{Matched, Results, Scope};
pub use selector::Selector;
#[cfg(feature = "cli")]
pub(crate) use selector::is_commit_id;
pub use snapshot::Snapshot;
#[cfg(feature = "cli")]
pub(crate) use survey::Figures;
pub use tree::{Node, Tree};
pub(crate) use trouble::Trouble;
#[cfg(feature = "ingest")]
pub(crate) use types::MAX_TIME;
pub use types::{Change, Content, Entry, Link, NewVersion, Summary, Version};
pub use writer::Writer;
