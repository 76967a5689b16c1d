//! The modes and the symbolic links of a version.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::Result;
use crate::store::layout::index::Attribute;
use crate::store::{Link, Snapshot, Version};

pub(super) fn target_path(target: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(target).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(target).into_owned().into();
}

pub(in crate::store) fn links_among(attributes: BTreeMap<String, Attribute>) -> Vec<Link> {
    let link = |(path, attribute)| match attribute {
        Attribute::Link(target) => Some(Link { path, target: target_path(&target) }),
        _ => None,
    };
    attributes.into_iter().filter_map(link).collect()
}

impl Snapshot {
    /// A document's permission bits: `0o644` unless it was stored with others.
    pub fn mode(&self, version: &Version, path: &str) -> Result<u32> {
        self.entry(version, path)?;
        self.mode_in(version.number, path)
    }

    /// The symbolic links of a version, in the byte order of their paths.
    pub fn links(&self, version: &Version) -> Result<Vec<Link>> {
        self.links_under(version.number, "")
    }

    /// Whether the collection's format can store modes and links.
    pub(crate) fn keeps_attributes(&self) -> bool {
        self.manifest().format_to_write().has_attributes()
    }

    pub(crate) fn mode_in(&self, version: u64, path: &str) -> Result<u32> {
        Ok(self.attribute(version, path)?.mode())
    }

    pub(crate) fn links_under(&self, version: u64, prefix: &str) -> Result<Vec<Link>> {
        self.attributes(version, prefix).map(links_among)
    }

    pub(in crate::store) fn attribute(&self, version: u64, path: &str) -> Result<Attribute> {
        let found = self.find(|index| index.attribute_at(path, version))?;
        Ok(found.map(|(_, attribute)| attribute).unwrap_or_default())
    }

    /// Those that are not plain, of the paths that start with `prefix`.
    pub(in crate::store) fn attributes(
        &self,
        version: u64,
        prefix: &str,
    ) -> Result<BTreeMap<String, Attribute>> {
        let mut all = BTreeMap::new();
        for layer in self.layers() {
            for (path, changes) in layer.query(|index| index.attribute_changes(prefix))? {
                let last = changes.into_iter().take_while(|change| change.0 <= version).last();
                all.extend(last.map(|(_, attribute)| (path, attribute)));
            }
        }
        all.retain(|_, attribute| *attribute != Attribute::Plain);
        Ok(all)
    }
}

/// The attributes of the newest version of a commit that is being planned, read from the store only
/// as far as needed.
pub(in crate::store) struct AttributeTree<'a> {
    /// The stored version that `edited` lies over; none once `edited` is everything.
    stored: Option<(&'a Snapshot, u64)>,
    edited: BTreeMap<String, Attribute>,
}

impl<'a> AttributeTree<'a> {
    pub fn over(stored: Option<(&'a Snapshot, u64)>) -> Self {
        Self { stored, edited: BTreeMap::new() }
    }

    pub fn get(&self, path: &str) -> Result<Attribute> {
        match (self.edited.get(path), self.stored) {
            (Some(attribute), _) => Ok(attribute.clone()),
            (None, Some((base, version))) => base.attribute(version, path),
            (None, None) => Ok(Attribute::Plain),
        }
    }

    pub fn set(&mut self, path: String, attribute: Attribute) {
        self.edited.insert(path, attribute);
    }

    /// Those that are not plain, of the paths that start with `prefix`.
    pub fn under(&mut self, prefix: &str) -> Result<BTreeMap<String, Attribute>> {
        let stored = self.stored.map(|(base, version)| base.attributes(version, prefix));
        let mut all = stored.transpose()?.unwrap_or_default();
        let edited =
            self.edited.range(prefix.to_owned()..).take_while(|(path, _)| path.starts_with(prefix));
        all.extend(edited.map(|(path, attribute)| (path.clone(), attribute.clone())));
        all.retain(|_, attribute| *attribute != Attribute::Plain);
        if prefix.is_empty() {
            (self.stored, self.edited) = (None, all.clone());
        }
        Ok(all)
    }

    /// The links at the folders of `path`, and under `path` as a folder.
    pub fn links_around(&mut self, path: &str) -> Result<Vec<String>> {
        let mut around = self.under(&format!("{path}/"))?;
        for (end, _) in path.match_indices('/') {
            around.insert(path[..end].to_owned(), self.get(&path[..end])?);
        }
        Ok(around
            .into_iter()
            .filter(|(_, attribute)| attribute.is_link())
            .map(|(path, _)| path)
            .collect())
    }
}
