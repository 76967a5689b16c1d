//! Text from outside the archive that is being written, which its references may point at.

use std::ops::Range;

/// A document that can be borrowed from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Loan {
    /// The lender's id for the document.
    pub key: u64,
    pub length: u64,
}

/// The document that a new one is most likely an edit of.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Likeness {
    /// The one that starts here in the same archive.
    Own(u64),
    Lent(Loan),
}

pub(crate) struct LentPiece {
    pub length: u64,
    /// The depth of its reference, or 0 if the bytes are stored in place.
    pub depth: u8,
    /// The document and the offset that a reference repeats, if that may be borrowed too.
    pub source: Option<(Loan, u64)>,
}

/// Reads lent documents. A failed read is not an error: the document is just not referred to.
pub(crate) trait Lender: Send {
    fn read(&mut self, loan: Loan, offset: u64, out: &mut [u8]) -> Option<()>;

    /// What a range of a loan is made of. Sources are looked up only if `with_sources`.
    fn pieces(
        &mut self,
        loan: Loan,
        range: Range<u64>,
        with_sources: bool,
    ) -> Option<Vec<LentPiece>>;
}
