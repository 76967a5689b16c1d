//! An archive's search index on its way into the store, and which new archives get one.

use super::staging::StagedArchive;
use crate::archive::write_part;
use crate::search::build_index;
use crate::store::layout::manifest::SearchIndexRef;
use crate::{Archive, Error, Options, Result};

/// Less text is searched about as soon as an index is opened. A merge will index it.
const LEAST_TEXT: u64 = if cfg!(test) { 2000 } else { 1 << 20 };

/// Indexing reads all the text, which a small edit of a few long documents should not cost. Such an
/// archive has fewer documents than this, and more than so many bytes of text for each stored.
const FEW_DOCUMENTS: u64 = 16;
const SMALL_EDIT: u64 = 256;

pub(in crate::store) struct StagedIndex {
    pub bytes: Vec<u8>,
    pub body: u64,
    /// Its name in the store, once an attempt has put it there.
    pub name: Option<String>,
}

impl StagedIndex {
    /// `advance` hears how much text is done.
    pub fn of(archive: &Archive, options: &Options, advance: &mut dyn FnMut(u64)) -> Result<Self> {
        let (pieces, mut bytes) = (build_index(archive, options, advance)?, Vec::new());
        let place =
            write_part(&mut bytes, 0, SearchIndexRef::FORMAT, &pieces).map_err(Error::Output)?;
        Ok(Self { bytes, body: place.body_length, name: None })
    }
}

impl StagedArchive {
    /// Builds its search index, if that pays. If that fails, as it does when borrowed text is
    /// damaged, the archive is still stored, and searched without one.
    pub fn add_search_index(&mut self, stored_bytes: u64, options: &Options) {
        let is_small_edit =
            self.documents < FEW_DOCUMENTS && stored_bytes < self.text_bytes / SMALL_EDIT;
        if self.search_index.is_none() && self.text_bytes >= LEAST_TEXT && !is_small_edit {
            let built =
                self.open().and_then(|archive| StagedIndex::of(&archive, options, &mut |_| {}));
            self.search_index = built.ok();
        }
    }
}
