//! Downloaded files, in a folder of bounded size.
//!
//! A whole file gets its name only after it is checked; a large one is a [sparse](super::sparse)
//! copy instead. Eviction unlinks a file, which disturbs no read in progress. Its space is freed
//! once the [caches of open files](open_files) have closed it.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant, SystemTime};

use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

use super::sparse_file;
use crate::store::storage::{Check, Upload, open_files};
use crate::{Error, Result};

const COMPLETE: &str = "cached";
const SPARSE: &str = "blocks";
const PARTIAL: &str = "partial";

/// A download idle for this long is deleted. Shorter frees space sooner, but may hit a live one.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

/// On a small disk the cache leaves an eighth of the space free. Less may starve scratch files.
const SPARE_DIVISOR: u64 = 8;

/// Held while one key is fetched. It remembers a failure for those who waited meanwhile.
type FetchLock = Mutex<Option<(Instant, PathBuf, String)>>;

pub(in crate::store::storage) struct DiskCache {
    pub folder: PathBuf,
    limit: u64,
    /// The bytes that may be added before the folder is measured again.
    allowance: AtomicU64,
    turns: Mutex<HashMap<String, Weak<FetchLock>>>,
}

/// The disk space that a file takes, not counting its holes.
fn room_of(file: &fs::Metadata) -> u64 {
    file.len().min(512 * file.blocks())
}

impl DiskCache {
    pub fn new(folder: PathBuf, limit: u64) -> Self {
        Self { folder, limit, allowance: AtomicU64::new(0), turns: Mutex::default() }
    }

    fn path(&self, key: &str) -> PathBuf {
        let digest = hex::encode(&Sha256::digest(key)[..16]);
        self.folder.join(digest).with_extension(COMPLETE)
    }

    pub fn failed(&self, source: io::Error) -> Error {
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

    fn sparse_path(&self, key: &str) -> PathBuf {
        self.path(key).with_extension(SPARSE)
    }

    pub fn holds_whole(&self, key: &str) -> bool {
        self.path(key).exists()
    }

    pub fn holds(&self, key: &str) -> bool {
        self.holds_whole(key) || self.sparse_path(key).exists()
    }

    pub fn forget(&self, key: &str) {
        fs::remove_file(self.path(key)).ok();
        self.forget_sparse(key);
    }

    pub fn forget_sparse(&self, key: &str) {
        fs::remove_file(self.sparse_path(key)).ok();
    }

    /// The sparse copy of an object, which is begun if there is none.
    pub fn open_sparse(&self, key: &str, length: u64) -> io::Result<File> {
        let path = self.sparse_path(key);
        if let Ok(file) = File::options().read(true).write(true).open(&path)
            && sparse_file::is_prepared(&file, length)
        {
            file.set_modified(SystemTime::now()).ok();
            return Ok(file);
        }
        let partial = self.partial()?;
        sparse_file::prepare(partial.as_file(), length)?;
        self.allow(&path, 1, || 0)?;
        Ok(partial.persist(path)?)
    }

    /// Evicts other files as a sparse copy grows.
    pub fn grew(&self, key: &str, bytes: u64) {
        let path = self.sparse_path(key);
        self.allow(&path, bytes, || path.metadata().map_or(0, |found| room_of(&found))).ok();
    }

    /// Makes room for `more` bytes of a file that then takes `used`. Measuring the folder for each
    /// of a thousand small files would take longer than fetching them.
    fn allow(&self, wanted: &Path, more: u64, used: impl FnOnce() -> u64) -> io::Result<()> {
        match self.allowance.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(more)) {
            Ok(_) => Ok(()),
            Err(_) => self.make_room(wanted, used()),
        }
    }

    pub fn keep(&self, key: &str, content: Upload<'_>) -> io::Result<()> {
        let mut partial = self.partial()?;
        content.write_to(partial.as_file_mut())?;
        self.admit(key, partial)
    }

    fn turn(&self, key: &str) -> Arc<FetchLock> {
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
        fetch: impl Fn(File) -> Result<bool>,
    ) -> Result<Option<File>> {
        let asked = Instant::now();
        let turn = self.turn(key);
        let path = self.path(key);
        let mut failure = turn.lock().unwrap_or_else(PoisonError::into_inner);
        if let Ok(file) = File::open(&path)
            && file.try_clone().is_ok_and(|file| check(file).is_ok())
        {
            file.set_modified(SystemTime::now()).ok();
            return Ok(Some(file));
        }
        fs::remove_file(&path).ok();
        if let Some((_, path, reason)) = failure.clone().filter(|(when, ..)| *when > asked) {
            return Err(Error::Unavailable { path, source: io::Error::other(reason) });
        }
        let reopen = |partial: &NamedTempFile| partial.reopen().map_err(|error| self.failed(error));
        let fetched = self.with_room(key, || {
            let partial = self.partial().map_err(|error| self.failed(error))?;
            Ok(fetch(reopen(&partial)?)?.then_some(partial))
        });
        if let Err(Error::Unavailable { path, source }) = &fetched {
            *failure = Some((Instant::now(), path.clone(), source.to_string()));
        }
        let Some(partial) = fetched? else { return Ok(None) };
        let file = check(reopen(&partial)?).and_then(|()| reopen(&partial))?;
        self.admit(key, partial).map(|()| Some(file)).map_err(|error| self.failed(error))
    }

    fn admit(&self, key: &str, partial: NamedTempFile) -> io::Result<()> {
        let path = self.path(key);
        let length = partial.as_file().metadata()?.len();
        self.allow(&path, length, || length)?;
        Ok(partial.persist(path).map(drop)?)
    }

    /// Tries `write` again while the disk is full and there is something to evict. If that is not
    /// enough, the file of `key` goes too, so that later reads start afresh.
    pub fn with_room<T>(&self, key: &str, mut write: impl FnMut() -> Result<T>) -> Result<T> {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        loop {
            let outcome = write();
            if !matches!(&outcome, Err(Error::Storage { source, .. })
                if matches!(source.kind(), StorageFull | QuotaExceeded))
            {
                return outcome;
            }
            let files = self.others_than(&self.sparse_path(key)).unwrap_or_default();
            let older_half = &files[files.len() / 2..];
            let evicted =
                older_half.iter().filter(|(.., path)| fs::remove_file(path).is_ok()).count();
            if evicted == 0 {
                self.forget_sparse(key);
            }
            open_files::release_evicted();
            if evicted == 0 {
                return outcome;
            }
        }
    }

    /// The other cached files with their sizes on disk, most recently used first.
    fn others_than(&self, wanted: &Path) -> io::Result<Vec<(SystemTime, u64, PathBuf)>> {
        let mut files = Vec::new();
        for path in fs::read_dir(&self.folder)?.flatten().map(|entry| entry.path()) {
            let Ok((modified, length)) =
                path.metadata().and_then(|found| Ok((found.modified()?, room_of(&found))))
            else {
                continue;
            };
            match path.extension().and_then(|extension| extension.to_str()) {
                Some(COMPLETE | SPARSE) if path != wanted => files.push((modified, length, path)),
                Some(PARTIAL) if modified.elapsed().is_ok_and(|age| age > ABANDONED_AFTER) => {
                    drop(fs::remove_file(path))
                }
                _ => {}
            }
        }
        files.sort_unstable_by(|a, b| b.cmp(a));
        Ok(files)
    }

    /// Evicts the files used longest ago, until one that takes `used` bytes fits. One that is
    /// larger than the whole cache stays until the next comes.
    fn make_room(&self, wanted: &Path, mut used: u64) -> io::Result<()> {
        let files = self.others_than(wanted)?;
        let unused = rustix::fs::statvfs(&self.folder).ok().filter(|disk| disk.f_blocks > 0);
        let unused = unused.map_or(u64::MAX, |disk| disk.f_bavail.saturating_mul(disk.f_frsize));
        let possible = files
            .iter()
            .map(|(_, length, _)| *length)
            .chain([used])
            .fold(unused, u64::saturating_add);
        let limit = self.limit.min(possible - possible / SPARE_DIVISOR);
        for (_, length, path) in files {
            used += length;
            if used > limit {
                fs::remove_file(path).ok();
            }
        }
        if used > limit {
            open_files::release_evicted();
        }
        // Other processes add files too, and a full cache is not measured for every block.
        self.allowance.store(limit.saturating_sub(used).clamp(limit / 256, limit / 32), Relaxed);
        Ok(())
    }
}
