//! The documents of other archives that an archive's references point at.
//!
//! An archive knows only their lengths. The store that holds it says which documents they are.

use std::cell::RefCell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::OnceLock;

use super::open::Contents;
use super::{Archive, Document};
use crate::succinct::Fault;
use crate::{Error, Result};

/// Finds the documents that one archive borrows. They must not lead back to that archive.
pub(crate) trait Lenders: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn document(&self, number: u64) -> Result<Document>;
}

struct Found {
    lenders: Box<dyn Lenders>,
    documents: Box<[OnceLock<Box<Document>>]>,
}

pub(super) struct Borrowed(Option<Found>);

impl Drop for Borrowed {
    /// Each archive keeps its lenders open, and dropping a long line of them must not recurse.
    fn drop(&mut self) {
        thread_local! {
            static WAITING: RefCell<Option<Vec<Found>>> = const { RefCell::new(None) };
        }
        let Some(found) = self.0.take() else { return };
        let drop_in_turn = |waiting: &RefCell<Option<Vec<Found>>>| {
            let is_outermost = waiting.borrow().is_none();
            waiting.borrow_mut().get_or_insert_default().push(found);
            if is_outermost {
                std::iter::from_fn(|| waiting.borrow_mut().as_mut()?.pop()).for_each(drop);
                waiting.take();
            }
        };
        WAITING.try_with(drop_in_turn).ok();
    }
}

impl Archive {
    /// How many documents it borrows.
    pub(crate) fn borrowed_count(&self) -> u64 {
        self.0.directory.borrowed_count()
    }

    /// Makes its references to other archives readable. Only the first call counts.
    pub(crate) fn borrow_from(&self, lenders: Box<dyn Lenders>) {
        let documents = (0..self.borrowed_count()).map(|_| OnceLock::new()).collect();
        self.0.borrowed.set(Borrowed(Some(Found { lenders, documents }))).ok();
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

    pub fn borrowed_document(&self, number: u64, length: u64) -> Result<&Document> {
        let Some(Borrowed(Some(found))) = self.borrowed.get() else {
            return Err(Error::PartOfCollection { path: self.path.clone() });
        };
        let slot = &found.documents[number as usize];
        if let Some(document) = slot.get() {
            return Ok(document);
        }
        let document = found.lenders.document(number)?.into_stored();
        if document.len() != length {
            return Err(self.damaged(Fault::new("a document that it refers to has another length")));
        }
        Ok(slot.get_or_init(|| Box::new(document)))
    }
}
