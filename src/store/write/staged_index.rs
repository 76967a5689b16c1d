//! An archive's search index on its way into the store.

use crate::archive::write_part;
use crate::search::build_index;
use crate::store::layout::manifest::SearchIndexRef;
use crate::{Archive, Error, Options, Result};

pub(in crate::store) struct StagedIndex {
    pub bytes: Vec<u8>,
    pub body: u64,
    /// Its name in the store, once an attempt has put it there.
    pub name: Option<String>,
}

impl StagedIndex {
    /// Builds it, calling `advance` with each further amount of text done.
    pub fn of(archive: &Archive, options: &Options, advance: &mut dyn FnMut(u64)) -> Result<Self> {
        let (pieces, mut bytes) = (build_index(archive, options, advance)?, Vec::new());
        let place =
            write_part(&mut bytes, 0, SearchIndexRef::FORMAT, &pieces).map_err(Error::Output)?;
        Ok(Self { bytes, body: place.body_length, name: None })
    }
}
