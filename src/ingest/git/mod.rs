//! Git histories. Only the object database is read: no checkout, filter or hook is involved.
//!
//! [`history`] picks the commits. [`changes`] turns them into what each changed, on a thread of its
//! own, since inflating git's deltas takes about as long as compressing the result.

mod changes;
mod history;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::sync::mpsc::sync_channel;

use gix::{ObjectId, Repository};

use super::Imported;
use super::batch::Batch;
use super::job::not_utf8;
use crate::store::{Content, NewVersion};
use crate::{Error, Result};
use changes::{Changes, Item, Window};

fn failed(error: impl Into<gix::Error>) -> Error {
    let causes: Vec<_> = error.into().iter_errors().map(ToString::to_string).collect();
    Error::BadSource {
        reason: format!(
            "cannot read the git repository: {}",
            causes.join(": ").replace(char::is_control, " ")
        ),
    }
}

fn open(path: &Path) -> Result<Repository> {
    gix::open_opts(path, gix::open::Options::isolated()).map_err(failed)
}

fn read_blob(repository: &Repository, blob: ObjectId) -> Result<Vec<u8>> {
    let mut bytes = repository.find_blob(blob).map_err(failed)?.take_data();
    bytes.shrink_to_fit();
    Ok(bytes)
}

pub(super) fn import(mut batch: Batch<'_>, path: &Path, by_tags: bool) -> Result<Imported> {
    let repository = open(path)?;
    let all = match by_tags {
        true => history::tags(&repository, &mut batch)?,
        false => history::first_parents(&repository)?,
    };
    let mut steps = Vec::new();
    for (label, id) in all {
        if batch.is_new(&label)? {
            steps.push((label, id));
        }
    }
    let (globs, memory, has_threads) = (batch.globs(), batch.memory_limit(), batch.has_threads());
    let changes = || Ok(Changes::new(open(path)?, &steps, globs.clone(), memory));
    let mut importer = Importer {
        repository,
        batch,
        files: BTreeMap::new(),
        edited: None,
        reported: HashSet::new(),
    };
    std::thread::scope(|scope| {
        let (sender, windows) = sync_channel(0);
        let read = move || {
            let send = |window: Result<Window>| {
                // An empty window is taken only once the one before has been dropped.
                let must_wait = window.as_ref().is_ok_and(|window| window.is_oversized);
                sender.send(window).is_ok()
                    && (!must_wait || sender.send(Ok(Window::default())).is_ok())
            };
            match changes() {
                Ok(mut changes) => changes.all(send),
                Err(error) => send(Err(error)),
            }
        };
        match has_threads && std::thread::Builder::new().spawn_scoped(scope, read).is_ok() {
            true => windows.into_iter().try_for_each(|window| importer.take(window?)),
            false => changes()?.try_for_each(|window| importer.take(window?)),
        }
    })?;
    importer.batch.finish()
}

struct Importer<'a> {
    repository: Repository,
    batch: Batch<'a>,
    /// The tree as far as it has been read.
    files: BTreeMap<String, (ObjectId, Content)>,
    /// The paths changed since the last version. None for the first version of a commit, which
    /// must list everything: another writer's version may come before it.
    edited: Option<Vec<String>>,
    reported: HashSet<Vec<u8>>,
}

impl Importer<'_> {
    fn take(&mut self, Window { items, blobs, .. }: Window) -> Result<()> {
        let mut stored = HashMap::<ObjectId, Content>::new();
        for item in items {
            match item {
                Item::File(path, blob) => {
                    let path =
                        String::from_utf8(path).map_err(|error| not_utf8(error.as_bytes()))?;
                    self.batch.note_match();
                    let content = match blob.map(|blob| (blob, stored.get(&blob))) {
                        Some((blob, None)) => {
                            Some(self.batch.store(&path, blobs[&blob].as_slice())?)
                        }
                        known => known.and_then(|(_, content)| content.copied()),
                    };
                    stored.extend(blob.zip(content));
                    self.edit(path, blob.zip(content));
                }
                // Once for each path, and not for each commit.
                Item::Skipped(path, what) => {
                    self.batch.note_match();
                    if self.reported.insert(path.clone()) {
                        self.batch.skip(&String::from_utf8_lossy(&path), what);
                    }
                }
                // Another process may have added it since.
                Item::Commit { label, .. } if !self.batch.is_new(&label)? => {}
                Item::Commit { label, message, time } => {
                    let version = self.version().label(label).message(message).time(time);
                    self.batch.push(version)?;
                    if self.batch.is_full() {
                        self.commit()?;
                    }
                }
            }
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<()> {
        self.batch.commit()?;
        self.edited = None;
        // Another process may have removed content that the next version still holds.
        for (path, (blob, content)) in &self.files {
            if !self.batch.base().holds(*content)? {
                self.batch.store(path, read_blob(&self.repository, *blob)?.as_slice())?;
            }
        }
        Ok(())
    }

    fn edit(&mut self, path: String, file: Option<(ObjectId, Content)>) {
        self.edited.iter_mut().for_each(|edited| edited.push(path.clone()));
        match file {
            Some(file) => self.files.insert(path, file),
            None => self.files.remove(&path),
        };
    }

    fn version(&mut self) -> NewVersion {
        let edit = |version: NewVersion, path: &String| match self.files.get(path) {
            Some(&(_, content)) => version.put(path, content),
            None => version.remove(path),
        };
        match self.edited.replace(Vec::new()) {
            Some(edited) => edited.iter().fold(NewVersion::from_latest(), edit),
            None => self.files.keys().fold(NewVersion::empty(), edit),
        }
    }
}
