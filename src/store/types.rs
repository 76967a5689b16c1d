//! The values that a store takes and gives.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use super::layout::index::Attribute;

/// The latest time that `jiff` can represent, 9999-12-30T22:00:00Z, in seconds since 1970.
pub(crate) const MAX_TIME: u64 = 253_402_207_200;

/// What identifies some stored bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Content {
    /// The SHA-256 of the bytes.
    pub sha256: [u8; 32],
    /// The length in bytes.
    pub length: u64,
}

/// A document in a version.
#[derive(Clone, Debug, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its path, with `/` between folders.
    pub path: String,
    /// Its bytes.
    pub content: Content,
    pub(super) id: u64,
}

/// The content's number is left out, since compaction may change it.
impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path && self.content == other.content
    }
}

/// A symbolic link in a version. It is not listed, counted, read or searched as a document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// Its path, with `/` between folders.
    pub path: String,
    /// What it points at, which need not exist.
    pub target: PathBuf,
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
    /// None unless the collection is [indexed](super::Collection::index).
    pub search_index: Option<IndexSummary>,
}

/// Figures about a collection's search index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[non_exhaustive]
pub struct IndexSummary {
    /// Its share of the collection's stored bytes.
    pub stored_bytes: u64,
    /// The length of the distinct contents that it covers.
    pub covered_bytes: u64,
    /// The length of the others, which every search reads.
    pub uncovered_bytes: u64,
}

/// What a list of collections says of each.
#[derive(serde::Deserialize)]
pub(crate) struct Figures {
    pub versions: u64,
    pub latest: Option<u64>,
    pub original_bytes: u64,
    pub stored_bytes: u64,
    pub search_index: Option<IndexSummary>,
}

/// A version to be committed by a [`Writer`](super::Writer).
#[derive(Clone, Debug)]
#[must_use]
pub struct NewVersion {
    pub(super) keeps_documents: bool,
    /// The folders whose documents and links are not kept.
    pub(super) removed_folders: Vec<String>,
    pub(super) edits: BTreeMap<String, Option<Content>>,
    /// The links, and the modes that were given. Each of these paths is among the edits.
    pub(super) attributes: BTreeMap<String, Attribute>,
    pub(super) label: Option<String>,
    pub(super) message: String,
    pub(super) time: u64,
}

impl NewVersion {
    /// A version that holds only the documents put into it.
    pub fn empty() -> Self {
        let time = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs());
        Self {
            keeps_documents: false,
            removed_folders: Vec::new(),
            edits: BTreeMap::new(),
            attributes: BTreeMap::new(),
            label: None,
            message: String::new(),
            time,
        }
    }

    /// A version that starts with the documents of whichever is the latest when it is committed.
    pub fn from_latest() -> Self {
        Self { keeps_documents: true, ..Self::empty() }
    }

    pub(crate) fn keep_documents(&mut self) {
        self.keeps_documents = true;
    }

    pub(crate) fn label_and_time(&self) -> (Option<&str>, u64) {
        (self.label.as_deref(), self.time)
    }

    fn edit(
        mut self,
        path: String,
        content: Option<Content>,
        attribute: Option<Attribute>,
    ) -> Self {
        match attribute {
            Some(attribute) => self.attributes.insert(path.clone(), attribute),
            None => self.attributes.remove(&path),
        };
        self.edits.insert(path, content);
        self
    }

    /// Adds or replaces a document. One that is kept from the latest version keeps its mode.
    pub fn put(self, path: impl Into<String>, content: Content) -> Self {
        self.edit(path.into(), Some(content), None)
    }

    /// Like [`Self::put`], with permission bits such as `0o755`. Other bits are dropped, and a
    /// collection of format 1 keeps none.
    pub fn put_with_mode(self, path: impl Into<String>, content: Content, mode: u32) -> Self {
        self.edit(path.into(), Some(content), Some(Attribute::of_mode(mode)))
    }

    /// Puts a symbolic link at a path. A collection of format 1 refuses it.
    pub fn link(self, path: impl Into<String>, target: impl AsRef<Path>) -> Self {
        self.link_to_bytes(path.into(), target.as_ref().as_os_str().as_encoded_bytes().to_vec())
    }

    pub(crate) fn link_to_bytes(self, path: String, target: Vec<u8>) -> Self {
        self.edit(path, None, Some(Attribute::Link(target)))
    }

    /// Removes a document or a link, if it is there.
    pub fn remove(self, path: impl Into<String>) -> Self {
        self.edit(path.into(), None, None)
    }

    /// Removes whatever is at a path: a document, a link, or a folder with all that it holds when
    /// the version is committed. What is put there afterwards stays.
    pub fn remove_all(mut self, path: impl Into<String>) -> Self {
        let path = path.into();
        let folder = format!("{path}/");
        self.edits.retain(|path, _| !path.starts_with(&folder));
        self.attributes.retain(|path, _| !path.starts_with(&folder));
        self.removed_folders.push(folder);
        self.remove(path)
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

/// Called with the bytes of text done, and their total.
pub(crate) type Progress<'a> = &'a mut dyn FnMut(u64, u64);
