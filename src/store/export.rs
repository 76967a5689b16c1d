//! Writes a version out as files, or as a tar.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use super::bulk::in_batches;
use super::compact::Progress;
use super::{Entry, Snapshot, Version};
use crate::parallel::map_in_order;
use crate::{Document, Error, Result};

/// A longer document is read only when its turn in a tar comes.
const LONGEST_READ_AHEAD: u64 = 4 << 20;

impl Snapshot {
    /// Writes a version's documents into a folder that is new or empty. After an error, nothing
    /// is left of them.
    pub fn export(&self, version: &Version, folder: impl AsRef<Path>) -> Result<()> {
        self.export_with(version, folder.as_ref(), &mut |_, _| {})
    }

    pub(crate) fn export_with(
        &self,
        version: &Version,
        folder: &Path,
        progress: Progress<'_>,
    ) -> Result<()> {
        let failed =
            |source| Error::Storage { action: "export to", path: folder.to_owned(), source };
        let existed = folder.exists();
        fs::create_dir_all(folder).map_err(failed)?;
        // In an empty folder there is no link that a path could follow out of it.
        if fs::read_dir(folder).map_err(failed)?.next().is_some() {
            return Err(failed(io::ErrorKind::DirectoryNotEmpty.into()));
        }
        let (mut made, mut done) = (BTreeSet::new(), 0);
        let written = self.entries(version).collect::<Result<Vec<_>>>().and_then(|mut entries| {
            made.extend(
                entries
                    .iter()
                    .filter_map(|entry| entry.path.split('/').next())
                    .map(|top| folder.join(top)),
            );
            // Content is numbered in the order in which it is stored.
            entries.sort_by_key(|entry| entry.id);
            let write_all =
                |batch: Vec<Entry>| batch.iter().map(|entry| self.export_one(entry, folder)).sum();
            map_in_order(
                in_batches(entries, |entry| entry.content).into_iter(),
                || write_all,
                |length: u64| {
                    done += length;
                    progress(done, version.bytes);
                    Ok(())
                },
            )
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

    /// Returns its length.
    fn export_one(&self, entry: &Entry, folder: &Path) -> Result<u64> {
        let (document, path) = (self.open(entry)?, folder.join(&entry.path));
        let failed = |source| Error::Storage { action: "write", path: path.clone(), source };
        let file = File::create_new(&path).or_else(|_| {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            File::create_new(&path)
        });
        match document.write_to(file.map_err(failed)?) {
            Err(Error::Output(source)) => Err(failed(source)),
            written => written.map(|()| document.len()),
        }
    }

    /// Writes a version's documents as a tar, each with mode 644 and the version's time.
    pub fn export_tar(&self, version: &Version, out: impl Write) -> Result<()> {
        let mut tar = tar::Builder::new(Fuse(Some(out)));
        let read = |entry: Entry| {
            let document = self.open(&entry)?;
            let mut text = (document.len() <= LONGEST_READ_AHEAD).then(Vec::new);
            text.iter_mut().try_for_each(|text| document.write_to(text))?;
            Ok((entry, document, text))
        };
        let read_all = |batch: Vec<Entry>| batch.into_iter().map(read).collect::<Result<Vec<_>>>();
        let mut append = |(entry, document, text): (Entry, Document, Option<Vec<u8>>)| {
            let mut header = tar::Header::new_gnu();
            header.set_size(entry.content.length);
            header.set_mode(0o644);
            header.set_uid(0);
            header.set_gid(0);
            header.set_mtime(version.time);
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
        if written.is_err() {
            tar.get_mut().0 = None;
        }
        written?;
        tar.into_inner().and_then(|mut out| out.flush()).map_err(Error::Output)
    }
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
struct Fuse<W>(Option<W>);

impl<W: Write> Write for Fuse<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.as_mut().map_or(Ok(0), |out| out.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.as_mut().map_or(Ok(()), Write::flush)
    }
}
