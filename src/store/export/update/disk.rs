//! Looks at the folder that is to be updated. No link in it is followed.

use std::ffi::OsString;
use std::fs::{self, File, FileType, Metadata};
use std::io::{self, Read};
use std::path::Path;
use std::time::SystemTime;

use foldhash::HashMap;
use sha2::{Digest, Sha256};

use super::state::State;
use crate::store::Content;
use crate::{Error, Result};

/// Bytes hashed at a time. More saves system calls, but leaves the CPU's cache.
const HASHED_BYTES: u64 = 128 << 10;

pub(super) fn failed(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |source| Error::Storage { action, path: path.to_owned(), source }
}

/// The names in a folder's subfolders, listed as they are asked for.
pub(super) struct Listings<'a> {
    root: &'a Path,
    folders: HashMap<String, HashMap<OsString, FileType>>,
}

impl<'a> Listings<'a> {
    pub fn new(root: &'a Path) -> Self {
        Self { root, folders: HashMap::default() }
    }

    /// None if nothing is there, or if the way to it is not all folders.
    pub fn type_of(&mut self, path: &str) -> Result<Option<FileType>> {
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        Ok(self.names_in(folder)?.get(std::ffi::OsStr::new(name)).copied())
    }

    pub fn names_in(&mut self, folder: &str) -> Result<&HashMap<OsString, FileType>> {
        if !self.folders.contains_key(folder) {
            let mut names = HashMap::default();
            if folder.is_empty() || self.type_of(folder)?.is_some_and(|found| found.is_dir()) {
                let path = self.root.join(folder);
                let typed = |entry: io::Result<fs::DirEntry>| {
                    entry.and_then(|entry| Ok((entry.file_name(), entry.file_type()?)))
                };
                let listed = fs::read_dir(&path).and_then(|entries| entries.map(typed).collect());
                names = listed.map_err(failed("list", &path))?;
            }
            self.folders.insert(folder.to_owned(), names);
        }
        Ok(&self.folders[folder])
    }
}

/// A file or a link, as it was when it was looked at.
pub(super) struct Seen {
    /// None if it is no state that was looked for.
    pub state: Option<State>,
    /// Whether the state is only the one that has the file's length. See [`Self::confirm`].
    pub is_presumed: bool,
    pub metadata: Metadata,
}

impl Seen {
    /// A file is hashed only if several of the `known` contents have its length.
    pub fn at<'a>(path: &Path, known: impl Iterator<Item = &'a State>) -> io::Result<Self> {
        let metadata = path.symlink_metadata()?;
        if metadata.is_symlink() {
            let target = fs::read_link(path)?.into_os_string().into_encoded_bytes();
            return Ok(Self { state: Some(State::Link(target)), is_presumed: false, metadata });
        }
        let mut as_long = known.filter_map(|state| match state {
            State::Document(it, _) if it.length == metadata.len() && metadata.is_file() => {
                Some(*it)
            }
            _ => None,
        });
        let first = as_long.next();
        let is_ambiguous = as_long.any(|other| Some(other) != first);
        let state = first.map(|content| State::Document(content, mode_of(&metadata)));
        let mut seen = Self { is_presumed: state.is_some(), state, metadata };
        if is_ambiguous {
            seen.confirm(path)?;
        }
        Ok(seen)
    }

    /// Hashes the file, if its state was presumed.
    pub fn confirm(&mut self, path: &Path) -> io::Result<()> {
        if let Some(State::Document(content, _)) = self.state.as_mut().filter(|_| self.is_presumed)
        {
            (*content, self.is_presumed) = (content_of(path, content.length)?, false);
        }
        Ok(())
    }

    /// Whether nobody has touched it since.
    pub fn is_still_at(&self, path: &Path) -> bool {
        path.symlink_metadata().is_ok_and(|now| stamp_of(&now) == stamp_of(&self.metadata))
    }
}

fn content_of(path: &Path, expected_length: u64) -> io::Result<Content> {
    let (mut file, mut hasher, mut length) = (File::open(path)?, Sha256::new(), 0);
    let mut buffer = vec![0; expected_length.clamp(1, HASHED_BYTES) as usize];
    while let count @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
        length += count as u64;
    }
    Ok(Content { sha256: hasher.finalize().into(), length })
}

#[cfg(unix)]
pub(super) fn mode_of(metadata: &Metadata) -> u32 {
    std::os::unix::fs::MetadataExt::mode(metadata) & 0o777
}

#[cfg(not(unix))]
pub(super) fn mode_of(_: &Metadata) -> u32 {
    crate::store::PLAIN_MODE
}

/// Tells a file or a folder from an earlier one of its name.
pub(super) fn identity_of(metadata: &Metadata) -> (u64, Option<SystemTime>) {
    #[cfg(unix)]
    let number = std::os::unix::fs::MetadataExt::ino(metadata);
    #[cfg(not(unix))]
    let number = 0;
    (number, metadata.created().ok())
}

/// What changes when a file is written to or replaced.
fn stamp_of(metadata: &Metadata) -> impl PartialEq + use<> {
    (identity_of(metadata), metadata.len(), metadata.modified().ok())
}
