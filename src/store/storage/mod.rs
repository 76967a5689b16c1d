//! Where a store's files are kept: a folder, an S3 bucket, or a host that they are read from.
//!
//! A store asks little of its storage. It lists, reads and deletes files, and creates a file only
//! if the name is free. No file is ever changed, so those few operations are enough for atomic
//! commits, and the rest of the store does not know which kind of storage it is on.

pub(super) mod cache_folder;
pub(super) mod failure_kind;
#[cfg(feature = "http")]
pub(super) mod http;
pub(super) mod local;
pub(crate) mod open_files;
#[cfg(feature = "http")]
pub(super) mod remote;
#[cfg(feature = "s3")]
pub(super) mod s3;
pub(crate) mod server;

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use crate::archive::DataFile;
use crate::{Error, Result};

/// Fails if a data file is damaged or incomplete.
pub(super) type Check<'a> = &'a dyn Fn(File) -> Result<()>;

/// Gives the error for a file that turns out to be gone while it is read.
pub(super) type Gone = Box<dyn Fn() -> Error + Send + Sync>;

#[derive(Clone, Copy)]
pub(super) enum Upload<'a> {
    Bytes(&'a [u8]),
    /// Sent from its start.
    File(&'a File),
}

impl Upload<'_> {
    pub fn write_to(self, file: &mut File) -> io::Result<()> {
        match self {
            Self::Bytes(bytes) => file.write_all(bytes),
            Self::File(mut source) => {
                source.rewind().and_then(|()| io::copy(&mut source, file)).map(drop)
            }
        }
    }
}

/// The outcome of create-if-absent. An error, by contrast, means that nothing was created.
pub(super) enum Created {
    Yes,
    /// Another writer was first.
    No,
    /// The file exists, perhaps from an earlier try of ours whose answer was lost.
    BySomebody,
    /// The file may or may not exist, or may not be durable.
    Unconfirmed(Error),
}

/// Files never change once written. Keys are relative, with `/` between folders.
pub(super) trait Storage: Send + Sync {
    /// How to name a key in a message.
    fn describe(&self, key: &str) -> PathBuf;

    /// The names directly in a folder, in any order; none if it does not exist. It must show
    /// every change that was acknowledged before the call.
    fn list(&self, folder: &str) -> Result<Vec<String>>;

    /// Like [`Self::list`], but only the files, with their lengths.
    fn lengths(&self, folder: &str) -> Result<HashMap<String, u64>>;

    /// Every key, if one listing of them all is cheaper than a listing of each folder.
    fn list_everything(&self) -> Result<Option<Vec<String>>> {
        Ok(None)
    }

    fn read(&self, key: &str) -> Result<Option<Vec<u8>>>;

    /// A local file with the key's content, to be mapped. A copy must pass `check`.
    fn open(&self, key: &str, length: u64, check: Check<'_>) -> Result<Option<File>>;

    /// What the storage holds now, whatever its length and whatever a cache has.
    fn open_uncached(&self, key: &str) -> Result<Option<File>>;

    /// As [`Self::open`], but the file may instead be fetched as it is read.
    fn open_sparse(
        &self,
        key: &str,
        length: u64,
        check: Check<'_>,
        _: Gone,
    ) -> Result<Option<DataFile>> {
        Ok(self.open(key, length, check)?.map(DataFile::Whole))
    }

    /// False if the store is known not to be there at all.
    fn exists(&self) -> bool {
        true
    }

    /// Whether a file that is open can still be lost, by being deleted before it is all fetched.
    fn is_remote(&self) -> bool {
        false
    }

    /// Whether it is read-only, and shows each collection by one entry that holds its manifest.
    fn is_published(&self) -> bool {
        false
    }

    /// Who does the writing, if that is not done through this storage.
    fn server(&self) -> Option<&dyn server::Server> {
        None
    }

    /// The status and the body that an HTTP host gives for a route under its address.
    fn get_route(&self, route: &str) -> Result<(u16, Vec<u8>)> {
        let source = io::Error::new(io::ErrorKind::Unsupported, "the store is not read over HTTP");
        Err(Error::Storage { action: "get", path: self.describe(route), source })
    }

    /// False once the local copy of a file has been evicted.
    fn is_cached(&self, _key: &str) -> bool {
        true
    }

    /// Readies a folder for its first file.
    fn prepare(&self, folder: &str) -> Result<()>;

    /// Durably writes a file that nothing refers to yet. A failure may leave a part of it.
    fn put(&self, key: &str, content: Upload<'_>) -> Result<()>;

    /// Durably and atomically overwrites a file. Only publishing, repair and leases do that.
    fn replace(&self, key: &str, content: Upload<'_>) -> Result<()>;

    /// Like [`Self::replace`], for a file served over HTTP. A folder ignores the `Cache-Control`.
    fn publish(&self, key: &str, content: Upload<'_>, _cache_control: &'static str) -> Result<()> {
        self.replace(key, content)
    }

    /// Durably links or copies a file of `length` bytes to `second`. False if it is not there.
    fn duplicate(&self, key: &str, length: u64, second: &str) -> Result<bool> {
        put_again(self, key, length, second)
    }

    /// Durably creates a whole file, unless the key exists. It may use `spare` on the way, and
    /// answers `No` if somebody deletes that.
    fn create(&self, key: &str, content: &[u8], spare: &str) -> Result<Created>;

    /// Succeeds too if the key is not there.
    fn delete(&self, key: &str) -> Result<()>;

    /// In any order, and in few requests if the storage can do that.
    fn delete_all(&self, keys: &[String]) -> Result<()> {
        keys.iter().try_for_each(|key| self.delete(key))
    }

    /// A local temporary file, which vanishes when closed.
    fn scratch(&self) -> Result<File>;

    fn scratch_folder(&self) -> PathBuf {
        self.describe("")
    }
}

/// Whether the file at `key` is exactly this `part` of the `original`.
pub(super) fn holds_same_bytes(
    storage: &dyn Storage,
    key: &str,
    mut original: &File,
    part: Range<u64>,
) -> Result<bool> {
    const CHUNK_BYTES: u64 = 1 << 20;
    let Some(stored) = storage.open_uncached(key)? else { return Ok(false) };
    original.seek(SeekFrom::Start(part.start)).map_err(Error::Input)?;
    let mut original = original.take(part.end - part.start);
    loop {
        let (mut expected, mut found) = (Vec::new(), Vec::new());
        original.by_ref().take(CHUNK_BYTES).read_to_end(&mut expected).map_err(Error::Input)?;
        // A file that the disk cannot read needs replacing as much as one that differs.
        if (&stored).take(CHUNK_BYTES).read_to_end(&mut found).is_err() || found != expected {
            return Ok(false);
        }
        if expected.is_empty() {
            return Ok(true);
        }
    }
}

/// Duplicates a file by downloading it and uploading it again.
fn put_again(
    storage: &(impl Storage + ?Sized),
    key: &str,
    length: u64,
    second: &str,
) -> Result<bool> {
    let check = |file: File| match file.metadata().map_err(Error::Input)?.len() == length {
        true => Ok(()),
        false => Err(Error::damaged(&storage.describe(key), "it is truncated")),
    };
    let Some(file) = storage.open(key, length, &check)? else { return Ok(false) };
    storage.put(second, Upload::File(&file)).map(|()| true)
}
