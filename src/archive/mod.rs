//! The archive file: its layout and checksums, and the documents in it.
//! `docs/format.md` is the specification.

mod borrowed;
mod directory;
mod document;
mod envelope;
mod gather;
mod info;
mod lines;
mod map;
mod open;
mod original;
mod pages;
mod part;
mod reader;
mod refuge;
mod segment;
mod segment_text;
mod series;
mod source;
mod structure;
mod verify;
mod writer;

pub(crate) use borrowed::Lenders;
pub use document::Document;
#[cfg(feature = "cli")]
pub(crate) use document::{LONG_RANGE, PARALLEL_CHUNK};
pub use info::{Info, Stage, Table};
#[cfg(feature = "cli")]
pub(crate) use map::survive_lost_pages;
pub use open::Archive;
pub(crate) use part::{Part, Place, write_part};
pub use reader::Reader;
pub(crate) use refuge::Refuge;
pub(crate) use segment_text::{SegmentPart, SegmentText};
pub(crate) use series::Series;
pub(crate) use source::DataFile;
#[cfg(feature = "s3")]
pub(crate) use source::Fetch;
pub(crate) use structure::Target;
pub use writer::{ArchiveWriter, compress};
