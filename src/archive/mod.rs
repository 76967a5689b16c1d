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
mod part;
mod reader;
mod segment;
mod segment_text;
mod source;
mod structure;
mod verify;
mod writer;

pub(crate) use borrowed::Lenders;
pub use document::Document;
pub(crate) use envelope::Format;
pub use info::{Info, Stage, Table};
#[cfg(feature = "cli")]
pub(crate) use map::survive_lost_pages;
pub use open::Archive;
pub(crate) use part::{Part, write_part};
pub use reader::Reader;
pub(crate) use segment_text::{SegmentPart, SegmentText};
pub(crate) use structure::Target;
pub use writer::{ArchiveWriter, compress};
