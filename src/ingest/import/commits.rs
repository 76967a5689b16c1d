//! Follows a tree through the changes of its commits, and makes a version of each.

use std::collections::{BTreeMap, HashMap, HashSet};

use gix::{ObjectId, Repository};

use super::history::{History, LabelStatus};
use crate::Result;
use crate::ingest::distributed::messages::Location;
use crate::ingest::names::{bad, checked_path};
use crate::ingest::pending::TreeEntry;
use crate::ingest::readers::git::changes::{
    Blob, FileKind, Id, Item, LFS_POINTER, PathFilter, Window,
};
use crate::ingest::readers::git::repository::read_blob;
use crate::ingest::readers::intake::FileEntry;
use crate::store::{Content, NewVersion, PLAIN_MODE};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Commits,
    Tags,
    /// Only compares tags or commits with the versions that they were imported as.
    Comparing,
}

struct File {
    /// Its path in the repository.
    source: Vec<u8>,
    blob: ObjectId,
    held: TreeEntry,
}

pub(super) struct Importer<'i, 'a> {
    pub history: &'i mut History<'a>,
    pub choice: PathFilter,
    repository: &'i Repository,
    purpose: Purpose,
    /// The tree as far as it has been read.
    files: BTreeMap<String, File>,
    /// The files of the commit being read. They join `files` only at its end, since after stripping
    /// one may have the path of a file that the same commit removes later.
    waiting: Vec<(String, File)>,
    /// The paths changed since the last version. None for the first version of a store commit,
    /// which must list every file, because another writer's version may come before it.
    edited: Option<Vec<String>>,
    reported: HashSet<Vec<u8>>,
}

impl<'i, 'a> Importer<'i, 'a> {
    pub fn new(history: &'i mut History<'a>, repository: &'i Repository, purpose: Purpose) -> Self {
        let batch = &history.batch;
        Self {
            choice: PathFilter {
                globs: batch.globs.clone(),
                strip_components: batch.settings.strip_components,
            },
            history,
            repository,
            purpose,
            files: BTreeMap::new(),
            waiting: Vec::new(),
            edited: None,
            reported: HashSet::new(),
        }
    }

    pub fn take(&mut self, Window { items, blobs, .. }: Window) -> Result<()> {
        let mut stored = HashMap::<ObjectId, Content>::new();
        for item in items {
            match item {
                Item::File(source, file) => {
                    self.history.batch.is_unmatched = false;
                    let file = file.map(|(kind, Id(id))| (kind, id, &blobs[&Id(id)]));
                    self.take_file(source, file, &mut stored)?;
                }
                Item::Submodule(path) => {
                    self.history.batch.is_unmatched = false;
                    self.skip(&path, "a submodule");
                }
                Item::UnknownEncoding(name) => self.note_encoding(&name),
                Item::Commit { label, message, time } => self.take_commit(&label, message, time)?,
            }
        }
        Ok(())
    }

    fn note_encoding(&mut self, name: &str) {
        self.history.batch.note_once("encoding", || {
            format!("some messages are in {name:?}, which gcis does not know, so their bytes beyond ASCII become U+FFFD")
        });
    }

    /// Reports a skipped path only once, however many commits have it.
    fn skip(&mut self, path: &[u8], what: &'static str) {
        if self.purpose != Purpose::Comparing && self.reported.insert(path.to_vec()) {
            self.history.batch.skip(&String::from_utf8_lossy(path), what);
        }
    }

    fn take_file(
        &mut self,
        source: Vec<u8>,
        file: Option<(FileKind, ObjectId, &Blob)>,
        stored: &mut HashMap<ObjectId, Content>,
    ) -> Result<()> {
        let path =
            checked_path(self.choice.stripped(&source).unwrap_or_default()).map(str::to_owned);
        if let Ok(path) = &path
            && self.files.get(path).is_some_and(|file| file.source == source)
        {
            self.files.remove(path);
            self.edited.iter_mut().for_each(|edited| edited.push(path.clone()));
        }
        let Some((kind, blob, read)) = file else { return Ok(()) };
        let batch = &mut self.history.batch;
        if let (FileKind::Link, Blob::Bytes(bytes)) = (kind, read) {
            match batch
                .link_fault(bytes)
                .or(path.is_err().then_some("a symbolic link whose name cannot be stored"))
            {
                Some(what) => self.skip(&source, what),
                None => self
                    .waiting
                    .push((path?, File { source, blob, held: TreeEntry::Link(bytes.to_vec()) })),
            }
            return Ok(());
        }
        let (path, is_probe) = (path?, self.purpose == Purpose::Comparing);
        let is_lfs_pointer = match read {
            Blob::Bytes(bytes) => bytes.starts_with(LFS_POINTER),
            Blob::Hashed { is_lfs_pointer, .. } => *is_lfs_pointer,
        };
        if is_lfs_pointer && !is_probe {
            batch.note_once("lfs", || {
                format!("{path:?} is a Git LFS pointer, and is stored as that; for the file itself, add a checkout")
            });
        }
        let content = match (stored.get(&blob), read) {
            (Some(&content), _) | (None, &Blob::Hashed { content, .. }) => content,
            (None, Blob::Bytes(bytes)) => {
                batch.store(is_probe, FileEntry { path: &path, on_disk: None }, bytes.as_slice())?
            }
        };
        if let Some(coordinator) = &mut batch.sink.coordinator {
            coordinator.locate(content, Location::Blob(Id(blob).into()));
        }
        stored.insert(blob, content);
        let mode = if kind == FileKind::Executable { 0o755 } else { PLAIN_MODE };
        self.waiting
            .push((path, File { source, blob, held: TreeEntry::File(content, Some(mode)) }));
        Ok(())
    }

    fn take_commit(&mut self, label: &str, message: String, time: u64) -> Result<()> {
        for (path, file) in self.waiting.drain(..) {
            self.edited.iter_mut().for_each(|edited| edited.push(path.clone()));
            if let Some(other) = self.files.insert(path.clone(), file) {
                let [a, b] =
                    [&other, &self.files[&path]].map(|file| String::from_utf8_lossy(&file.source));
                return Err(bad(format!("{a:?} and {b:?} would both be stored as {path:?}")));
            }
        }
        if self.purpose == Purpose::Comparing {
            return self
                .history
                .compare(label, self.files.iter().map(|(path, file)| (path, &file.held)));
        }
        let is_excluded =
            self.purpose == Purpose::Tags && self.files.is_empty() && self.choice.globs.is_some();
        // Check the label again: another process may have added it meanwhile.
        if is_excluded || self.history.label_status(label)? != LabelStatus::New {
            return Ok(());
        }
        let version = self.version().label(label).message(message).time(time);
        self.history.batch.push(version, self.files.keys())?;
        if self.history.batch.is_full() { self.commit() } else { Ok(()) }
    }

    fn commit(&mut self) -> Result<()> {
        let batch = &mut self.history.batch;
        batch.commit()?;
        self.edited = None;
        // Another process may have removed content that the next version still holds.
        for (path, File { blob, held, .. }) in &self.files {
            if let TreeEntry::File(content, _) = held
                && !batch.base().holds(*content)?
            {
                batch.store(
                    false,
                    FileEntry { path, on_disk: None },
                    read_blob(self.repository, *blob)?.as_slice(),
                )?;
            }
        }
        Ok(())
    }

    fn version(&mut self) -> NewVersion {
        let edit = |version: NewVersion, path: &String| match self.files.get(path) {
            Some(file) => file.held.add_to(version, path),
            None => version.remove(path),
        };
        match self.edited.replace(Vec::new()) {
            Some(edited) => edited.iter().fold(NewVersion::from_latest(), edit),
            None => self.files.keys().fold(NewVersion::empty(), edit),
        }
    }
}
