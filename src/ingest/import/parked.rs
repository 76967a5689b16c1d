//! The files of a tar's earlier entries. They wait for its end, since it may yet add to them or
//! link to them, and a whole history of them may have to go to disk.

use std::ops::Range;

use crate::ingest::pending::{Pending, TreeEntry};
use crate::mapped::{PathList, Spill};

pub(super) struct Parked {
    files: PathList<TreeEntry>,
    /// In the same order, the name of each in the tar. It is empty if that is its path.
    sources: PathList<()>,
}

impl Parked {
    pub fn new(spill: &Spill) -> Self {
        Self { files: PathList::new(spill), sources: PathList::new(spill) }
    }

    /// Takes a version's files, and returns where they are.
    pub fn park(&mut self, version: &mut Pending) -> Range<usize> {
        let (start, sources) = (self.files.len(), std::mem::take(&mut version.sources));
        for (path, held) in std::mem::take(&mut version.files) {
            self.sources.push(sources.get(&path).map_or("", String::as_str), ());
            self.files.push(&path, held);
        }
        start..self.files.len()
    }

    pub fn find(&self, files: Range<usize>, path: &str) -> Option<usize> {
        self.files.find(files, path)
    }

    /// Puts copies of these files into a version.
    pub fn restore(&self, files: impl IntoIterator<Item = usize>, version: &mut Pending) {
        for file in files {
            let (path, source) = (self.files.path(file), self.sources.path(file));
            version.files.insert(path.to_owned(), self.files[file].clone());
            version.sources.extend((!source.is_empty()).then(|| (path.into(), source.into())));
        }
    }
}
