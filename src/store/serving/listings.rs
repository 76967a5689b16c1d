//! What listings and reports need, beyond the library's interface.

use std::sync::Arc;

use crate::Result;
use crate::store::layout::index::ContentRow;
use crate::store::layout::place::is_misnamed_folder;
use crate::store::read::listing::{Paths, walk};
use crate::store::{Entry, Snapshot, Store, names};

impl Store {
    pub(crate) fn is_remote(&self) -> bool {
        self.storage.is_remote()
    }

    /// False if it is a folder that is not there.
    pub(crate) fn exists(&self) -> bool {
        self.storage.exists()
    }

    /// A sentence for each folder that holds a collection under a name that gcis cannot have given
    /// it, as after a renaming by hand. Nothing reaches such a collection.
    pub(crate) fn misnamed_folders(&self) -> Result<Vec<String>> {
        let mut folders = self.storage.list("")?;
        folders.retain(|folder| is_misnamed_folder(&*self.storage, folder));
        Ok(folders.iter().map(|folder| names::advice_on_folder(folder)).collect())
    }
}

impl Snapshot {
    /// The label and time of a version that an index refers to, so a missing one is damage.
    pub(crate) fn label_and_time(&self, number: u64) -> Result<(Option<String>, u64)> {
        let version = self.version_without_message(number)?;
        let version = version.ok_or_else(|| self.damaged("a change is of no version"))?;
        Ok((version.label, version.time))
    }

    /// The numbers of the versions that changed a document.
    pub(crate) fn history_numbers(&self, path: &str) -> Result<Vec<u64>> {
        Ok(self.changes_of(path)?.into_iter().map(|(_, version, _)| version).collect())
    }

    /// Every content that some version holds, as an entry with no path, in the order stored.
    pub(crate) fn contents(&self) -> Result<Vec<Entry>> {
        let mut contents = Vec::new();
        for layer in self.layers() {
            let rows = layer.query(|index| index.contents().collect::<Result<Vec<_>, _>>())?;
            contents.extend(rows.iter().filter(|row| !row.is_removed).map(ContentRow::entry));
        }
        Ok(contents)
    }

    /// As `entries_from`, but only the paths that are wanted.
    pub(crate) fn entries_where<'a, F: Fn(&str) -> bool>(
        &'a self,
        version: u64,
        [prefix, first]: [&str; 2],
        is_wanted: F,
    ) -> impl Iterator<Item = Result<Entry>> + use<'a, F> {
        walk(Paths::new(self, prefix, first), move |paths, found| match is_wanted(&found.path) {
            true => paths.entry_at(&found, version),
            false => Ok(None),
        })
    }

    /// Whether its indexes are fully downloaded, so that no later commit can take them away.
    pub(crate) fn is_whole(&self) -> bool {
        self.layers().iter().all(|layer| layer.index.is_whole())
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
