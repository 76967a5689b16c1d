//! The archive file: its layout and checksums, and the documents in it.
//! `docs/format.md` is the specification.

mod directory;
mod document;
mod frame;
mod info;
mod map;
mod open;
mod part;
mod reader;
mod segment;
mod segment_text;
mod source;
mod verify;
mod writer;

pub use document::Document;
pub use info::{Info, Stage, Table};
#[cfg(feature = "cli")]
pub(crate) use map::survive_lost_pages;
pub use open::Archive;
pub(crate) use part::{Part, write_part};
pub use reader::Reader;
pub(crate) use segment_text::SegmentText;
pub use writer::{ArchiveWriter, compress};
