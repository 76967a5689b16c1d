//! Writes an export as files.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::contents::{Export, Member};
use crate::parallel::{CORES, map_in_order_on};
use crate::store::read::bulk::in_batches;
use crate::store::types::Progress;
use crate::store::{Link, Snapshot, Version};
use crate::{Error, Result};

/// System folders at the root of a new volume. A folder with only these counts as empty.
pub(super) const VOLUME_FOLDERS: [&str; 6] = [
    "lost+found",
    ".fseventsd",
    ".Spotlight-V100",
    ".Trashes",
    "System Volume Information",
    "$RECYCLE.BIN",
];

impl Snapshot {
    /// Writes a whole version into a folder, as [`Export::to_folder`] does.
    pub fn export(&self, version: &Version, folder: impl AsRef<Path>) -> Result<()> {
        Export::new(self, version, "")?.to_folder(folder)
    }
}

impl Export {
    /// Writes the documents and links into a folder that is new or empty. After an error, nothing
    /// is left of them. Nothing is written through a link.
    pub fn to_folder(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.to_folder_with(folder.as_ref(), &mut |_, _| {}, &mut Err)
    }

    /// `on_failed_link` decides whether a link that cannot be made is an error.
    pub(crate) fn to_folder_with(
        &self,
        folder: &Path,
        progress: Progress<'_>,
        on_failed_link: &mut dyn FnMut(Error) -> Result<()>,
    ) -> Result<()> {
        let failed =
            |source| Error::Storage { action: "export to", path: folder.to_owned(), source };
        self.check_prefix()?;
        let existed = folder.exists();
        fs::create_dir_all(folder).map_err(failed)?;
        let tops = self.top_names();
        // In an empty folder there is no link that a path could follow out of it.
        for entry in fs::read_dir(folder).map_err(failed)? {
            let name = entry.map_err(failed)?.file_name();
            if !name.to_str().is_some_and(|it| VOLUME_FOLDERS.contains(&it) && !tops.contains(it)) {
                return Err(failed(io::ErrorKind::DirectoryNotEmpty.into()));
            }
        }
        // What an update recorded of an earlier folder of this name no longer holds.
        self.record_of(folder).and_then(fs::remove_file).ok();

        let write = |member: &Member| {
            let path = folder.join(&member.entry.path);
            let file = self.create(&path, member.mode).or_else(|_| {
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                self.create(&path, member.mode)
            });
            self.fill(file, member, &path)
        };
        // Links come last, so that no document's path can lead through one.
        let written = write_all(&self.members, *CORES, progress, write).and_then(|_| {
            let make = |link| make_link(folder, link).or_else(&mut *on_failed_link);
            self.links.iter().try_for_each(make)
        });
        if written.is_err() {
            for path in tops.into_iter().map(|top| folder.join(top)) {
                fs::remove_dir_all(&path).or_else(|_| fs::remove_file(&path)).ok();
            }
            if !existed {
                fs::remove_dir(folder).ok();
            }
        }
        written
    }

    pub(super) fn top_names(&self) -> BTreeSet<&str> {
        let documents = self.members.iter().map(|member| &member.entry.path);
        let paths = documents.chain(self.links.iter().map(|link| &link.path));
        let mut tops = BTreeSet::new();
        paths.filter_map(|path| path.split('/').next()).for_each(|top| _ = tops.insert(top));
        tops
    }

    /// Where an update of a folder records what it wrote.
    pub(super) fn record_of(&self, folder: &Path) -> io::Result<PathBuf> {
        let digest = Sha256::digest(folder.canonicalize()?.as_os_str().as_encoded_bytes());
        Ok(self.cache_folder.join("exports").join(hex::encode(&digest[..16])))
    }

    /// The default mode is subject to the umask, since it may only mean that none was recorded.
    #[cfg(unix)]
    pub(super) fn create(&self, path: &Path, mode: u32) -> io::Result<File> {
        use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
        let first = if self.snapshot.keeps_attributes() { mode } else { 0o666 };
        let file = File::options().write(true).create_new(true).mode(first).open(path)?;
        if mode != crate::store::PLAIN_MODE {
            // Some file systems have no modes.
            file.set_permissions(fs::Permissions::from_mode(mode)).ok();
        }
        Ok(file)
    }

    #[cfg(not(unix))]
    pub(super) fn create(&self, path: &Path, _: u32) -> io::Result<File> {
        File::create_new(path)
    }

    /// Writes a member's text to a new file, which errors call `path`.
    pub(super) fn fill(&self, file: io::Result<File>, member: &Member, path: &Path) -> Result<()> {
        let failed = |source| Error::Storage { action: "write", path: path.to_owned(), source };
        match self.snapshot.open(&member.entry)?.write_to(file.map_err(failed)?) {
            Err(Error::Output(source)) => Err(failed(source)),
            written => written,
        }
    }
}

/// Runs `write` on some threads, in the order in which the members are stored.
pub(super) fn write_all<'a, T: Send>(
    members: impl IntoIterator<Item = &'a Member>,
    threads: usize,
    progress: Progress<'_>,
    write: impl Fn(&'a Member) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut members = Vec::from_iter(members);
    members.sort_by_key(|member| member.entry.id);
    let bytes_of = |all: &[&Member]| all.iter().map(|it| it.entry.content.length).sum::<u64>();
    let (mut results, mut done, total) = (Vec::new(), 0, bytes_of(&members));
    let write_batch = |batch: Vec<&'a Member>| {
        Ok((bytes_of(&batch), batch.into_iter().map(&write).collect::<Result<Vec<_>>>()?))
    };
    let take = |(length, written): (u64, Vec<T>)| {
        done += length;
        progress(done, total);
        results.extend(written);
        Ok(())
    };
    let batches = in_batches(members, |member| member.entry.content);
    map_in_order_on(threads, batches.into_iter(), || write_batch, take).map(|()| results)
}

/// Makes the folders that lead to a path. Fails with `AlreadyExists` if one of their names is that
/// of a file or a link, as can happen where letter case is ignored.
pub(super) fn make_parents(folder: &Path, path: &str) -> io::Result<()> {
    for (end, _) in path.match_indices('/') {
        let parent = folder.join(&path[..end]);
        let is_folder = || parent.symlink_metadata().is_ok_and(|found| found.is_dir());
        if !is_folder() {
            // Another thread may be making it too.
            fs::create_dir(&parent).or_else(|error| is_folder().then_some(()).ok_or(error))?;
        }
    }
    Ok(())
}

#[cfg(unix)]
pub(super) use std::os::unix::fs::symlink;

#[cfg(not(unix))]
pub(super) fn symlink(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

fn make_link(folder: &Path, link: &Link) -> Result<()> {
    let path = folder.join(&link.path);
    let made = make_parents(folder, &link.path).and_then(|()| symlink(&link.target, &path));
    made.map_err(|source| Error::Storage { action: "make the symbolic link", path, source })
}
