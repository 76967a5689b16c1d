//! What a path is in a version, and where it leads when symbolic links are followed.

use crate::Result;
use crate::store::layout::index::Attribute;
use crate::store::{Entry, Snapshot};

/// The most links followed in one path, as on Linux. This also ends a cycle.
const MOST_LINKS: usize = 40;

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Resolved {
    Document(Entry),
    /// Its own path, which is empty for the version itself.
    Folder(String),
}

impl Snapshot {
    /// Whether any document or link is under a path.
    pub(crate) fn is_folder(&self, version: u64, path: &str) -> Result<bool> {
        let prefix = format!("{path}/");
        Ok(self.entries_from(version, &prefix, "").next().transpose()?.is_some()
            || !self.links_under(version, &prefix)?.is_empty())
    }

    /// Whether it is a document, a link or a folder.
    pub(crate) fn has_path(&self, version: u64, path: &str) -> Result<bool> {
        Ok(self.find_entry(version, path)?.is_some()
            || self.attribute(version, path)?.is_link()
            || self.is_folder(version, path)?)
    }

    /// The folder of a path, at any depth, that is a link in the latest version.
    pub(crate) fn link_above<'a>(&self, path: &'a str) -> Result<Option<&'a str>> {
        for (end, _) in path.match_indices('/') {
            if self.attribute(self.last_version(), &path[..end])?.is_link() {
                return Ok(Some(&path[..end]));
            }
        }
        Ok(None)
    }

    /// None if nothing is there, or a link leads out of the version or in a circle.
    pub(crate) fn resolve(&self, version: u64, path: &str) -> Result<Option<Resolved>> {
        // No document is under a link, so most paths need no walk.
        if let Some(entry) = self.find_entry(version, path)? {
            return Ok(Some(Resolved::Document(entry)));
        }
        let parts_of = |path: &str| Vec::from_iter(path.rsplit('/').map(str::to_owned));
        let (mut walked, mut ahead, mut links) = (Vec::new(), parts_of(path), 0);
        while let Some(part) = ahead.pop() {
            match part.as_str() {
                "" | "." => continue,
                ".." if walked.pop().is_none() => return Ok(None),
                ".." => continue,
                _ => walked.push(part),
            }
            if let Attribute::Link(target) = self.attribute(version, &walked.join("/"))? {
                links += 1;
                match str::from_utf8(&target) {
                    Ok(target) if links <= MOST_LINKS && !target.starts_with('/') => {
                        ahead.extend(parts_of(target))
                    }
                    _ => return Ok(None),
                }
                walked.pop();
            } else if ahead.iter().any(|part| !part.is_empty())
                && !self.is_folder(version, &walked.join("/"))?
            {
                return Ok(None);
            }
        }
        let path = walked.join("/");
        Ok(match self.find_entry(version, &path)? {
            Some(entry) => Some(Resolved::Document(entry)),
            None => (path.is_empty() || self.is_folder(version, &path)?)
                .then_some(Resolved::Folder(path)),
        })
    }
}
