//! A new archive on its way into a scratch file, with references to the collection's content.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::sync::Arc;

use super::archives::Located;
use super::index::ContentRow;
use super::{Collection, Snapshot};
use crate::archive::{Format, Target};
use crate::compress::{Lender, LentPiece, Likeness, Loan};
use crate::{Archive, ArchiveWriter, Error, Result};

/// How many lent documents are kept open.
const MOST_OPEN: usize = 4096;

/// Lends the content that some version of a snapshot holds, by its number.
struct Contents {
    base: Snapshot,
    open: HashMap<u64, Arc<Located>>,
}

/// A content as it is stored, which is what references point into.
fn locate_stored(base: &Snapshot, id: u64) -> Option<Located> {
    let located = base.locate(&base.content(id).ok()??.entry()).ok()?;
    Some(Located { document: located.document.into_stored(), ..located })
}

impl Contents {
    fn locate(&mut self, id: u64) -> Option<Arc<Located>> {
        if !self.open.contains_key(&id) {
            if self.open.len() == MOST_OPEN {
                self.open.clear();
            }
            self.open.insert(id, Arc::new(locate_stored(&self.base, id)?));
        }
        self.open.get(&id).cloned()
    }

    /// None for removed content, which must not gain new borrowers: compaction is to erase it.
    fn source(&mut self, from: &Located, target: Target) -> Option<(Loan, u64)> {
        let archive = from.row.archive;
        let (id, offset) = match target {
            Target::Own(document, offset) => {
                (from.catalog.query(|index| index.content_in(archive, document)).ok()??, offset)
            }
            Target::Borrowed(number, offset) => {
                (from.catalog.query(|index| index.loan(archive, number)).ok()?, offset)
            }
        };
        Some((Loan { key: id, length: self.locate(id)?.document.len() }, offset))
    }
}

impl Lender for Contents {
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
pub(super) enum Predecessor {
    /// By its number in the archive.
    Staged(u64),
    Stored(ContentRow),
}

pub(super) struct Staging {
    writer: ArchiveWriter<File>,
    base: Snapshot,
    format: Format,
    text_bytes: u64,
    documents: u64,
}

/// A finished archive in a scratch file.
pub(super) struct StagedArchive {
    pub file: File,
    pub format: Format,
    pub text_bytes: u64,
    pub documents: u64,
    /// What it borrows, in its own order.
    pub loans: Vec<ContentRow>,
    /// Its name in the store, once an attempt has put it there.
    pub name: Option<String>,
}

impl Staging {
    pub fn new(collection: &Collection, base: &Snapshot, format: Format) -> Result<Self> {
        let storage = Arc::clone(&collection.place.storage);
        let (output, options) = (storage.scratch()?, collection.compression_options());
        let make_scratch = Box::new(move || storage.scratch().map_err(io::Error::from));
        let mut writer = ArchiveWriter::in_format(output, &options, format, make_scratch)?;
        writer.borrow_from(Box::new(Contents { base: base.clone(), open: HashMap::new() }));
        Ok(Self { writer, base: base.clone(), format, text_bytes: 0, documents: 0 })
    }

    /// Lets every document that follows find its repeats of this content.
    pub fn lend(&mut self, row: &ContentRow) {
        if let Some(loan) = self.loan_of(row) {
            self.writer.lend(loan);
        }
    }

    /// None if it cannot be read, or in format 1, which borrows nothing.
    fn loan_of(&self, row: &ContentRow) -> Option<Loan> {
        let located = (self.format > Format::One).then(|| locate_stored(&self.base, row.id))??;
        Some(Loan { key: row.id, length: located.document.len() })
    }

    /// Returns the document's number in the archive.
    pub fn add(&mut self, input: impl Read, length: u64, like: Option<Predecessor>) -> Result<u64> {
        (self.text_bytes, self.documents) = (self.text_bytes + length, self.documents + 1);
        let likeness = like.and_then(|like| match like {
            Predecessor::Staged(document) => self.writer.likeness_to(document),
            Predecessor::Stored(row) => self.loan_of(&row).map(Likeness::Lent),
        });
        self.writer.add_document_like(input, likeness).map_err(Error::unwrap_input)
    }

    /// The size of the segments that are finished.
    #[cfg(feature = "ingest")]
    pub fn written_bytes(&self) -> u64 {
        self.writer.written_bytes()
    }

    pub fn finish(self) -> Result<StagedArchive> {
        let Self { writer, base, format, text_bytes, documents } = self;
        let (file, loans) = writer.finish_with_loans()?;
        let row = |loan: &Loan| base.content(loan.key)?.ok_or(Error::ContentRemoved);
        let loans = loans.iter().map(row).collect::<Result<_>>()?;
        Ok(StagedArchive { file, format, text_bytes, documents, loans, name: None })
    }
}

impl StagedArchive {
    pub fn loan_numbers(&self) -> Vec<u64> {
        self.loans.iter().map(|row| row.id).collect()
    }

    /// `base` is the state that it was staged on.
    pub fn open(&mut self, base: &Snapshot) -> Result<Archive> {
        let file =
            self.file.rewind().and_then(|()| self.file.try_clone()).map_err(Error::Output)?;
        let archive = Archive::from_file(file, "<new archive>")?;
        base.lend_to(&archive, self.loan_numbers()).map(|()| archive)
    }

    /// Those of its loans that a later state still holds, under the same numbers.
    pub fn loans_held_by(&self, state: &Snapshot) -> Result<Vec<ContentRow>> {
        let mut held = Vec::new();
        for loan in &self.loans {
            held.extend(state.content(loan.id)?.filter(|row| row.content == loan.content));
        }
        Ok(held)
    }
}
