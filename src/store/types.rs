//! The values that a store takes and gives.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::Error;

/// The last second of the year 9999.
pub(super) const MAX_TIME: u64 = 253_402_207_200;

/// What identifies some stored bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Content {
    /// Their SHA-256.
    pub sha256: [u8; 32],
    /// Their number.
    pub length: u64,
}

/// A document in a version.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its path, with `/` between folders.
    pub path: String,
    /// Its bytes.
    pub content: Content,
    pub(super) id: u64,
}

/// One state of a collection.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Version {
    /// From 1, and never reused.
    pub number: u64,
    /// Unique in its collection.
    pub label: Option<String>,
    /// Empty if none was given.
    pub message: String,
    /// Seconds since 1970 began, in UTC.
    pub time: u64,
    /// How many documents it holds.
    pub documents: u64,
    /// Their length together.
    pub bytes: u64,
    /// How many documents it added, changed or removed.
    pub changes: u64,
}

/// What one version did to a path.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The version's number.
    pub version: u64,
    /// The document from then on, or none if it was removed.
    pub content: Option<Content>,
}

/// Figures about a collection.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of versions.
    pub versions: u64,
    /// The length of every document of every version together.
    pub original_bytes: u64,
    /// The size of its archives and indexes.
    pub stored_bytes: u64,
    /// The number of archives.
    pub archives: u64,
    /// The number of distinct contents.
    pub contents: u64,
    /// Contents that no version holds, and that compaction will erase.
    pub unused_contents: u64,
}

/// Names a version. It parses from `12`, `latest` or `@label`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Selector {
    /// The version with the highest number.
    #[default]
    Latest,
    /// The version with this number.
    Number(u64),
    /// The version with this label.
    Label(String),
}

impl FromStr for Selector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let number = text.parse().ok().filter(|_| !text.starts_with('+'));
        match (text, text.strip_prefix('@'), number) {
            ("latest", ..) => Ok(Self::Latest),
            (_, Some(label), _) => Ok(Self::Label(label.to_owned())),
            (.., Some(number)) => Ok(Self::Number(number)),
            _ => Err(super::names::refuse("version", text, "give a number, latest or @label")),
        }
    }
}

impl std::fmt::Display for Selector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Latest => f.write_str("latest"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Label(label) => write!(f, "@{label}"),
        }
    }
}

/// A version to be committed by a [`Writer`](super::Writer).
#[derive(Clone, Debug)]
#[must_use]
pub struct NewVersion {
    pub(super) keeps_documents: bool,
    pub(super) edits: BTreeMap<String, Option<Content>>,
    pub(super) label: Option<String>,
    pub(super) message: String,
    pub(super) time: u64,
}

impl NewVersion {
    /// A version that holds only the documents put into it.
    pub fn empty() -> Self {
        let time = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs());
        let (edits, label, message) = Default::default();
        Self { keeps_documents: false, edits, label, message, time }
    }

    /// A version that starts with the documents of whichever is the latest when it is committed.
    pub fn from_latest() -> Self {
        Self { keeps_documents: true, ..Self::empty() }
    }

    #[cfg(feature = "ingest")]
    pub(crate) fn keep_documents(&mut self) {
        self.keeps_documents = true;
    }

    #[cfg(feature = "ingest")]
    pub(crate) fn message_text(&self) -> &str {
        &self.message
    }

    /// Adds or replaces a document.
    pub fn put(mut self, path: impl Into<String>, content: Content) -> Self {
        self.edits.insert(path.into(), Some(content));
        self
    }

    /// Removes a document, if it is there.
    pub fn remove(mut self, path: impl Into<String>) -> Self {
        self.edits.insert(path.into(), None);
        self
    }

    /// Sets the label: up to 255 bytes with no control character, and not yet in use.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// Sets the message: up to 1 MiB.
    pub fn message(self, message: impl Into<String>) -> Self {
        Self { message: message.into(), ..self }
    }

    /// Sets the time, in seconds since 1970 began. The default is now.
    pub fn time(self, seconds: u64) -> Self {
        Self { time: seconds.min(MAX_TIME), ..self }
    }
}
