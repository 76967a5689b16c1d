//! Writes a version out as files, or as a tar.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use super::compact::Progress;
use super::{Snapshot, Version};
use crate::{Error, Result};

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
        let mut made = std::collections::BTreeSet::new();
        let mut done = 0;
        let written = self.entries(version).try_for_each(|entry| {
            let (entry, document) =
                entry.and_then(|entry| Ok((entry.clone(), self.open(&entry)?)))?;
            made.extend(entry.path.split('/').next().map(|top| folder.join(top)));
            let path = folder.join(&entry.path);
            let failed = |source| Error::Storage { action: "write", path: path.clone(), source };
            path.parent().map_or(Ok(()), fs::create_dir_all).map_err(failed)?;
            document.write_to(File::create_new(&path).map_err(failed)?).map_err(
                |error| match error {
                    Error::Output(source) => failed(source),
                    error => error,
                },
            )?;
            done += document.len();
            progress(done, version.bytes);
            Ok(())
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

    /// Writes a version's documents as a tar, each with mode 644 and the version's time.
    pub fn export_tar(&self, version: &Version, out: impl Write) -> Result<()> {
        let mut tar = tar::Builder::new(Fuse(Some(out)));
        let written = self.entries(version).try_for_each(|entry| {
            let entry = entry?;
            let mut header = tar::Header::new_gnu();
            header.set_size(entry.content.length);
            header.set_mode(0o644);
            header.set_uid(0);
            header.set_gid(0);
            header.set_mtime(version.time);
            let appended = tar.append_data(&mut header, &entry.path, self.open(&entry)?.reader());
            appended.map_err(|error| error.downcast().unwrap_or_else(Error::Output))
        });
        if written.is_err() {
            tar.get_mut().0 = None;
        }
        written?;
        tar.into_inner().and_then(|mut out| out.flush()).map_err(Error::Output)
    }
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
