//! One layer, opened: its index, and a slot for each of its archives.
//!
//! Snapshots share the layers that they have in common, so a commit does not make readers open
//! unchanged files again.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::index::Index;
use super::manifest::{ArchiveRef, LayerRef};
use crate::archive::{DataFile, Part};
use crate::search::SearchIndex;
use crate::succinct::Fault;
use crate::{Archive, Error, Result};

/// An index with its file's name, for errors.
pub(in crate::store) struct Catalog {
    path: PathBuf,
    pub index: Index,
    has_met_damage: AtomicBool,
}

impl Catalog {
    pub fn query<'a, T>(&'a self, query: impl FnOnce(&'a Index) -> Result<T, Fault>) -> Result<T> {
        let answer = query(&self.index);
        self.index.check_intact().and(answer).map_err(|fault| self.damaged(fault))
    }

    pub fn damaged(&self, reason: impl Into<Fault>) -> Error {
        let fault = reason.into();
        self.has_met_damage.fetch_or(!fault.is_outage(), Relaxed);
        fault.in_file(&self.path)
    }

    /// Whether the index should be opened afresh, in case it has been restored.
    pub fn is_stale(&self) -> bool {
        self.has_met_damage.load(Relaxed)
    }
}

pub(in crate::store) struct Layer {
    pub files: LayerRef,
    /// Shared with the archives that borrow from this layer's.
    pub catalog: Arc<Catalog>,
    /// Opened on first use, and again if one turns out stale.
    archives: Vec<Mutex<Option<Archive>>>,
    search_indexes: Vec<Mutex<Option<Arc<SearchIndex>>>>,
}

impl std::ops::Deref for Layer {
    type Target = Catalog;

    fn deref(&self) -> &Catalog {
        &self.catalog
    }
}

impl Layer {
    pub fn new(files: &LayerRef, index: DataFile, path: PathBuf) -> Result<Self> {
        let part = Part::of_file(index, files.index_body, files.format, &path)?;
        let index = Index::new(part, files.format).map_err(|fault| Error::damaged(&path, fault))?;
        Ok(Self {
            files: files.clone(),
            catalog: Arc::new(Catalog { path, index, has_met_damage: AtomicBool::new(false) }),
            archives: files.archives.iter().map(|_| Mutex::default()).collect(),
            search_indexes: files.archives.iter().map(|_| Mutex::default()).collect(),
        })
    }

    pub fn archive_ref(&self, number: u64) -> Result<&ArchiveRef> {
        let found = usize::try_from(number).ok().and_then(|number| self.files.archives.get(number));
        found.ok_or_else(|| self.damaged("it refers to an archive that the manifest lacks"))
    }

    /// Where an archive is kept while it is open. `number` must be one of the layer's.
    pub fn slot(&self, number: u64) -> MutexGuard<'_, Option<Archive>> {
        self.archives[number as usize].lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn search_slot(&self, number: u64) -> MutexGuard<'_, Option<Arc<SearchIndex>>> {
        self.search_indexes[number as usize].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Closes the archives and search indexes whose names `must_go` accepts. Once any archive is
    /// closed (`has_released`), those that borrow are closed too, since they may hold it open.
    pub fn release(&self, must_go: &dyn Fn(&str) -> bool, has_released: &mut bool) {
        for (number, listed) in (0..).zip(&self.files.archives) {
            let goes = |archive: &mut Archive| {
                *has_released && archive.borrowed_count() > 0 || must_go(&listed.name)
            };
            let released = self.slot(number).take_if(goes);
            *has_released |= released.inspect(Archive::mark_stale).is_some();
            self.search_slot(number)
                .take_if(|_| listed.search_index.iter().any(|index| must_go(&index.name)));
        }
    }

    pub fn unused_contents(&self) -> u64 {
        let stored =
            self.files.archives.iter().fold(0u64, |sum, a| sum.saturating_add(a.documents));
        stored.saturating_sub(self.index.live_content_count())
    }
}

/// Checks every checksum of one of a layer's files, which is at `path`.
pub(in crate::store) fn check_file(
    layer: &LayerRef,
    name: &str,
    file: File,
    path: &Path,
) -> Result<()> {
    let Some((body, format)) = layer.sole_part_of(name) else {
        let archive = Archive::from_file(file, path)?;
        let (length, listed) = (archive.stored_bytes(), layer.length_of(name));
        return match length == listed {
            true => archive.check_blocks(),
            false => Err(Error::damaged(path, format!("it has {length} bytes, not {listed}"))),
        };
    };
    let part = Part::of_file(DataFile::Whole(file), body, format, path)?;
    part.check_all().map_err(|fault| Error::damaged(path, fault))
}
