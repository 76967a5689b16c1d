//! The versions that wait for a commit. A whole history may wait, so their files can go to disk.

use std::ops::Range;

use crate::mapped::{List, PathList, Spill};
use crate::store::layout::index::{Attribute, Messages};
use crate::store::layout::manifest::ImportMark;
use crate::store::{Content, NewVersion};

/// The estimated heap memory of a waiting version, in bytes, apart from its message. The commit
/// takes a few times that, but only once the compressor has finished.
const BYTES_PER_VERSION: u64 = 96;

/// A [`NewVersion`] without its message.
struct Waiting {
    keeps_documents: bool,
    removed_folders: Box<[String]>,
    edits: Range<usize>,
    attributes: Range<usize>,
    label: Option<String>,
    time: u64,
}

pub(in crate::store) struct WaitingVersions {
    versions: List<Waiting>,
    edits: PathList<Option<Content>>,
    attributes: PathList<Attribute>,
    pub messages: Messages,
    pub import_mark: Option<ImportMark>,
}

/// Adds the values to the list, and returns where they are.
fn add<T>(list: &mut PathList<T>, values: impl IntoIterator<Item = (String, T)>) -> Range<usize> {
    let start = list.len();
    values.into_iter().for_each(|(path, value)| list.push(&path, value));
    start..list.len()
}

fn copies<T: Clone>(list: &PathList<T>, range: Range<usize>) -> impl Iterator<Item = (String, T)> {
    list.range(range).map(|(path, value)| (path.to_owned(), value.clone()))
}

impl WaitingVersions {
    pub fn new(spill: &Spill) -> Self {
        let (edits, attributes) = (PathList::new(spill), PathList::new(spill));
        Self {
            versions: spill.list(),
            edits,
            attributes,
            messages: Messages::default(),
            import_mark: None,
        }
    }

    pub fn push(&mut self, version: NewVersion) {
        self.messages.push(&version.message);
        self.versions.push(Waiting {
            keeps_documents: version.keeps_documents,
            removed_folders: version.removed_folders.into(),
            edits: add(&mut self.edits, version.edits),
            attributes: add(&mut self.attributes, version.attributes),
            label: version.label,
            time: version.time,
        });
    }

    pub fn is_empty(&self) -> bool {
        self.versions.is_empty()
    }

    /// The estimated bytes that these versions take on the heap.
    pub fn memory(&self) -> u64 {
        BYTES_PER_VERSION * self.versions.len() as u64 + self.messages.stored_bytes()
    }

    /// Every path that is given a content.
    pub fn documents(&self) -> impl Iterator<Item = (&str, Content)> {
        self.edits.iter().filter_map(|(path, content)| Some((path, (*content)?)))
    }

    pub fn without_messages(&self) -> impl Iterator<Item = NewVersion> {
        self.versions.iter().map(|version| NewVersion {
            keeps_documents: version.keeps_documents,
            removed_folders: version.removed_folders.to_vec(),
            edits: copies(&self.edits, version.edits.clone()).collect(),
            attributes: copies(&self.attributes, version.attributes.clone()).collect(),
            label: version.label.clone(),
            message: String::new(),
            time: version.time,
        })
    }
}
