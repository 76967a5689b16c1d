//! Paths as a tree: what is directly in a folder, and the versions that changed anything under it.

use super::listing::{Paths, walk};
use crate::Result;
use crate::store::{Entry, Snapshot, Version};

/// Something directly in a folder.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Child {
    /// A document.
    Document(Entry),
    /// A folder that holds documents. Its path ends in `/`.
    Folder(String),
}

/// What the paths under a folder start with.
pub(crate) fn prefix_of(folder: &str) -> String {
    match folder.trim_end_matches('/') {
        "" => String::new(),
        folder => format!("{folder}/"),
    }
}

impl Snapshot {
    /// The documents under a folder, at any depth, in the byte order of their paths.
    pub fn entries_under<'a>(
        &'a self,
        version: &Version,
        folder: &str,
    ) -> impl Iterator<Item = Result<Entry>> + use<'a> {
        self.entries_from(version.number, &prefix_of(folder), "")
    }

    /// What is directly in a folder, or with `""` at the top, in the byte order of the paths.
    pub fn children<'a>(
        &'a self,
        version: &Version,
        folder: &str,
    ) -> impl Iterator<Item = Result<Child>> + use<'a> {
        self.children_from(version.number, prefix_of(folder), String::new())
    }

    /// Groups paths by their next component after `prefix`, skipping those that sort before
    /// `first`.
    pub(crate) fn children_from(
        &self,
        version: u64,
        prefix: String,
        first: String,
    ) -> impl Iterator<Item = Result<Child>> {
        let mut next = Some(first);
        std::iter::from_fn(move || {
            let entry = self.entries_from(version, &prefix, &next.take()?).next()?;
            Some(entry.map(|entry| match entry.path[prefix.len()..].find('/') {
                Some(slash) => {
                    let folder = &entry.path[..prefix.len() + slash];
                    // "0" is the character after the slash.
                    next = Some(format!("{folder}0"));
                    Child::Folder(format!("{folder}/"))
                }
                None => {
                    next = Some(format!("{}\0", entry.path));
                    Child::Document(entry)
                }
            }))
        })
    }

    /// The numbers of the versions that added, changed or removed a document, or one under a
    /// folder, oldest first. With `""`, those of all versions.
    pub fn versions_changing(&self, path: &str) -> Result<Vec<u64>> {
        let (prefix, mut numbers) = (prefix_of(path), Vec::new());
        if prefix.is_empty() {
            for layer in self.layers() {
                numbers.extend(layer.query(|index| index.numbers_in(0..u64::MAX))?);
            }
            return Ok(numbers);
        }
        let name = path.trim_end_matches('/');
        let wanted = walk(Paths::new(self, name, ""), |_, found| {
            Ok((found.path == path || found.path.starts_with(&prefix)).then_some(found.rows))
        });
        for rows in wanted {
            for (layer, row) in rows? {
                for change in layer.query(|index| index.changes(row, 0))? {
                    numbers.push(change.map_err(|fault| layer.damaged(fault))?.0);
                }
            }
        }
        if numbers.is_empty() {
            return Err(self.no_such_path(path, None));
        }
        numbers.sort_unstable();
        numbers.dedup();
        Ok(numbers)
    }
}
