//! A new archive on its way into a scratch file, with references to the collection's content.

use std::collections::hash_map::{Entry, HashMap};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::staged_index::StagedIndex;
use crate::archive::{Lenders, Target};
use crate::compress::{Lender, LentPiece, Likeness, Loan};
use crate::format::Format;
use crate::store::read::archives::Located;
use crate::store::read::soundness::Soundness;
use crate::store::{Collection, Content, Snapshot};
use crate::{Archive, ArchiveWriter, Document, Error, Options, Result};

/// A smaller archive is scanned about as fast as an index opens, so it gets none until a merge.
const MIN_INDEXED_BYTES: u64 = if cfg!(test) { 2000 } else { 1 << 20 };

/// Indexing reads all the text, so it skips a small edit of a few long documents. Counting more
/// archives as such speeds up commits, and slows searches until the next merge.
const FEW_DOCUMENTS: u64 = 16;

/// An archive with more bytes of text than this per stored byte counts as a small edit.
const SMALL_EDIT_RATIO: u64 = 256;

/// Lends the content that some version of a snapshot holds, by its number. What it has lent stays
/// open, and so readable whatever happens to the collection.
#[derive(Clone)]
struct ContentLender {
    base: Snapshot,
    /// Each as it is stored, which is what references point into.
    open: Arc<Mutex<HashMap<u64, Arc<Located>>>>,
    /// By number, whether a content will come before the new archive.
    may_lend: Arc<dyn Fn(u64) -> bool + Send + Sync>,
    soundness: Arc<Mutex<Soundness>>,
}

impl ContentLender {
    /// None if it cannot be read, or is in format 1: upgrading that changes how it is stored.
    fn locate(&self, id: u64) -> Option<Arc<Located>> {
        match self.open.lock().ok()?.entry(id) {
            Entry::Occupied(open) => Some(Arc::clone(open.get())),
            Entry::Vacant(_) if !(self.may_lend)(id) => None,
            Entry::Vacant(_) if self.soundness.lock().ok()?.is_suspect(id).ok()? => None,
            Entry::Vacant(place) => {
                let located = self.base.locate(&self.base.content(id).ok()??.entry()).ok()?;
                let stored = located
                    .document
                    .format()
                    .has_references()
                    .then(|| Located { document: located.document.into_stored(), ..located })?;
                Some(Arc::clone(place.insert(Arc::new(stored))))
            }
        }
    }

    fn loan(&self, id: u64) -> Option<Loan> {
        Some(Loan { key: id, length: self.locate(id)?.document.len() })
    }

    /// None for removed content, which must not gain new borrowers: compaction is to erase it.
    fn source(&self, from: &Located, target: Target) -> Option<(Loan, u64)> {
        let archive = from.row.archive;
        let (id, offset) = match target {
            Target::Own(document, offset) => {
                (from.catalog.query(|index| index.content_in(archive, document)).ok()??, offset)
            }
            Target::Borrowed(number, offset) => {
                (from.catalog.query(|index| index.loan(archive, number)).ok()?, offset)
            }
        };
        // Under another number it may have been erased and stored anew, with other offsets.
        self.locate(id).filter(|target| target.row.id == id)?;
        Some((self.loan(id)?, offset))
    }
}

impl Lender for ContentLender {
    fn read(&mut self, loan: Loan, offset: u64, out: &mut [u8]) -> Option<()> {
        self.locate(loan.key)?.document.read_exact_at(offset, out).ok()
    }

    fn pieces(
        &mut self,
        loan: Loan,
        range: Range<u64>,
        with_sources: bool,
    ) -> Option<Vec<LentPiece>> {
        let located = self.locate(loan.key)?;
        let stretches = located.document.stretches(range, with_sources).ok()?;
        let pieces = stretches.into_iter().map(|stretch| LentPiece {
            length: stretch.length,
            depth: stretch.depth,
            source: stretch.target.and_then(|target| self.source(&located, target)),
        });
        Some(pieces.collect())
    }
}

/// The content that a new one is probably an edit of.
#[derive(Clone, Copy)]
pub(in crate::store) enum Predecessor {
    /// By its number in the archive.
    Staged(u64),
    /// By its number in the collection.
    Stored(u64),
}

pub(in crate::store) struct Staging {
    pub collection: Collection,
    writer: ArchiveWriter<File>,
    /// None if it borrows nothing.
    contents: Option<ContentLender>,
    format: Format,
    text_bytes: u64,
    documents: u64,
}

/// A finished archive in a scratch file.
pub(in crate::store) struct StagedArchive {
    pub file: File,
    pub format: Format,
    pub text_bytes: u64,
    pub documents: u64,
    /// What it borrows, in its own order.
    pub loans: Vec<Arc<Located>>,
    /// The content numbers of `loans` when the archive was begun.
    pub loan_numbers: Vec<u64>,
    /// Its name in the store, once an attempt has put it there.
    pub name: Option<String>,
    /// Built once an attempt finds the collection indexed.
    pub search_index: Option<StagedIndex>,
}

impl Staging {
    /// An archive that borrows nothing.
    pub fn alone(collection: &Collection, options: &Options, format: Format) -> Result<Self> {
        let storage = Arc::clone(&collection.place.storage);
        let output = storage.scratch()?;
        let make_scratch = Box::new(move || storage.scratch().map_err(io::Error::from));
        let writer = ArchiveWriter::in_format(output, options, format, make_scratch)?;
        Ok(Self {
            collection: collection.clone(),
            writer,
            contents: None,
            format,
            text_bytes: 0,
            documents: 0,
        })
    }

    /// An archive that may borrow any content of `base`.
    pub fn new(collection: &Collection, base: &Snapshot, format: Format) -> Result<Self> {
        Self::borrowing(collection, base, format, |_| true)
    }

    /// An archive that may borrow only the contents whose number `may_lend` accepts.
    pub fn borrowing(
        collection: &Collection,
        base: &Snapshot,
        format: Format,
        may_lend: impl Fn(u64) -> bool + Send + Sync + 'static,
    ) -> Result<Self> {
        let mut staging = Self::alone(collection, &collection.compression_options(), format)?;
        let contents = ContentLender {
            base: base.clone(),
            open: Arc::default(),
            may_lend: Arc::new(may_lend),
            soundness: Arc::new(Mutex::new(Soundness::of(base.clone()))),
        };
        staging.writer.borrow_from(Box::new(contents.clone()));
        Ok(Self { contents: Some(contents), ..staging })
    }

    fn loan(&self, id: u64) -> Option<Loan> {
        self.contents.as_ref()?.loan(id)
    }

    /// Lets every document that follows find its repeats of this content.
    pub fn lend(&mut self, id: u64) {
        if let Some(loan) = self.loan(id) {
            self.writer.lend(loan);
        }
    }

    /// Returns the document's number in the archive.
    pub fn add(&mut self, input: impl Read, length: u64, like: Option<Predecessor>) -> Result<u64> {
        self.collection.check_uninterrupted()?;
        let likeness = self.begin_document(length, like);
        self.writer.add_document_like(input, likeness).map_err(Error::unwrap_input)
    }

    pub fn copy(&mut self, document: &Document, like: Option<Predecessor>) -> Result<u64> {
        self.collection.check_uninterrupted()?;
        let likeness = self.begin_document(document.len(), like);
        self.writer.copy_document(document, likeness).map_err(Error::unwrap_input)
    }

    fn begin_document(&mut self, length: u64, like: Option<Predecessor>) -> Option<Likeness> {
        (self.text_bytes, self.documents) = (self.text_bytes + length, self.documents + 1);
        match like.filter(|_| self.format.has_references())? {
            Predecessor::Staged(document) => self.writer.likeness_to(document),
            Predecessor::Stored(id) => self.loan(id).map(Likeness::Lent),
        }
    }

    pub fn finish(self) -> Result<StagedArchive> {
        let Self { writer, contents, format, text_bytes, documents, .. } = self;
        let (file, loans) = writer.finish_with_loans()?;
        let loan_numbers = Vec::from_iter(loans.iter().map(|loan| loan.key));
        let loans = loan_numbers.iter().map(|&id| {
            contents.as_ref().and_then(|contents| contents.locate(id)).ok_or(Error::ContentRemoved)
        });
        let loans = loans.collect::<Result<_>>()?;
        Ok(StagedArchive {
            file,
            format,
            text_bytes,
            documents,
            loans,
            loan_numbers,
            name: None,
            search_index: None,
        })
    }
}

impl Lenders for Vec<Arc<Located>> {
    fn document(&self, number: u64) -> Result<Document> {
        Ok(self[number as usize].document.clone())
    }
}

impl StagedArchive {
    pub fn loan_contents(&self) -> impl Iterator<Item = Content> {
        self.loans.iter().map(|loan| loan.row.content)
    }

    pub fn open(&mut self) -> Result<Archive> {
        let file =
            self.file.rewind().and_then(|()| self.file.try_clone()).map_err(Error::Output)?;
        let archive = Archive::from_file(file, "<new archive>")?;
        archive.borrow_from(Box::new(self.loans.clone()));
        Ok(archive)
    }

    /// The numbers of its loans in a later state, if that holds them all as they were stored.
    pub fn loan_numbers_in(&self, state: &Snapshot) -> Result<Option<Vec<u64>>> {
        let mut numbers = Vec::new();
        for Located { row, document, .. } in self.loans.iter().map(Arc::as_ref) {
            if state.content(row.id)?.is_some_and(|now| now.content == row.content) {
                numbers.push(row.id);
                continue;
            }
            // It was renumbered by a merge, or erased and added again, perhaps with other line
            // ends.
            let Some((_, now)) = state.find_content(row.content)? else { return Ok(None) };
            let stored_now = state.locate(&now.entry())?.document.into_stored();
            let is_same = stored_now.format().has_references()
                && stored_now.len() == document.len()
                && (document.len() == row.content.length || is_same_text(document, &stored_now)?);
            if !is_same {
                return Ok(None);
            }
            numbers.push(now.id);
        }
        Ok(Some(numbers))
    }
}

/// The documents must be equally long.
fn is_same_text(one: &Document, other: &Document) -> Result<bool> {
    const CHUNK: u64 = 1 << 20;
    for start in (0..one.len()).step_by(CHUNK as usize) {
        let range = start..one.len().min(start + CHUNK);
        if one.to_vec(range.clone())? != other.to_vec(range)? {
            return Ok(false);
        }
    }
    Ok(true)
}

impl StagedArchive {
    /// Builds its search index, if that pays. If that fails, as it does when borrowed text is
    /// damaged, the archive is still stored, and searched without one.
    pub fn add_search_index(&mut self, stored_bytes: u64, options: &Options) {
        let is_small_edit =
            self.documents < FEW_DOCUMENTS && stored_bytes < self.text_bytes / SMALL_EDIT_RATIO;
        if self.search_index.is_none() && self.text_bytes >= MIN_INDEXED_BYTES && !is_small_edit {
            let built =
                self.open().and_then(|archive| StagedIndex::of(&archive, options, &mut |_| {}));
            self.search_index = built.ok();
        }
    }
}
