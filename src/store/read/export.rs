//! Writes a version out as files, or as a tar.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use super::bulk::in_batches;
use crate::parallel::map_in_order;
use crate::store::types::Progress;
use crate::store::{Entry, Link, Snapshot, Version};
use crate::{Document, Error, Result};

/// Longer documents are streamed into a tar, not read ahead. A higher limit takes more memory.
const MAX_READ_AHEAD_BYTES: u64 = 4 << 20;

/// System folders at the root of a new volume. A folder with only these counts as empty.
const VOLUME_FOLDERS: [&str; 6] = [
    "lost+found",
    ".fseventsd",
    ".Spotlight-V100",
    ".Trashes",
    "System Volume Information",
    "$RECYCLE.BIN",
];

impl Snapshot {
    /// Writes a version's documents and links into a folder that is new or empty. After an error,
    /// nothing is left of them. Nothing is written through a link.
    pub fn export(&self, version: &Version, folder: impl AsRef<Path>) -> Result<()> {
        self.export_with(version, folder.as_ref(), &mut |_, _| {}, &mut Err)
    }

    /// `on_failed_link` decides whether a link that cannot be made is an error.
    pub(crate) fn export_with(
        &self,
        version: &Version,
        folder: &Path,
        progress: Progress<'_>,
        on_failed_link: &mut dyn FnMut(Error) -> Result<()>,
    ) -> Result<()> {
        let failed =
            |source| Error::Storage { action: "export to", path: folder.to_owned(), source };
        let existed = folder.exists();
        fs::create_dir_all(folder).map_err(failed)?;
        // In an empty folder there is no link that a path could follow out of it.
        for entry in fs::read_dir(folder).map_err(failed)? {
            let name = entry.map_err(failed)?.file_name();
            let own = name.to_str().filter(|name| VOLUME_FOLDERS.contains(name));
            if own.map_or(Ok(true), |name| self.has_path(version.number, name))? {
                return Err(failed(io::ErrorKind::DirectoryNotEmpty.into()));
            }
        }
        let (mut made, mut done) = (BTreeSet::new(), 0);
        let written = self.entries(version).collect::<Result<Vec<_>>>().and_then(|mut entries| {
            let links = self.links(version)?;
            let paths =
                entries.iter().map(|entry| &entry.path).chain(links.iter().map(|link| &link.path));
            made.extend(
                paths.filter_map(|path| path.split('/').next()).map(|top| folder.join(top)),
            );
            // Content is numbered in the order in which it is stored.
            entries.sort_by_key(|entry| entry.id);
            let write_all = |batch: Vec<Entry>| {
                batch.iter().map(|entry| self.export_one(version, entry, folder)).sum()
            };
            map_in_order(
                in_batches(entries, |entry| entry.content).into_iter(),
                || write_all,
                |length: u64| {
                    done += length;
                    progress(done, version.bytes);
                    Ok(())
                },
            )?;
            // Last, so that no document's path can lead through one.
            links.iter().try_for_each(|link| make_link(folder, link).or_else(&mut *on_failed_link))
        });
        if written.is_err() {
            for path in made {
                fs::remove_dir_all(&path).or_else(|_| fs::remove_file(&path)).ok();
            }
            if !existed {
                fs::remove_dir(folder).ok();
            }
        }
        written
    }

    /// Returns the document's length.
    fn export_one(&self, version: &Version, entry: &Entry, folder: &Path) -> Result<u64> {
        let (document, path) = (self.open(entry)?, folder.join(&entry.path));
        let failed = |source| Error::Storage { action: "write", path: path.clone(), source };
        let mode = self
            .keeps_attributes()
            .then(|| self.mode_in(version.number, &entry.path))
            .transpose()?;
        let file = create(&path, mode).or_else(|_| {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            create(&path, mode)
        });
        match document.write_to(file.map_err(failed)?) {
            Err(Error::Output(source)) => Err(failed(source)),
            written => written.map(|()| document.len()),
        }
    }

    /// Writes a version's documents and then its links as a tar, each with the version's time.
    pub fn export_tar(&self, version: &Version, out: impl Write) -> Result<()> {
        let mut tar = tar::Builder::new(CutOffWriter(Some(out)));
        let read = |entry: Entry| {
            let document = self.open(&entry)?;
            let mut text = (document.len() <= MAX_READ_AHEAD_BYTES).then(Vec::new);
            text.iter_mut().try_for_each(|text| document.write_to(text))?;
            Ok((entry, document, text))
        };
        let read_all = |batch: Vec<Entry>| batch.into_iter().map(read).collect::<Result<Vec<_>>>();
        let mut append = |(entry, document, text): (Entry, Document, Option<Vec<u8>>)| {
            let mut header = header_for(
                version,
                entry.content.length,
                self.mode_in(version.number, &entry.path)?,
            );
            let appended = match text {
                Some(text) => tar.append_data(&mut header, &entry.path, &text[..]),
                None => append_long(&mut tar, &mut header, &entry.path, &document),
            };
            appended.map_err(|error| error.downcast().unwrap_or_else(Error::Output))
        };
        let written = self.entries(version).collect::<Result<Vec<_>>>().and_then(|entries| {
            let batches = in_batches(entries, |entry| entry.content).into_iter();
            map_in_order(batches, || read_all, |batch| batch.into_iter().try_for_each(&mut append))
        });
        let written = written.and_then(|()| {
            self.links(version)?
                .iter()
                .try_for_each(|link| append_link(&mut tar, version, link).map_err(Error::Output))
        });
        if written.is_err() {
            tar.get_mut().0 = None;
        }
        written?;
        tar.into_inner().and_then(|mut out| out.flush()).map_err(Error::Output)
    }
}

/// The default mode is subject to the umask, since it may only mean that none was recorded.
#[cfg(unix)]
fn create(path: &Path, mode: Option<u32>) -> io::Result<File> {
    use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
    let file =
        File::options().write(true).create_new(true).mode(mode.unwrap_or(0o666)).open(path)?;
    if let Some(mode) = mode.filter(|&mode| mode != crate::store::PLAIN_MODE) {
        // Some file systems have no modes.
        file.set_permissions(fs::Permissions::from_mode(mode)).ok();
    }
    Ok(file)
}

#[cfg(not(unix))]
fn create(path: &Path, _: Option<u32>) -> io::Result<File> {
    File::create_new(path)
}

fn make_link(folder: &Path, link: &Link) -> Result<()> {
    let path = folder.join(&link.path);
    let make = || {
        // Where letter case is ignored, one of its folders may be the name of another link.
        for (end, _) in link.path.match_indices('/') {
            let parent = folder.join(&link.path[..end]);
            if !parent.symlink_metadata().is_ok_and(|found| found.is_dir()) {
                fs::create_dir(parent)?;
            }
        }
        #[cfg(unix)]
        return std::os::unix::fs::symlink(&link.target, &path);
        #[cfg(not(unix))]
        return Err(io::ErrorKind::Unsupported.into());
    };
    make().map_err(|source| Error::Storage {
        action: "make the symbolic link",
        path: path.clone(),
        source,
    })
}

fn header_for(version: &Version, length: u64, mode: u32) -> tar::Header {
    let mut header = tar::Header::new_gnu();
    header.set_size(length);
    header.set_mode(mode);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(version.time);
    header
}

/// Not `Builder::append_link`, which normalizes the target: that must be kept byte for byte.
fn append_link(
    tar: &mut tar::Builder<impl Write>,
    version: &Version,
    link: &Link,
) -> io::Result<()> {
    let mut header = header_for(version, 0, 0o777);
    let target = link.target.as_os_str().as_encoded_bytes();
    header.set_entry_type(tar::EntryType::Symlink);
    if header.set_link_name_literal(target).is_err() {
        let mut long = header_for(version, target.len() as u64 + 1, 0o644);
        long.set_entry_type(tar::EntryType::GNULongLink);
        tar.append_data(&mut long, "@LongLink", io::Read::chain(target, &[0][..]))?;
        header.set_link_name_literal(&target[..100])?;
    }
    tar.append_data(&mut header, &link.path, io::empty())
}

/// Writes the member's bytes itself, so that they are read on all cores and checked.
fn append_long(
    tar: &mut tar::Builder<impl Write>,
    header: &mut tar::Header,
    path: &str,
    document: &Document,
) -> io::Result<()> {
    tar.append_data(header, path, io::empty())?;
    document.write_to(tar.get_mut())?;
    let padding = document.len().next_multiple_of(512) - document.len();
    tar.get_mut().write_all(&[0; 512][..padding as usize])
}

/// A builder ends its tar when dropped. Cutting it off keeps a failed export from looking whole.
struct CutOffWriter<W>(Option<W>);

impl<W: Write> Write for CutOffWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.as_mut().map_or(Ok(0), |out| out.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.as_mut().map_or(Ok(()), Write::flush)
    }
}
