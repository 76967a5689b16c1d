//! Everything that can go wrong, with the path, the values and the remedy.

use std::io;
use std::path::PathBuf;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Paths are shown quoted, with control characters escaped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's own line explains its fields")]
pub enum Error {
    /// A file could not be opened or mapped.
    #[error("cannot open {path:?}")]
    #[non_exhaustive]
    Open { path: PathBuf, source: io::Error },

    /// The text to compress could not be read.
    #[error("cannot read the input")]
    Input(#[source] io::Error),

    /// An archive or an extract could not be written.
    #[error("cannot write the output")]
    Output(#[source] io::Error),

    /// The file is something else.
    #[error("{path:?} is not a gcis archive")]
    #[non_exhaustive]
    NotAnArchive { path: PathBuf },

    /// The file starts as an archive does, but does not end as one.
    #[error("{path:?} is truncated: its {length} bytes do not end with an archive's footer")]
    #[non_exhaustive]
    Truncated { path: PathBuf, length: u64 },

    /// A checksum failed, or the content makes no sense.
    #[error("{path:?} is damaged: {reason}")]
    #[non_exhaustive]
    Damaged { path: PathBuf, reason: String },

    /// A later release wrote the archive.
    #[error("{path:?} has a newer format ({feature}) than this release reads; upgrade gcis")]
    #[non_exhaustive]
    NewerFormat { path: PathBuf, feature: String },

    /// The archive has only `count` documents.
    #[error("there is no document {index}: the archive has {count}, numbered from 0")]
    #[non_exhaustive]
    NoSuchDocument { index: u64, count: u64 },

    /// A range ends before it starts.
    #[error("the range {first}-{last} ends before it starts")]
    #[non_exhaustive]
    ReversedRange { first: u64, last: u64 },

    /// A byte position is not below the document's length.
    #[error("byte {position} is past the end: the document has {length} bytes, numbered from 0")]
    #[non_exhaustive]
    PastTheEnd { position: u64, length: u64 },

    /// A line number is 0, or above the document's number of lines.
    #[error("there is no line {line}: the document has {count} lines, numbered from 1")]
    #[non_exhaustive]
    NoSuchLine { line: u64, count: u64 },

    /// An extract does not fit in memory.
    #[error("an extract of {length} bytes does not fit in memory; stream it with a reader")]
    #[non_exhaustive]
    ExtractTooLarge { length: u64 },

    /// The memory limit is too low to compress with.
    #[error("a memory limit of {limit} bytes is too low; the least is {} MB", least / 1_000_000)]
    #[non_exhaustive]
    MemoryLimit { limit: u64, least: u64 },

    /// The input is longer than an archive can hold.
    #[error("the input is longer than {limit} bytes, the most that an archive holds")]
    #[non_exhaustive]
    InputTooLong { limit: u64 },

    /// A document is past the paper profile's size limit, or what its memory limit allows.
    #[error(
        "the input is longer than {limit} bytes: the paper profile takes under 2 GiB, and 5.5 \
         bytes of memory for each byte; the default profile takes any length"
    )]
    #[non_exhaustive]
    TooLongForPaper { limit: u64 },

    /// A writer was used again after it had failed.
    #[error("the archive cannot be completed after an earlier error")]
    Abandoned,
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match &error {
            Error::Open { source, .. } | Error::Input(source) | Error::Output(source) => {
                source.kind()
            }
            Error::NotAnArchive { .. }
            | Error::Truncated { .. }
            | Error::Damaged { .. }
            | Error::NewerFormat { .. } => io::ErrorKind::InvalidData,
            _ => io::ErrorKind::InvalidInput,
        };
        Self::new(kind, error)
    }
}
