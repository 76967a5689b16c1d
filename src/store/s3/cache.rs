//! Downloaded files, in a folder of bounded size.
//!
//! A file gets its name only when it is whole and checked, and is evicted by unlinking, which
//! leaves anyone who has it mapped undisturbed.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant, SystemTime};

use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

use crate::store::storage::{Check, Upload};
use crate::{Error, Result};

const COMPLETE: &str = "cached";
const PARTIAL: &str = "partial";

/// A download that has not grown for this long belongs to a process that died.
const ABANDONED: Duration = Duration::from_secs(3600);

/// Held while one key is fetched. It remembers a failure for those who waited meanwhile.
type Turn = Mutex<Option<(Instant, PathBuf, String)>>;

pub(super) struct DiskCache {
    folder: PathBuf,
    limit: u64,
    turns: Mutex<HashMap<String, Weak<Turn>>>,
}

impl DiskCache {
    pub fn new(folder: PathBuf, limit: u64) -> Self {
        Self { folder, limit, turns: Mutex::default() }
    }

    fn path(&self, key: &str) -> PathBuf {
        let digest: String =
            Sha256::digest(key).iter().take(16).map(|byte| format!("{byte:02x}")).collect();
        self.folder.join(digest).with_extension(COMPLETE)
    }

    fn failed(&self, source: io::Error) -> Error {
        Error::Storage { action: "write to the cache", path: self.folder.clone(), source }
    }

    fn make_folder(&self) -> io::Result<()> {
        fs::DirBuilder::new().recursive(true).mode(0o700).create(&self.folder)
    }

    pub fn scratch(&self) -> Result<File> {
        self.make_folder()
            .and_then(|()| tempfile::tempfile_in(&self.folder))
            .map_err(|error| self.failed(error))
    }

    fn partial(&self) -> io::Result<NamedTempFile> {
        self.make_folder()?;
        tempfile::Builder::new().suffix(&format!(".{PARTIAL}")).tempfile_in(&self.folder)
    }

    pub fn holds(&self, key: &str) -> bool {
        self.path(key).exists()
    }

    pub fn forget(&self, key: &str) {
        fs::remove_file(self.path(key)).ok();
    }

    pub fn keep(&self, key: &str, content: Upload<'_>) -> io::Result<()> {
        let mut partial = self.partial()?;
        content.write_to(partial.as_file_mut())?;
        self.admit(key, partial)
    }

    fn turn(&self, key: &str) -> Arc<Turn> {
        let mut turns = self.turns.lock().unwrap_or_else(PoisonError::into_inner);
        turns.retain(|_, turn| turn.strong_count() > 0);
        let turn = turns.get(key).and_then(Weak::upgrade).unwrap_or_default();
        turns.insert(key.to_owned(), Arc::downgrade(&turn));
        turn
    }

    /// The cached file if it passes `check`, or else what `fetch` writes, which says whether
    /// there is such a file. Callers at once share one fetch.
    pub fn open(
        &self,
        key: &str,
        check: Check<'_>,
        fetch: impl FnOnce(File) -> Result<bool>,
    ) -> Result<Option<File>> {
        let (asked, turn, path) = (Instant::now(), self.turn(key), self.path(key));
        let mut failure = turn.lock().unwrap_or_else(PoisonError::into_inner);
        if let Ok(file) = File::open(&path)
            && file.try_clone().is_ok_and(|file| check(file).is_ok())
        {
            file.set_modified(SystemTime::now()).ok();
            return Ok(Some(file));
        }
        self.forget(key);
        if let Some((_, path, reason)) = failure.clone().filter(|(when, ..)| *when > asked) {
            return Err(Error::Unavailable { path, source: io::Error::other(reason) });
        }
        let partial = self.partial().map_err(|error| self.failed(error))?;
        let reopen = || partial.reopen().map_err(|error| self.failed(error));
        let fetched = fetch(reopen()?);
        if let Err(Error::Unavailable { path, source }) = &fetched {
            *failure = Some((Instant::now(), path.clone(), source.to_string()));
        }
        if !fetched? {
            return Ok(None);
        }
        let file = check(reopen()?).and_then(|()| reopen())?;
        self.admit(key, partial).map(|()| Some(file)).map_err(|error| self.failed(error))
    }

    /// Names a file, after evicting those opened longest ago until it fits. One that is larger
    /// than the whole cache stays until the next comes.
    fn admit(&self, key: &str, partial: NamedTempFile) -> io::Result<()> {
        let mut files = Vec::new();
        for path in fs::read_dir(&self.folder)?.flatten().map(|entry| entry.path()) {
            let Ok((modified, length)) =
                path.metadata().and_then(|found| Ok((found.modified()?, found.len())))
            else {
                continue;
            };
            match path.extension().and_then(|extension| extension.to_str()) {
                Some(COMPLETE) => files.push((modified, length, path)),
                Some(PARTIAL) if modified.elapsed().is_ok_and(|age| age > ABANDONED) => {
                    drop(fs::remove_file(path))
                }
                _ => {}
            }
        }
        files.sort_unstable_by(|a, b| b.cmp(a));
        let mut used = partial.as_file().metadata()?.len();
        for (_, length, path) in files {
            used += length;
            if used > self.limit {
                fs::remove_file(path).ok();
            }
        }
        Ok(partial.persist(self.path(key)).map(drop)?)
    }
}
