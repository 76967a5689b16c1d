//! Checks a whole collection: every file's checksums, that indexes and archives agree, and each
//! content's SHA-256.
//!
//! Later content refers to earlier, so one damaged file can spoil many versions. The error names
//! them all.

use std::collections::HashSet;
use std::io::Write;
use std::ops::RangeInclusive;

use sha2::{Digest, Sha256};

use super::remove::settle;
use crate::mapped::Spill;
use crate::parallel::map_in_order;
use crate::store::layout::index::{ContentRow, REMOVED};
use crate::store::layout::merge::merge;
use crate::store::read::archives::ArchiveAt;
use crate::store::read::bulk::in_batches;
use crate::store::types::Progress;
use crate::store::{Entry, Snapshot};
use crate::{Error, Result};

struct Hashing<W>(Sha256, W);

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.update(bytes);
        self.1.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.1.flush()
    }
}

impl Snapshot {
    /// Checks every index and archive, and every content against its SHA-256. An error names the
    /// first damaged file.
    pub fn verify(&self) -> Result<()> {
        self.verify_with(&mut |_, _| {})
    }

    pub(crate) fn verify_with(&self, progress: Progress<'_>) -> Result<()> {
        let (mut rows, _) = merge(self.layers(), &Spill::default())?;
        let total = rows.contents.iter().map(|row| row.content.length).fold(0, u64::saturating_add);
        let mut done = 0;
        for layer in 0..self.layers().len() {
            self.verify_layer(layer, &mut |length| {
                done += length;
                progress(done, total);
            })?;
        }
        let (versions, changes) = (rows.versions.clone(), rows.changes.clone());
        let attributes = rows.attributes.clone();
        let listed = |&(_, id): &(u64, u64)| {
            id == REMOVED || rows.content(id).is_some_and(|row| !row.is_removed)
        };
        let sound = changes.all().iter().all(listed)
            && versions.last().is_none_or(|last| last.number <= self.manifest().last_version)
            && rows.contents.last().is_none_or(|last| last.id <= self.manifest().last_content);
        settle(&mut rows);
        if !sound
            || rows.versions != versions
            || rows.changes != changes
            || rows.attributes != attributes
        {
            return Err(self.damaged("its indexes disagree"));
        }
        // Last, since damage to the text matters more, and would be blamed on its index.
        for (place, layer) in self.layers().iter().enumerate() {
            for number in 0..layer.files.archives.len() as u64 {
                match self.archive(ArchiveAt { layer: place, number }) {
                    Err(Error::ContentRemoved) => {}
                    archive => self.verify_search_index(layer, number, &archive?)?,
                }
            }
        }
        Ok(())
    }

    /// The versions that hold a document which does not come back whole. Damage to one file can
    /// reach many, since later content refers to earlier. It reads all the content.
    pub fn damaged_versions(&self) -> Result<Vec<RangeInclusive<u64>>> {
        let (rows, _) = merge(self.layers(), &Spill::default())?;
        let damaged = self.unreadable_among(&rows.contents)?;
        // How many more damaged documents each version holds than the one before.
        let mut steps = vec![0i64; rows.versions.len() + 1];
        for (_, changes) in rows.changes.iter() {
            let mut was_damaged = false;
            for &(number, id) in changes {
                let row = rows.versions.partition_point(|version| version.number < number);
                steps[row] += i64::from(damaged.contains(&id)) - i64::from(was_damaged);
                was_damaged = damaged.contains(&id);
            }
        }
        let (mut spans, mut count) = (Vec::<RangeInclusive<u64>>::new(), 0);
        for (version, step) in rows.versions.iter().zip(steps) {
            let first = spans
                .pop_if(|_| count > 0 && count + step > 0)
                .map_or(version.number, |span| *span.start());
            count += step;
            spans.extend((count > 0).then_some(first..=version.number));
        }
        Ok(spans)
    }

    /// The numbers of the live contents that do not come back whole.
    pub(super) fn unreadable_among(&self, contents: &[ContentRow]) -> Result<HashSet<u64>> {
        let if_damaged = |row: &ContentRow| match self.write_hashed(&row.entry(), std::io::sink()) {
            Ok(true) | Err(Error::ContentRemoved) => None,
            Err(error) if !error.is_lost_data() => Some(Err(error)),
            Ok(false) | Err(_) => Some(Ok(row.id)),
        };
        let check_all =
            |batch: Vec<&ContentRow>| batch.into_iter().filter_map(if_damaged).collect();
        let live = in_batches(contents.iter().filter(|row| !row.is_removed), |row| row.content);
        let mut damaged = HashSet::new();
        let note = |ids: Vec<u64>| {
            damaged.extend(ids);
            Ok(())
        };
        map_in_order(live.into_iter(), || check_all, note).map(|()| damaged)
    }

    /// Writes a document to `out`, and says whether it has its SHA-256.
    pub(super) fn write_hashed(&self, entry: &Entry, out: impl Write) -> Result<bool> {
        let mut hashing = Hashing(Sha256::new(), out);
        self.open(entry)?.write_to(&mut hashing)?;
        Ok(hashing.0.finalize()[..] == entry.content.sha256)
    }

    fn verify_layer(&self, place: usize, advance: &mut dyn FnMut(u64)) -> Result<()> {
        let layer = &self.layers()[place];
        let archives = layer.files.archives.len() as u64;
        let rows = layer.query(|index| index.rows(archives, &Spill::default()))?;
        for number in 0..archives {
            match self.archive(ArchiveAt { layer: place, number }) {
                // A compaction has replaced it, and its content is checked below, where it is now.
                Err(Error::ContentRemoved) => {}
                archive => archive?.verify()?,
            }
        }
        (0..rows.versions.len() as u64)
            .try_for_each(|row| layer.query(|index| index.version(row)).map(drop))?;
        for label in rows.versions.iter().filter_map(|version| version.label.as_deref()) {
            if layer.query(|index| index.row_labelled(label))?.is_none() {
                return Err(layer.damaged("its labels are out of order"));
            }
        }
        let check = |row: &ContentRow| {
            let findable = layer.query(|index| index.content_hashed(row.content.sha256))?.is_some();
            match self.write_hashed(&row.entry(), std::io::sink())? && findable {
                true => Ok(row.content.length),
                false => {
                    Err(layer.damaged(format!("content {} does not have its SHA-256", row.id)))
                }
            }
        };
        let live = rows.contents.iter().filter(|row| !row.is_removed);
        let check_all = |batch: Vec<&ContentRow>| batch.into_iter().map(check).sum();
        map_in_order(
            in_batches(live, |row| row.content).into_iter(),
            || check_all,
            |length| {
                advance(length);
                Ok(())
            },
        )
    }
}
