//! What is in an export only while it is being updated: a lock, a journal, and unfinished files.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::disk::{Listings, failed, mode_of};
use super::record::{self, States};
use super::state::State;
use crate::Result;
use crate::store::export::folder::make_parents;

pub(super) const WORK_FOLDER: &str = ".gcis-update";
const JOURNAL: &str = "journal";

/// Where a path's new file is made. It is beside the old one, to get that folder's group and file
/// system, and its name follows from the path, so that the journal leads to it.
pub(super) fn temporary_of(path: &str) -> String {
    let folder = &path[..path.rfind('/').map_or(0, |slash| slash + 1)];
    format!("{folder}{WORK_FOLDER}-{}", hex::encode(&Sha256::digest(path)[..8]))
}

/// It goes when it is dropped, unless it holds a journal.
pub(super) struct WorkFolder {
    path: PathBuf,
    /// The journal of an update that was interrupted: the old and new states of its paths.
    pub interrupted: States,
    _lock: File,
}

impl WorkFolder {
    /// Clears away the unfinished files of an update that was killed.
    pub fn open(folder: &Path) -> Result<Self> {
        let lock = || {
            let lock = fs::create_dir_all(folder).and_then(|()| File::open(folder))?;
            // Some file systems have no locks.
            match lock.try_lock() {
                Err(TryLockError::WouldBlock) => Err(io::Error::new(
                    io::ErrorKind::ResourceBusy,
                    "another update is at work there",
                )),
                _ => Ok(lock),
            }
        };
        let (lock, path) = (lock().map_err(failed("update", folder))?, folder.join(WORK_FOLDER));
        make_parents(folder, &format!("{WORK_FOLDER}/")).map_err(failed("work in", &path))?;
        let ((), interrupted) = record::load(&path.join(JOURNAL)).unwrap_or_default();
        let (work, mut listings) = (Self { path, interrupted, _lock: lock }, Listings::new(folder));
        let temporaries =
            work.interrupted.chunk_by(|a, b| a.0 == b.0).map(|it| temporary_of(&it[0].0));
        for name in temporaries {
            if listings.type_of(&name)?.is_some() {
                fs::remove_file(folder.join(&name))
                    .map_err(failed("remove", &folder.join(&name)))?;
            }
        }
        // A journal that was not finished.
        for name in listings.names_in(WORK_FOLDER)?.keys() {
            if name.as_encoded_bytes().starts_with(b".tmp") {
                fs::remove_file(work.path.join(name)).ok();
            }
        }
        Ok(work)
    }

    /// The permission bits that the umask lets through, as a new folder shows them.
    pub fn allowed_mode(&self) -> Result<u32> {
        self.path.metadata().map(|found| mode_of(&found)).map_err(failed("work in", &self.path))
    }

    /// With no states, the journal goes.
    pub fn save_journal(&self, states: Vec<(&str, &State)>) -> Result<()> {
        let path = self.path.join(JOURNAL);
        let saved = match states.is_empty() {
            true if path.exists() => fs::remove_file(&path),
            true => Ok(()),
            false => record::save(&path, (), states),
        };
        saved.map_err(failed("write", &path))
    }
}

impl Drop for WorkFolder {
    fn drop(&mut self) {
        fs::remove_dir(&self.path).ok();
    }
}
