//! A collection's files as they stand, for a server to hand out.

use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::archive::{DataFile, Part};
use crate::store::Snapshot;
use crate::store::layout::manifest::{LayerRef, Manifest};
use crate::store::published::entry::{PublishedEntry, line_of};
use crate::{Archive, Error, Result};

type RangeCheck = Box<dyn Fn(&Range<u64>) -> Result<()> + Send + Sync>;

/// An archive or an index, as bytes. Whoever receives them checks them.
pub(crate) struct StoredFile {
    file: DataFile,
    path: PathBuf,
    /// Set for a sparse copy, whose corrupt bytes are fetched again only when a check fails.
    check: Option<RangeCheck>,
    pub length: u64,
}

impl StoredFile {
    pub fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let file = match &self.file {
            DataFile::Whole(file) => file,
            DataFile::Sparse { copy, fetch, .. } => fetch.want(range.clone()).map(|()| copy)?,
        };
        self.check.iter().try_for_each(|check| check(&range))?;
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
        Ok(line_of(&PublishedEntry::of(self.manifest())?))
    }

    /// None unless this snapshot lists the file, since a replaced one may hold removed content.
    pub(crate) fn offered_file(&self, name: &str) -> Result<Option<StoredFile>> {
        self.check_holds_nothing_removed()?;
        let Some(layer) = self.manifest().layer_with(name) else { return Ok(None) };
        let open = || {
            let (file, path) = self.place().open(layer, name)?;
            let check =
                matches!(file, DataFile::Sparse { .. }).then(|| self.range_check(layer, name));
            Ok(StoredFile { file, path, check: check.transpose()?, length: layer.length_of(name) })
        };
        match open() {
            Err(Error::ContentRemoved) => Ok(None),
            opened => opened.map(Some),
        }
    }

    fn range_check(&self, layer: &LayerRef, name: &str) -> Result<RangeCheck> {
        let (file, path) = self.place().open(layer, name)?;
        let Some((body, format)) = layer.sole_part_of(name) else {
            let archive = Archive::from_data(file, &path, None)?;
            return Ok(Box::new(move |range| archive.check_range(range)));
        };
        let part = Part::of_file(file, body, format, &path)?;
        Ok(Box::new(move |range| part.check_range(range).map_err(|fault| fault.in_file(&path))))
    }
}

impl Manifest {
    fn layer_with(&self, file: &str) -> Option<&LayerRef> {
        self.layers.iter().find(|layer| layer.files().any(|name| name == file))
    }
}
