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

    /// The number of a code point or of a UTF-16 unit is not below the document's `count` of them.
    #[error("{unit} {position} is past the end: the document has {count} {unit}s, numbered from 0")]
    #[non_exhaustive]
    NoSuchCharacter { unit: &'static str, position: u64, count: u64 },

    /// Text was read by character, or as a string, and this byte of its document is in the way.
    #[error("the text is not UTF-8 at byte {position}")]
    #[non_exhaustive]
    NotUtf8 { position: u64 },

    /// A range would begin or end just before this UTF-16 unit, which is the second of a pair.
    #[error("the range splits the surrogate pair at UTF-16 units {}-{position}", position - 1)]
    #[non_exhaustive]
    InsideSurrogatePair { position: u64 },

    /// The text is not a [`Span`](crate::Span).
    #[error("{text:?} is not a range like 10-20")]
    #[non_exhaustive]
    BadRange { text: String },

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

    /// A file of a store, of an import or of an export could not be read or written.
    #[error("cannot {action} {path:?}")]
    #[non_exhaustive]
    Storage { action: &'static str, path: PathBuf, source: io::Error },

    /// Remote storage did not answer, or answered with a failure of its own.
    #[error("the storage is unavailable for {path:?}")]
    #[non_exhaustive]
    Unavailable { path: PathBuf, source: io::Error },

    /// The S3 endpoint lacks conditional put, which commits need. Nothing was written.
    #[error(
        "{store:?} does not honour conditional put (If-None-Match: *), so writing to it is unsafe"
    )]
    #[non_exhaustive]
    NoConditionalPut { store: PathBuf },

    /// A copy would overwrite versions that only its target has, or undo a removal there. The
    /// `detail` ends the message, and names them.
    #[error(
        "{name:?} in {store:?} is not an earlier copy of this collection; copy to another \
         store{detail}"
    )]
    #[non_exhaustive]
    NotACopy { name: String, store: PathBuf, detail: String },

    /// A publication or a mirror would lose versions, or undo a removal. The `loss` names them.
    #[error(
        "the new state of {name:?} at {store:?} does not descend from the old: {loss}; {remedy}"
    )]
    #[non_exhaustive]
    Diverged { name: String, store: PathBuf, loss: String, remedy: &'static str },

    /// A host lacks a file that it lists. The store behind it may well be sound.
    #[error(
        "{path:?} is missing, though the host lists it. A cache may have kept a stale entry.json or \
         collections.json: clear it, or wait. Otherwise publish again"
    )]
    #[non_exhaustive]
    MissingFromHost { path: PathBuf },

    /// The store is read over HTTP.
    #[error(
        "{store:?} is read over HTTP, where only add, ln, rm, compact and index can write, to a \
         gcis server; do this where the store is, or on a clone from gcis copy"
    )]
    #[non_exhaustive]
    ReadOnly { store: PathBuf },

    /// A server has refused a write, or has left its outcome unknown: then the `kind` is
    /// [`io::ErrorKind::ConnectionAborted`], and the write may have happened.
    #[error("{reason}")]
    #[non_exhaustive]
    Server { kind: io::ErrorKind, reason: String },

    /// A collection's files were to be handed out while they hold removed content.
    #[error(
        "the files of {collection:?} still hold what was removed from it; run gcis compact on it first"
    )]
    #[non_exhaustive]
    HoldsRemoved { collection: String },

    /// The store has no collection of this name.
    #[error("there is no collection {name:?} in {store:?}{}{}", if *store_exists { "" } else { ", a folder that does not exist" }, as_clause(hint))]
    #[non_exhaustive]
    NoSuchCollection { name: String, store: PathBuf, store_exists: bool, hint: Option<String> },

    /// The version never existed, or was removed.
    #[error("{collection:?} has no version {version:?}{}", as_clause(hint))]
    #[non_exhaustive]
    NoSuchVersion { collection: String, version: String, hint: Option<String> },

    /// One version, or with `None` every version, lacks this document. The `hint` names a link
    /// that stands in its way.
    #[error("{} document {path:?}{}", version.map_or("no version has a".to_owned(), |v| format!("version {v} has no")), as_clause(hint))]
    #[non_exhaustive]
    NoSuchPath { path: String, version: Option<u64>, hint: Option<String> },

    /// A collection name, path, label, message or version is not allowed.
    #[error("{name:?} cannot be a {kind}: {reason}")]
    #[non_exhaustive]
    BadName { kind: &'static str, name: String, reason: &'static str },

    /// A glob or a regular expression is malformed or too large.
    #[error("the pattern {pattern:?} cannot be used: {reason}")]
    #[non_exhaustive]
    BadPattern { pattern: String, reason: String },

    /// A folder, tar or repository cannot be taken as it is.
    #[error("{reason}")]
    #[non_exhaustive]
    BadSource { reason: String },

    /// Another version has this label.
    #[error("the label {label:?} is already in use")]
    #[non_exhaustive]
    LabelTaken { label: String },

    /// Content that was about to be read or referred to is no longer in the collection.
    #[error("the content was removed from the collection in the meantime; try again")]
    ContentRemoved,

    /// The collection is not in the state that a conditional write asked for.
    #[error("the condition on the present state does not hold")]
    ConditionFailed,

    /// A blame met a document of over 128 MiB or 4 million lines.
    #[error(
        "{path:?} is too large to compare in version {version}: over 128 MiB or 4 million lines"
    )]
    #[non_exhaustive]
    TooLargeToCompare { path: String, version: u64 },

    /// A search ran out of time.
    #[error("the search passed its time limit of {timeout:?}; narrow it")]
    #[non_exhaustive]
    SearchTimeout { timeout: std::time::Duration },

    /// A search ran out of memory.
    #[error(
        "the search needs more than its memory limit of {limit} bytes; narrow it, or raise that"
    )]
    #[non_exhaustive]
    SearchMemory { limit: u64 },

    /// Other writers kept getting ahead. Nothing was changed.
    #[error("other writers kept {collection:?} too busy; nothing was changed, try again")]
    #[non_exhaustive]
    Contended { collection: String },

    /// A commit may or may not have taken effect. If it has, it is whole.
    #[error(
        "the commit to {collection:?} could not be confirmed; look at its log before repeating it"
    )]
    #[non_exhaustive]
    Unconfirmed { collection: String, source: Option<Box<Error>> },

    /// The caller asked for the work to stop. What was not committed by then is dropped.
    #[error("the work was interrupted")]
    Interrupted,

    /// An executor failed, or one of its workers cannot take part. Nothing was committed.
    #[error("the workers cannot do their tasks")]
    Workers(#[source] io::Error),

    /// An archive of a store was opened on its own, and refers to text in others.
    #[error("{path:?} refers to other files of its collection; read it through the store")]
    #[non_exhaustive]
    PartOfCollection { path: PathBuf },

    /// A document is not FASTA, or is not regular enough to be read by position.
    #[error("the document is not FASTA that can be read by position: {reason}")]
    #[non_exhaustive]
    NotFasta { reason: String },

    /// A FASTA document has no record of this name. It has `count`, and `first` is one of them.
    #[error("there is no sequence {name:?}: the document has {count}, and the first is {first:?}")]
    #[non_exhaustive]
    NoSuchSequence { name: String, first: String, count: u64 },

    /// A region is malformed, or holds no base.
    #[error("the region {region:?} cannot be used: {reason}")]
    #[non_exhaustive]
    BadRegion { region: String, reason: String },
}

impl Error {
    pub(crate) fn diverged_origin(name: &str, store: PathBuf, loss: String) -> Self {
        let remedy =
            "the mirror keeps the old one; restore the origin, or restart the mirror to follow it";
        Self::Diverged { name: name.to_owned(), store, loss, remedy }
    }

    /// Whether stored bytes are damaged or missing, as opposed to out of reach for now.
    pub(crate) fn is_lost_data(&self) -> bool {
        matches!(
            self,
            Self::Damaged { .. }
                | Self::Truncated { .. }
                | Self::NotAnArchive { .. }
                | Self::MissingFromHost { .. }
        )
    }

    /// Unwraps one of this crate's errors that a reader passed on inside an `io::Error`.
    pub(crate) fn unwrap_input(self) -> Self {
        match self {
            Self::Input(source) => Self::from_input(source),
            error => error,
        }
    }

    /// This crate's error if `source` wraps one, and otherwise [`Self::Input`].
    pub(crate) fn from_input(source: io::Error) -> Self {
        source.downcast().unwrap_or_else(Self::Input)
    }

    /// Names the member of a tar or a zip that an input error is about.
    pub(crate) fn in_member(self, name: &str) -> Self {
        match self {
            Self::Input(source) => {
                Self::Input(io::Error::new(source.kind(), format!("{source}, in {name:?}")))
            }
            error => error,
        }
    }

    /// Names the file that an input error is about.
    pub(crate) fn reading(self, path: &std::path::Path) -> Self {
        match self {
            Self::Input(source) => Self::Storage { action: "read", path: path.to_owned(), source },
            error => error,
        }
    }
}

/// A hint as the last clause of a message.
fn as_clause(hint: &Option<String>) -> String {
    hint.as_ref().map_or(String::new(), |hint| format!("; {hint}"))
}

/// The kind says whose fault it is: `InvalidInput` only for a mistake of the caller's, and
/// `InvalidData` only for what is stored or read.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        use io::ErrorKind as Kind;
        let kind = match &error {
            Error::Open { source, .. }
            | Error::Storage { source, .. }
            | Error::Input(source)
            | Error::Output(source) => source.kind(),
            Error::NotAnArchive { .. }
            | Error::Truncated { .. }
            | Error::Damaged { .. }
            | Error::NewerFormat { .. }
            | Error::BadSource { .. }
            | Error::NotUtf8 { .. }
            | Error::NotFasta { .. } => Kind::InvalidData,
            Error::NoSuchDocument { .. }
            | Error::ReversedRange { .. }
            | Error::PastTheEnd { .. }
            | Error::NoSuchLine { .. }
            | Error::NoSuchCharacter { .. }
            | Error::InsideSurrogatePair { .. }
            | Error::BadRange { .. }
            | Error::MemoryLimit { .. }
            | Error::InputTooLong { .. }
            | Error::TooLongForPaper { .. }
            | Error::TooLargeToCompare { .. }
            | Error::BadName { .. }
            | Error::BadPattern { .. }
            | Error::BadRegion { .. }
            | Error::PartOfCollection { .. } => Kind::InvalidInput,
            Error::NoSuchCollection { .. }
            | Error::NoSuchVersion { .. }
            | Error::NoSuchPath { .. }
            | Error::NoSuchSequence { .. }
            | Error::MissingFromHost { .. }
            | Error::ContentRemoved => Kind::NotFound,
            Error::Server { kind, .. } => *kind,
            Error::Unavailable { .. } => Kind::HostUnreachable,
            Error::Contended { .. } | Error::HoldsRemoved { .. } => Kind::ResourceBusy,
            Error::ExtractTooLarge { .. } | Error::SearchMemory { .. } => Kind::OutOfMemory,
            Error::SearchTimeout { .. } => Kind::TimedOut,
            Error::ReadOnly { .. } => Kind::PermissionDenied,
            Error::NoConditionalPut { .. } => Kind::Unsupported,
            Error::LabelTaken { .. } | Error::NotACopy { .. } | Error::Diverged { .. } => {
                Kind::AlreadyExists
            }
            // Not `Kind::Interrupted`, which asks a reader to try again at once.
            Error::Interrupted
            | Error::Abandoned
            | Error::ConditionFailed
            | Error::Unconfirmed { .. }
            | Error::Workers(_) => Kind::Other,
        };
        Self::new(kind, error)
    }
}

/// An error and its causes, on one line.
pub(crate) fn with_causes(error: &dyn std::error::Error) -> String {
    let causes = std::iter::successors(Some(error), |cause| cause.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
