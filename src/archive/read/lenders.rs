//! Connects an archive with the documents of other archives that its references point at.
//!
//! An archive knows only their lengths. The store that holds it says which documents they are.

use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::archive::borrowed::Borrowed;
use crate::archive::open::Contents;
use crate::archive::{Archive, Document};
use crate::succinct::Fault;
use crate::{Error, Result};

/// Finds the documents that one archive borrows. They must not lead back to that archive.
pub(crate) trait Lenders: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn document(&self, number: u64) -> Result<Document>;
}

impl Archive {
    pub(crate) fn borrowed_count(&self) -> u64 {
        self.0.directory.borrowed_count()
    }

    /// The length of the stored text that it expects a borrowed document to have.
    pub(crate) fn borrowed_length(&self, number: u64) -> Result<u64> {
        let place = self.0.directory.borrowed_place(&self.0.directory_part.bytes(), number);
        self.0.check_read(place).map(|place| place.end - place.start)
    }

    /// Makes its references to other archives readable. Only the first call counts.
    pub(crate) fn borrow_from(&self, lenders: Box<dyn Lenders>) {
        let find =
            move |number| lenders.document(number).map(|found| (found.archive, found.stored));
        self.0.borrowed.set(Borrowed::new(self.borrowed_count(), find)).ok();
    }
}

impl Contents {
    /// The number of the borrowed document that holds `length` bytes from `position`, its length,
    /// and the offset in it.
    pub fn locate_borrowed(&self, position: u64, length: u64) -> Result<(u64, u64, u64), Fault> {
        let (number, place) = self
            .directory
            .borrowed_at(&self.directory_part.bytes(), position..position + length)?;
        Ok((number, place.end - place.start, position - place.start))
    }

    /// The archive of a borrowed document, and the document's start in its stored text.
    pub fn borrowed_document(&self, number: u64, length: u64) -> Result<(&Self, u64)> {
        let unconnected = || Error::PartOfCollection { path: self.path.clone() };
        let (archive, stored) = self.borrowed.get().ok_or_else(unconnected)?.get(number)?;
        if stored.end - stored.start != length {
            return Err(self.damaged(Fault::new("a document that it refers to has another length")));
        }
        Ok((&archive.0, stored.start))
    }
}
