//! A layer's files, opened.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::collection::Place;
use super::index::{Index, Rows};
use super::manifest::{ArchiveRef, LayerRef};
use crate::archive::Part;
use crate::succinct::Fault;
use crate::{Archive, Error, Result};

pub(super) struct Layer {
    pub files: LayerRef,
    pub path: PathBuf,
    pub index: Index,
    /// Opened on first use.
    archives: Vec<OnceLock<Archive>>,
}

impl Layer {
    /// None if the index is not there, as when a compaction has just replaced it.
    pub fn open(place: &Place, files: &LayerRef) -> Result<Option<Arc<Self>>> {
        let key = place.data_key(&files.index);
        let Some(file) = place.storage.open(&key)? else { return Ok(None) };
        let path = place.storage.describe(&key);
        let part = Part::of_file(file, files.index_body, &path)?;
        let index = Index::new(part).map_err(|fault| Error::damaged(&path, fault))?;
        let archives = files.archives.iter().map(|_| OnceLock::new()).collect();
        Ok(Some(Arc::new(Self { files: files.clone(), path, index, archives })))
    }

    pub fn query<'a, T>(&'a self, query: impl FnOnce(&'a Index) -> Result<T, Fault>) -> Result<T> {
        query(&self.index).map_err(|fault| self.damaged(fault))
    }

    pub fn damaged(&self, reason: impl ToString) -> Error {
        Error::damaged(&self.path, reason)
    }

    pub fn archive_ref(&self, number: u64) -> Result<&ArchiveRef> {
        let found = usize::try_from(number).ok().and_then(|number| self.files.archives.get(number));
        found.ok_or_else(|| self.damaged("it refers to an archive that the manifest lacks"))
    }

    /// None if the archive is not there.
    pub fn archive(&self, place: &Place, number: u64) -> Result<Option<&Archive>> {
        let key = place.data_key(&self.archive_ref(number)?.name);
        let slot = &self.archives[number as usize];
        if slot.get().is_none()
            && let Some(file) = place.storage.open(&key)?
        {
            slot.set(Archive::from_file(file, place.storage.describe(&key))?).ok();
        }
        Ok(slot.get())
    }

    pub fn unused_contents(&self) -> u64 {
        let stored =
            self.files.archives.iter().fold(0u64, |sum, a| sum.saturating_add(a.documents));
        stored.saturating_sub(self.index.content_count())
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
            && rows.contents.last().zip(later.contents.first()).is_none_or(|(a, b)| a.id < b.id);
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
