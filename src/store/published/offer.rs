//! A collection's files as they stand, for a server to hand out.

use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::archive::DataFile;
use crate::store::Snapshot;
use crate::store::published::entry::{Entry, line_of};
use crate::{Error, Result};

/// An archive or an index, as bytes. Whoever receives them checks them.
pub(crate) struct StoredFile {
    file: DataFile,
    path: PathBuf,
    pub length: u64,
}

impl StoredFile {
    pub fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let file = match &self.file {
            DataFile::Whole(file) => file,
            DataFile::Sparse { copy, fetch, .. } => fetch.want(range.clone()).map(|()| copy)?,
        };
        let mut bytes = vec![0; (range.end - range.start) as usize];
        let read = file.read_exact_at(&mut bytes, range.start);
        read.map(|()| bytes).map_err(|source| Error::Storage {
            action: "read",
            path: self.path.clone(),
            source,
        })
    }
}

impl Snapshot {
    pub(crate) fn offered_entry(&self) -> Result<Vec<u8>> {
        self.check_holds_nothing_removed()?;
        Ok(line_of(&Entry::of(self.manifest())?))
    }

    /// None unless this very state lists it: a file that was replaced may hold anything.
    pub(crate) fn offered_file(&self, name: &str) -> Result<Option<StoredFile>> {
        self.check_holds_nothing_removed()?;
        let Some(layer) = self.manifest().layer_with(name) else { return Ok(None) };
        match self.place().open(layer, name) {
            Err(Error::ContentRemoved) => Ok(None),
            opened => opened
                .map(|(file, path)| Some(StoredFile { file, path, length: layer.length_of(name) })),
        }
    }
}
