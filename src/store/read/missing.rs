//! The error for a path that is no document.

use super::attributes::target_path;
use crate::Error;
use crate::store::Snapshot;
use crate::store::layout::index::Attribute;

impl Snapshot {
    /// The error for a path that one version lacks, or with `None` every version. It says so if
    /// the path is a link, or leads through one.
    pub(in crate::store) fn no_such_path(&self, path: &str, version: Option<u64>) -> Error {
        let folders = path.match_indices('/').map(|(end, _)| &path[..end]);
        let hint = [path].into_iter().chain(folders).find_map(|part| {
            // Failing to make the hint must not hide the error itself.
            let Ok(Attribute::Link(target)) = self.attribute(version.unwrap_or(u64::MAX), part)
            else {
                return None;
            };
            let subject = if part == path { "it".to_owned() } else { format!("{part:?}") };
            Some(format!("{subject} is a symbolic link to {:?}", target_path(&target)))
        });
        Error::NoSuchPath { path: path.to_owned(), version, hint }
    }
}
