//! A layer's files, opened.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use super::index::{Index, Rows};
use super::manifest::{ArchiveRef, LayerRef};
use super::place::Place;
use crate::archive::Part;
use crate::succinct::Fault;
use crate::{Archive, Error, Result};

pub(super) struct Layer {
    pub files: LayerRef,
    path: PathBuf,
    pub index: Index,
    /// Opened on first use, and again if one turns out stale.
    archives: Vec<Mutex<Option<Archive>>>,
    has_met_damage: AtomicBool,
}

impl Layer {
    /// None if the index is not there, as when a compaction has just replaced it.
    pub fn open(place: &Place, files: &LayerRef) -> Result<Option<Arc<Self>>> {
        let key = place.data_key(&files.index);
        let Some(file) = place.storage.open(&key, &place.check_of(files, &files.index))? else {
            return Ok(None);
        };
        let path = place.storage.describe(&key);
        let part = Part::of_file(file, files.index_body, &path)?;
        let index = Index::new(part).map_err(|fault| Error::damaged(&path, fault))?;
        let archives = files.archives.iter().map(|_| Mutex::default()).collect();
        let has_met_damage = AtomicBool::new(false);
        Ok(Some(Arc::new(Self { files: files.clone(), path, index, archives, has_met_damage })))
    }

    pub fn query<'a, T>(&'a self, query: impl FnOnce(&'a Index) -> Result<T, Fault>) -> Result<T> {
        let answer = query(&self.index);
        self.index.check_intact().and(answer).map_err(|fault| self.damaged(fault))
    }

    pub fn damaged(&self, reason: impl ToString) -> Error {
        self.has_met_damage.store(true, Relaxed);
        Error::damaged(&self.path, reason)
    }

    /// Whether the index should be opened afresh, in case it has been restored.
    pub fn is_stale(&self) -> bool {
        self.has_met_damage.load(Relaxed)
    }

    pub fn archive_ref(&self, number: u64) -> Result<&ArchiveRef> {
        let found = usize::try_from(number).ok().and_then(|number| self.files.archives.get(number));
        found.ok_or_else(|| self.damaged("it refers to an archive that the manifest lacks"))
    }

    /// None if the archive is not there.
    pub fn archive(&self, place: &Place, number: u64) -> Result<Option<Archive>> {
        let name = &self.archive_ref(number)?.name;
        let slot = || self.archives[number as usize].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(archive) = slot().clone().filter(|archive| !archive.is_stale()) {
            return Ok(Some(archive));
        }
        let key = place.data_key(name);
        let Some(file) = place.storage.open(&key, &place.check_of(&self.files, name))? else {
            return Ok(None);
        };
        let (opened, mut slot) = (Archive::from_file(file, place.storage.describe(&key))?, slot());
        slot.take_if(|archive| archive.is_stale());
        Ok(Some(slot.get_or_insert(opened).clone()))
    }

    /// Lets go of the archives whose local copies are evicted, so that their space comes free.
    #[cfg(feature = "cli")]
    pub fn release_evicted(&self, place: &Place) -> usize {
        let release = |(slot, file): (&Mutex<Option<Archive>>, &ArchiveRef)| {
            let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
            slot.take_if(|_| !place.storage.is_at_hand(&place.data_key(&file.name)))
        };
        self.archives
            .iter()
            .zip(&self.files.archives)
            .filter_map(release)
            .inspect(Archive::mark_stale)
            .count()
    }

    pub fn unused_contents(&self) -> u64 {
        let stored =
            self.files.archives.iter().fold(0u64, |sum, a| sum.saturating_add(a.documents));
        stored.saturating_sub(self.index.content_count())
    }
}

impl Place {
    /// Checks every checksum of one of a layer's files.
    pub fn check_of(
        &self,
        layer: &LayerRef,
        name: &str,
    ) -> impl Fn(std::fs::File) -> Result<()> + use<> {
        let (path, index_body) = (
            self.storage.describe(&self.data_key(name)),
            (name == layer.index).then_some(layer.index_body),
        );
        move |file| match index_body {
            Some(length) => Part::of_file(file, length, &path)?
                .check_all()
                .map_err(|fault| Error::damaged(&path, fault)),
            None => Archive::from_file(file, &path)?.check_blocks(),
        }
    }
}

/// Consecutive layers as one: their rows, and their archives.
pub(super) fn merge(layers: &[Arc<Layer>]) -> Result<(Rows, Vec<ArchiveRef>)> {
    let (mut rows, mut archives) = (Rows::default(), Vec::new());
    for layer in layers {
        let later = layer.query(Index::rows)?;
        later.contents.iter().try_for_each(|row| layer.archive_ref(row.archive).map(drop))?;
        let in_order = rows
            .versions
            .last()
            .zip(later.versions.first())
            .is_none_or(|(a, b)| a.number < b.number)
            && rows.contents.last().zip(later.contents.first()).is_none_or(|(a, b)| a.id < b.id)
            && later.changes.iter().all(|(path, changes)| {
                let earlier = rows.changes.get(path).and_then(|earlier| earlier.last());
                earlier.zip(changes.first()).is_none_or(|(a, b)| a.0 < b.0)
            });
        if !in_order {
            return Err(layer.damaged("it overlaps the index before it"));
        }
        rows.append(later, archives.len() as u64);
        archives.extend(layer.files.archives.iter().cloned());
    }
    Ok((rows, archives))
}

/// Drops the archives that hold none of the rows' content, and renumbers the others.
pub(super) fn drop_unused_archives(rows: &mut Rows, archives: Vec<ArchiveRef>) -> Vec<ArchiveRef> {
    let (mut numbers, mut kept) = (vec![None; archives.len()], Vec::new());
    for row in &mut rows.contents {
        row.archive = *numbers[row.archive as usize].get_or_insert_with(|| {
            kept.push(archives[row.archive as usize].clone());
            kept.len() as u64 - 1
        });
    }
    kept
}
