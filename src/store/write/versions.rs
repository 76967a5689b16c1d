//! The versions that wait for a commit. A whole history may wait, so they are kept compactly.

use crate::store::layout::index::{Attribute, Messages};
use crate::store::{Content, NewVersion};

/// The estimated memory of a waiting edit or version, apart from its path and message.
const BYTES_PER_ENTRY: u64 = 256;

/// The estimated copies of each path and message in memory during a commit.
const COPIES: u64 = 3;

/// A [`NewVersion`] without its message. Its maps would take over a kilobyte for one edit.
struct Waiting {
    keeps_documents: bool,
    removed_folders: Box<[String]>,
    edits: Box<[(String, Option<Content>)]>,
    attributes: Box<[(String, Attribute)]>,
    label: Option<String>,
    time: u64,
}

#[derive(Default)]
pub(in crate::store) struct WaitingVersions {
    versions: Vec<Waiting>,
    pub messages: Messages,
    entry_memory: u64,
}

impl WaitingVersions {
    pub fn push(&mut self, version: NewVersion) {
        let NewVersion {
            keeps_documents,
            removed_folders,
            edits,
            attributes,
            label,
            message,
            time,
        } = version;
        let path_memory = |path: &String| BYTES_PER_ENTRY + COPIES * path.len() as u64;
        self.entry_memory += BYTES_PER_ENTRY + edits.keys().map(path_memory).sum::<u64>();
        self.messages.push(&message);
        let (edits, attributes) = (edits.into_iter().collect(), attributes.into_iter().collect());
        let removed_folders = removed_folders.into();
        self.versions.push(Waiting {
            keeps_documents,
            removed_folders,
            edits,
            attributes,
            label,
            time,
        });
    }

    pub fn is_empty(&self) -> bool {
        self.versions.is_empty()
    }

    /// The estimated peak memory, in bytes, of these versions and their index rows.
    pub fn memory(&self) -> u64 {
        self.entry_memory + COPIES * self.messages.stored_bytes()
    }

    /// Every path that is given a content.
    pub fn documents(&self) -> impl Iterator<Item = (&str, Content)> {
        let edits = self.versions.iter().flat_map(|version| &version.edits);
        edits.filter_map(|(path, content)| Some((path.as_str(), (*content)?)))
    }

    pub fn without_messages(&self) -> impl Iterator<Item = NewVersion> {
        self.versions.iter().map(|version| NewVersion {
            keeps_documents: version.keeps_documents,
            removed_folders: version.removed_folders.to_vec(),
            edits: version.edits.iter().cloned().collect(),
            attributes: version.attributes.iter().cloned().collect(),
            label: version.label.clone(),
            message: String::new(),
            time: version.time,
        })
    }
}
