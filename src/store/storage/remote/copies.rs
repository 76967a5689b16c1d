//! The sparse copies that a process has in use, so that readers at once share their downloads.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::cache::DiskCache;
use super::sparse::{Origin, SparseCopy};
use crate::Result;
use crate::archive::DataFile;

/// Files up to this size are downloaded whole. A higher limit trades bytes for fewer requests.
const SMALL_FILE_BYTES: u64 = 256 << 10;

pub(in crate::store::storage) struct Copies<O>(Mutex<HashMap<String, Weak<SparseCopy<O>>>>);

impl<O: Origin + 'static> Copies<O> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }

    /// None if the file is better opened whole.
    pub fn open(
        &self,
        cache: &DiskCache,
        cache_key: &str,
        length: u64,
        origin: O,
    ) -> Result<Option<DataFile>> {
        if length <= SMALL_FILE_BYTES || cache.holds_whole(cache_key) {
            return Ok(None);
        }
        let mut copies = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        copies.retain(|_, copy| copy.strong_count() > 0);
        if let Some(fetch) = copies.get(cache_key).and_then(Weak::upgrade)
            && let Some(copy) = fetch.file_if_cached()
        {
            return Ok(Some(DataFile::Sparse { copy, length, fetch }));
        }
        let failed = |error| cache.failed(error);
        let copy =
            cache.with_room(cache_key, || cache.open_sparse(cache_key, length).map_err(failed))?;
        let fetch = Arc::new(SparseCopy::new(copy.try_clone().map_err(failed)?, length, origin));
        copies.insert(cache_key.to_owned(), Arc::downgrade(&fetch));
        Ok(Some(DataFile::Sparse { copy, length, fetch }))
    }
}
