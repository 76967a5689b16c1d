//! When a path last changed, for `Last-Modified`.

use crate::Result;
use crate::store::{Selector, Snapshot};

impl Selector {
    /// Whether a new version can change what it names.
    pub(crate) fn is_moving(&self) -> bool {
        match self {
            Self::Latest | Self::AsOf(_) => true,
            Self::Number(_) | Self::Label(_) => false,
            Self::Before(base, _) => base.is_moving(),
        }
    }
}

impl Snapshot {
    /// The time of the last version up to `version` that changed a path.
    pub(crate) fn last_change_time(&self, path: &str, version: u64) -> Result<Option<u64>> {
        let found = self.find(|index| {
            index.path_row(path)?.map_or(Ok(None), |row| index.last_change_time(row, version))
        })?;
        Ok(found.map(|(_, time)| time))
    }

    /// Like [`Self::last_change_time`], but at least a second later with each change.
    pub(crate) fn rising_change_time(&self, path: &str, version: u64) -> Result<Option<u64>> {
        let mut date = None;
        for layer in self.layers() {
            let found = layer.query(|index| {
                index.path_row(path)?.map_or(Ok(None), |row| index.rising_date(row, version))
            })?;
            if let Some((changes, own)) = found {
                date = Some(date.map_or(own, |earlier: u64| own.max(earlier + changes)));
            }
        }
        Ok(date)
    }

    /// The number of removed versions between a path's last two changes up to `version`.
    pub(crate) fn removed_before_change(&self, path: &str, version: u64) -> Result<u64> {
        let versions: u64 = self.layers().iter().map(|layer| layer.index.version_count()).sum();
        if versions == self.manifest().last_version {
            return Ok(0);
        }
        let mut changes = Vec::new();
        for layer in self.layers().iter().rev() {
            if changes.len() < 2
                && let Some(row) = layer.query(|index| index.path_row(path))?
            {
                changes.extend(layer.query(|index| index.last_two_changes(row, version))?);
            }
        }
        let (end, start) =
            (changes.first().copied().unwrap_or(0), changes.get(1).map_or(1, |before| before + 1));
        let mut removed = end.saturating_sub(start);
        for layer in self.layers() {
            let left = layer.query(|index| {
                Ok(index.versions_below(end)?.saturating_sub(index.versions_below(start)?))
            })?;
            removed = removed.saturating_sub(left);
        }
        Ok(removed)
    }
}
