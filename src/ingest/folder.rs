//! Folders.

use std::fs::{File, Metadata};
use std::io::Read;
use std::path::Path;
use std::time::UNIX_EPOCH;

use walkdir::{DirEntry, FileType, WalkDir};

use super::Imported;
use super::batch::{Batch, Pending};
use super::job::{read_tree, unreadable, utf8};
use crate::store::{NewVersion, names};
use crate::{Error, Result};

/// How often a file that changes while it is read is tried.
const READS: usize = 3;

fn modified(metadata: &Metadata) -> Option<u64> {
    Some(metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?.as_secs())
}

fn readable(entry: Result<DirEntry, walkdir::Error>, root: &Path) -> Result<DirEntry> {
    entry.map_err(|error| {
        let path = error.path().unwrap_or(root).to_owned();
        unreadable(&path)(error.into_io_error().unwrap_or(std::io::ErrorKind::Other.into()))
    })
}

/// Why an entry is left out, if it is.
fn unstorable(batch: &Batch<'_>, path: &Path, kind: FileType) -> Option<&'static str> {
    let is_store = || {
        let store = batch.store_location().canonicalize().ok();
        store.is_some_and(|store| {
            path.file_name() == store.file_name() && path.canonicalize().ok() == Some(store)
        })
    };
    match kind {
        _ if kind.is_symlink() => Some("a symbolic link"),
        _ if kind.is_dir() => is_store().then_some("the store itself"),
        _ => (!kind.is_file()).then_some("a special file"),
    }
}

pub(super) fn read_version(
    batch: &mut Batch<'_>,
    root: &Path,
    version: &mut Pending,
) -> Result<()> {
    let mut walk = WalkDir::new(root).min_depth(1).sort_by_file_name().into_iter();
    while let Some(entry) = walk.next() {
        let entry = readable(entry, root)?;
        let (path, is_folder) = (entry.path(), entry.file_type().is_dir());
        let relative = path.strip_prefix(root).unwrap_or(path);
        let wanted = batch.wants(&relative.to_string_lossy());
        let empty = || {
            (is_folder && path.read_dir().is_ok_and(|mut e| e.next().is_none()))
                .then_some("an empty folder")
        };
        if let Some(what) = unstorable(batch, path, entry.file_type()).or_else(empty) {
            if wanted {
                batch.skip(&path.to_string_lossy(), what);
            }
            if is_folder {
                walk.skip_current_dir();
            }
        } else if wanted && !is_folder {
            let name = utf8(relative.to_owned())?;
            names::check_path(&name)?;
            read_file(batch, path, &name, version)?;
        }
    }
    Ok(())
}

/// Never stores a mixture of two states of the file, as far as its size and time can tell.
pub(super) fn read_file(
    batch: &mut Batch<'_>,
    path: &Path,
    name: &str,
    version: &mut Pending,
) -> Result<()> {
    for _ in 0..READS {
        let file = File::open(path).map_err(unreadable(path))?;
        let before = file.metadata().map_err(unreadable(path))?;
        // A file that grows as fast as it is read would never end. Files in /proc claim to be empty.
        let limit = if before.len() > 0 { before.len() + 1 } else { u64::MAX };
        let content =
            batch.store(name, (&file).take(limit)).map_err(|error| error.reading(path))?;
        let after = file.metadata().map_err(unreadable(path))?;
        let state = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        if content.length < limit && state(&before) == state(&after) {
            version.put(name, content, modified(&after));
            return Ok(());
        }
    }
    let reason = format!("{path:?} kept changing while it was read; try again when it is at rest");
    Err(Error::BadSource { reason })
}

pub(super) fn import(mut batch: Batch<'_>, root: &Path) -> Result<Imported> {
    let mut entries = Vec::new();
    for entry in WalkDir::new(root).min_depth(1).max_depth(1) {
        let entry = readable(entry, root)?;
        match unstorable(&batch, entry.path(), entry.file_type()) {
            Some(what) => batch.skip(&entry.path().to_string_lossy(), what),
            None => entries.push((utf8(entry.file_name().into())?, entry.into_path())),
        }
    }
    entries.sort_by(|(a, _), (b, _)| natural_order(a, b));
    for (label, path) in entries {
        if batch.is_new(&label)? {
            let mut version = Pending::new(NewVersion::empty().label(label));
            read_tree(&mut batch, &path, &mut version)?;
            batch.push(version.into_dated_version())?;
            if batch.is_full() {
                batch.commit()?;
            }
        }
    }
    batch.finish()
}

pub(super) fn natural_order(a: &str, b: &str) -> std::cmp::Ordering {
    alphanumeric_sort::compare_str(a, b).then_with(|| a.cmp(b))
}
