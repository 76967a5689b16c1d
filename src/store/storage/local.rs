//! A store in a folder. It needs hard links, and an `fsync` that works on files and folders.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::{Check, Created, Storage, Upload};
use crate::store::random::random;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::store) enum Step {
    MakeFolder,
    Create,
    Write,
    Sync,
    Link,
    Delete,
}

/// Sees each step before it is taken, and may fail it.
pub(in crate::store) type Watcher = Box<dyn Fn(Step, &Path) -> io::Result<()> + Send + Sync>;

pub(in crate::store) struct Local {
    pub root: PathBuf,
    /// Crash tests set this.
    pub watcher: Option<Watcher>,
}

fn failed(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |source| Error::Storage { action, path: path.to_owned(), source }
}

fn found<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl Local {
    fn step<T>(
        &self,
        step: Step,
        path: &Path,
        take: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<T> {
        self.watcher.as_ref().map_or(Ok(()), |watcher| watcher(step, path))?;
        take()
    }

    fn write_synced(&self, path: &Path, content: Upload<'_>) -> io::Result<()> {
        let mut file = self.step(Step::Create, path, || File::create_new(path))?;
        self.step(Step::Write, path, || content.write_to(&mut file))?;
        self.step(Step::Sync, path, || file.sync_all())
    }

    fn sync_folder_of(&self, path: &Path) -> io::Result<()> {
        let folder = path.parent().unwrap_or(path);
        self.step(Step::Sync, folder, || File::open(folder)?.sync_all())
    }
}

impl Storage for Local {
    fn describe(&self, key: &str) -> PathBuf {
        if key.is_empty() { self.root.clone() } else { self.root.join(key) }
    }

    fn list(&self, folder: &str) -> Result<Vec<String>> {
        let path = self.describe(folder);
        let list = || match fs::read_dir(&path) {
            Err(error) if error.kind() == ErrorKind::NotADirectory && self.root.is_dir() => {
                Ok(Vec::new())
            }
            entries => {
                let entries = found(entries)?.into_iter().flatten();
                entries
                    .filter_map(|entry| entry.map(|e| e.file_name().into_string().ok()).transpose())
                    .collect()
            }
        };
        list().map_err(failed("list", &path))
    }

    fn lengths(&self, folder: &str) -> Result<HashMap<String, u64>> {
        let mut lengths = HashMap::new();
        for name in self.list(folder)? {
            let path = self.describe(folder).join(&name);
            let metadata = found(path.metadata()).map_err(failed("read", &path))?;
            lengths.extend(metadata.filter(fs::Metadata::is_file).map(|file| (name, file.len())));
        }
        Ok(lengths)
    }

    fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        let path = self.describe(key);
        found(fs::read(&path)).map_err(failed("read", &path))
    }

    fn open(&self, key: &str, _: u64, _: Check<'_>) -> Result<Option<File>> {
        self.open_uncached(key)
    }

    fn open_uncached(&self, key: &str) -> Result<Option<File>> {
        let path = self.describe(key);
        found(File::open(&path)).map_err(failed("open", &path))
    }

    fn exists(&self) -> bool {
        self.root.exists()
    }

    fn prepare(&self, folder: &str) -> Result<()> {
        let path = self.describe(folder);
        let prepare = || {
            self.step(Step::MakeFolder, &path, || fs::create_dir_all(&path))?;
            // Sync every ancestor: we, or a writer that then crashed, may just have created it.
            // Failures above the store's root are ignored, since those folders are not ours.
            let root = self.root.canonicalize()?;
            for folder in root.join(folder).ancestors() {
                match self.sync_folder_of(folder) {
                    Err(error)
                        if folder.starts_with(&root)
                            && error.kind() != ErrorKind::PermissionDenied =>
                    {
                        return Err(error);
                    }
                    _ => {}
                }
            }
            Ok(())
        };
        prepare().map_err(failed("create", &path))
    }

    fn put(&self, key: &str, content: Upload<'_>) -> Result<()> {
        let path = self.describe(key);
        let written = self.write_synced(&path, content).and_then(|()| self.sync_folder_of(&path));
        written.map_err(failed("write", &path))
    }

    fn replace(&self, key: &str, content: Upload<'_>) -> Result<()> {
        let (path, spare) =
            (self.describe(key), self.describe(&format!("{key}.{:x}.tmp", random())));
        let renamed = self
            .write_synced(&spare, content)
            .and_then(|()| self.step(Step::Link, &path, || fs::rename(&spare, &path)));
        let renamed = renamed.inspect_err(|_| _ = fs::remove_file(&spare));
        renamed.and_then(|()| self.sync_folder_of(&path)).map_err(failed("write", &path))
    }

    fn duplicate(&self, key: &str, _: u64, second: &str) -> Result<bool> {
        let path = self.describe(second);
        let link = || found(fs::hard_link(self.describe(key), &path));
        let linked = self.step(Step::Link, &path, link).map_err(failed("link", &path))?;
        self.sync_folder_of(&path).map_err(failed("sync", &path)).map(|()| linked.is_some())
    }

    fn create(&self, key: &str, content: &[u8], spare: &str) -> Result<Created> {
        let (path, spare_path) = (self.describe(key), self.describe(spare));
        let linked = self
            .write_synced(&spare_path, Upload::Bytes(content))
            .map(|()| self.step(Step::Link, &path, || fs::hard_link(&spare_path, &path)));
        self.delete(spare).ok();
        use ErrorKind::{
            AlreadyExists, NotFound, PermissionDenied, QuotaExceeded, StorageFull, Unsupported,
        };
        // On a network disk a link that reports a failure may have been made all the same.
        let created = match linked.map_err(failed("write", &spare_path))? {
            Ok(()) => Created::Yes,
            Err(error) => match error.kind() {
                AlreadyExists => Created::BySomebody,
                NotFound => return Ok(Created::No),
                StorageFull | QuotaExceeded => return Err(failed("link", &path)(error)),
                PermissionDenied | Unsupported => {
                    let advice =
                        "a store needs a file system with hard links, which FAT and exFAT lack";
                    let error = io::Error::new(error.kind(), format!("{error}; {advice}"));
                    return Err(failed("link", &path)(error));
                }
                _ => return Ok(Created::Unconfirmed(failed("link", &path)(error))),
            },
        };
        Ok(self
            .sync_folder_of(&path)
            .map_or_else(|error| Created::Unconfirmed(failed("sync", &path)(error)), |()| created))
    }

    fn delete(&self, key: &str) -> Result<()> {
        let path = self.describe(key);
        let deleted = self.step(Step::Delete, &path, || found(fs::remove_file(&path)));
        deleted.map(drop).map_err(failed("delete", &path))
    }

    /// On the store's own disk: the system's temporary folder is often memory.
    fn scratch(&self) -> Result<File> {
        let file = fs::create_dir_all(&self.root).and_then(|()| tempfile::tempfile_in(&self.root));
        file.map_err(failed("write to", &self.root))
    }
}
