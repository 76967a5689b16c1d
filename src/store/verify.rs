//! Checks a whole collection.

use std::io::Write;

use sha2::{Digest, Sha256};

use super::Snapshot;
use super::compact::Progress;
use super::index::{Index, REMOVED};
use super::layer::{Layer, merge};
use super::remove::settle;
use crate::Result;

struct Hashing(Sha256);

impl Write for Hashing {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl Snapshot {
    /// Checks every index and archive, and every content against its SHA-256. An error names the
    /// first damaged file.
    pub fn verify(&self) -> Result<()> {
        self.verify_with(&mut |_, _| {})
    }

    pub(crate) fn verify_with(&self, progress: Progress<'_>) -> Result<()> {
        let (mut rows, _) = merge(self.layers())?;
        let total = rows.contents.iter().map(|row| row.content.length).fold(0, u64::saturating_add);
        let mut done = 0;
        for layer in self.layers() {
            self.verify_layer(layer, &mut |length| {
                done += length;
                progress(done, total);
            })?;
        }
        let (versions, changes) = (rows.versions.clone(), rows.changes.clone());
        let listed = |&(_, id): &(u64, u64)| id == REMOVED || rows.content(id).is_some();
        let sound = changes.values().flatten().all(listed)
            && versions.last().is_none_or(|last| last.number <= self.manifest().last_version)
            && rows.contents.last().is_none_or(|last| last.id <= self.manifest().last_content);
        settle(&mut rows);
        if !sound || rows.versions != versions || rows.changes != changes {
            return Err(self.damaged("its indexes disagree"));
        }
        Ok(())
    }

    fn verify_layer(&self, layer: &Layer, advance: &mut dyn FnMut(u64)) -> Result<()> {
        let rows = layer.query(Index::rows)?;
        for number in 0..layer.files.archives.len() as u64 {
            // If it is gone, reading its content below tells a compaction from a loss.
            layer.archive(self.place(), number)?.map_or(Ok(()), |archive| archive.verify())?;
        }
        for label in rows.versions.iter().filter_map(|version| version.label.as_deref()) {
            if layer.query(|index| index.version_labelled(label))?.is_none() {
                return Err(layer.damaged("its labels are out of order"));
            }
        }
        for row in rows.contents {
            let mut hashing = Hashing(Sha256::new());
            self.open(&row.entry())?.write_to(&mut hashing)?;
            let findable = layer.query(|index| index.content_hashed(row.content.sha256))?.is_some();
            if !findable || hashing.0.finalize()[..] != row.content.sha256 {
                return Err(layer.damaged(format!("content {} does not have its SHA-256", row.id)));
            }
            advance(row.content.length);
        }
        Ok(())
    }
}
