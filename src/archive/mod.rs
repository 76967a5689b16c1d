//! The archive: one immutable file of compressed documents, read in place.
//!
//! Its documents are joined into one text, which is divided into *segments*: grammars and
//! patchworks. Opening reads only the directory that lists them. A segment is opened when a read
//! first touches it, and so the cost of a read does not depend on the size of the file. [`file`]
//! has the bytes and their checksums, and [`read`] the documents.

mod borrowed;
mod checksums;
mod file;
mod info;
mod open;
mod read;
mod segment;
#[cfg(feature = "cli")]
pub(crate) mod serving;
mod structure;
mod verify;
mod writer;

pub(crate) use file::part::{Part, Place, is_damaged_copy, write_part};
pub(crate) use file::source::DataFile;
#[cfg(feature = "http")]
pub(crate) use file::source::Fetch;
pub use info::{Info, Stage, Table};
pub use open::Archive;
pub use read::document::Document;
pub(crate) use read::lenders::Lenders;
pub use read::reader::Reader;
pub(crate) use read::relocator::Relocator;
pub(crate) use read::scattered::GrammarRange;
pub(crate) use read::segment_text::{SegmentPart, SegmentText};
pub(crate) use read::selection::{Cover, whole_number};
pub use read::selection::{Selection, Span};
pub(crate) use read::series::Series;
pub(crate) use structure::Target;
pub use writer::{ArchiveWriter, compress};
