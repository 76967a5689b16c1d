//! A version whose files are being read.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::store::{Content, MAX_TIME, NewVersion, PLAIN_MODE, Snapshot, Version};

/// What a version has at a path: a file's content and mode, or a link's target.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum TreeEntry {
    File(Content, Option<u32>),
    Link(Vec<u8>),
}

impl TreeEntry {
    pub fn add_to(&self, version: NewVersion, path: &str) -> NewVersion {
        match self {
            Self::File(content, Some(mode)) => version.put_with_mode(path, *content, *mode),
            Self::File(content, None) => version.put(path, *content),
            Self::Link(target) => version.link_to_bytes(path.to_owned(), target.clone()),
        }
    }

    /// What a stored version has at a path.
    pub fn in_store(base: &Snapshot, version: u64, path: &str) -> Result<Option<Self>> {
        if let Some(entry) = base.find_entry(version, path)? {
            let mode = base.mode_in(version, path)?;
            return Ok(Some(Self::File(entry.content, (mode != PLAIN_MODE).then_some(mode))));
        }
        let link = base.links_under(version, path)?.into_iter().find(|link| link.path == path);
        Ok(link.map(|link| Self::Link(link.target.into_os_string().into_encoded_bytes())))
    }
}

/// A file's mode and modification time, where the source has them.
#[derive(Clone, Copy, Default)]
pub(super) struct FileMetadata {
    pub mode: Option<u32>,
    pub modified: Option<u64>,
}

/// What a version is read from.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Shape {
    #[default]
    Folder,
    /// A tar or a zip.
    Package,
    File,
    /// No source: the latest version, with a link added or a path removed.
    Edit,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Pending {
    /// In an import, the name of its entry.
    pub name: Vec<u8>,
    pub shape: Shape,
    pub files: BTreeMap<String, TreeEntry>,
    /// A path to remove from the latest version, with everything under it.
    pub removed: Option<String>,
    /// The source name for each stored path, where the two differ.
    pub sources: HashMap<String, String>,
    /// The latest modification time among the files.
    pub modified: Option<u64>,
    /// In an import, the modification time of the entry itself.
    pub own_time: Option<u64>,
    /// A probe is read only to be compared or dated. Nothing of it is stored or reported.
    pub is_probe: bool,
    /// Whether the globs, or the stripping of components, left anything out.
    pub has_excluded: bool,
    /// How many `./` its names start with. tar counts those among the components to strip.
    pub leading_dots: usize,
}

impl Pending {
    pub fn label(&self) -> String {
        String::from_utf8_lossy(&self.name).into_owned()
    }

    pub fn note_time(&mut self, modified: Option<u64>) {
        self.modified = self.modified.max(modified.filter(|&time| time <= MAX_TIME));
    }

    pub fn source_of<'a>(&'a self, path: &'a str) -> &'a str {
        self.sources.get(path).map_or(path, String::as_str)
    }

    /// The paths under `path` as a folder.
    pub fn under(&self, path: &str) -> impl Iterator<Item = (&String, &TreeEntry)> {
        self.files.range(format!("{path}/")..format!("{path}0"))
    }

    pub fn contents(&self) -> impl Iterator<Item = Content> {
        self.files.values().filter_map(|held| {
            if let TreeEntry::File(content, _) = held { Some(*content) } else { None }
        })
    }

    pub fn move_under(&mut self, folder: &str) {
        let files = std::mem::take(&mut self.files).into_iter();
        self.files = files.map(|(path, held)| (format!("{folder}/{path}"), held)).collect();
    }

    pub fn add_to(&self, start: NewVersion) -> NewVersion {
        let start = self.removed.iter().fold(start, NewVersion::remove_all);
        self.files.iter().fold(start, |version, (path, held)| held.add_to(version, path))
    }
}

/// Whether a stored version has exactly these documents. Modes and links are ignored, since format
/// 1 does not store them.
pub(super) fn has_documents<'a>(
    base: &Snapshot,
    version: &Version,
    files: impl Iterator<Item = (&'a String, &'a TreeEntry)>,
) -> Result<bool> {
    let mut stored = base.entries(version);
    for (path, held) in files {
        if let TreeEntry::File(content, _) = held
            && stored.next().transpose()?.is_none_or(|e| e.path != *path || e.content != *content)
        {
            return Ok(false);
        }
    }
    Ok(stored.next().is_none())
}
