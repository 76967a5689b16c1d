//! Gives lent documents addresses, and numbers those that are really borrowed from.

use std::ops::Range;

use foldhash::HashMap;

use crate::compress::{Lender, Loan};
use crate::patchwork::Source;

/// A position in the archive's own text or, from [`FIRST_LENT`] up, in a lent document.
pub(super) type Address = u64;

pub(super) const FIRST_LENT: Address = 1 << 60;

struct Lent {
    loan: Loan,
    address: Address,
    has_anchors: bool,
    /// Its place among the borrowed documents, once a reference points at it.
    borrowed_at: Option<u64>,
}

#[derive(Default)]
pub(super) struct LentDocuments {
    pub lender: Option<Box<dyn Lender>>,
    /// By address.
    documents: Vec<Lent>,
    by_key: HashMap<u64, usize>,
    /// Indexes into `documents`, in the order of first use.
    borrowed: Vec<usize>,
    borrowed_bytes: u64,
}

impl LentDocuments {
    fn register(&mut self, loan: Loan) -> &mut Lent {
        let index = *self.by_key.entry(loan.key).or_insert(self.documents.len());
        if index == self.documents.len() {
            // The gap keeps references into two adjacent documents from being merged into one.
            let after = |last: &Lent| last.address + last.loan.length + 1;
            let address = self.documents.last().map_or(FIRST_LENT, after);
            self.documents.push(Lent { loan, address, has_anchors: false, borrowed_at: None });
        }
        &mut self.documents[index]
    }

    pub fn address_of(&mut self, loan: Loan) -> Address {
        self.register(loan).address
    }

    /// True the first time only.
    pub fn needs_anchors(&mut self, loan: Loan) -> bool {
        !std::mem::replace(&mut self.register(loan).has_anchors, true)
    }

    fn index_at(&self, address: Address) -> usize {
        self.documents.partition_point(|lent| lent.address <= address) - 1
    }

    pub fn document_at(&self, address: Address) -> Range<Address> {
        let lent = &self.documents[self.index_at(address)];
        lent.address..lent.address + lent.loan.length
    }

    /// The lender, the document that holds an address, and the offset in it.
    pub fn locate(&mut self, address: Address) -> Option<(&mut dyn Lender, Loan, u64)> {
        let lent = &self.documents[self.index_at(address)];
        Some((self.lender.as_deref_mut()?, lent.loan, address - lent.address))
    }

    /// Converts an address to a stored source. This adds a lent document to the borrowed ones.
    pub fn source_of(&mut self, address: Address) -> Source {
        if address < FIRST_LENT {
            return Source::Own(address);
        }
        let index = self.index_at(address);
        let lent = &mut self.documents[index];
        let start = *lent.borrowed_at.get_or_insert_with(|| {
            self.borrowed.push(index);
            self.borrowed_bytes += lent.loan.length;
            self.borrowed_bytes - lent.loan.length
        });
        Source::Borrowed(start + (address - lent.address))
    }

    /// Undoes [`Self::source_of`].
    pub fn address_of_source(&self, source: Source) -> Address {
        match source {
            Source::Own(position) => position,
            Source::Borrowed(position) => {
                let is_passed =
                    |&index: &usize| self.documents[index].borrowed_at <= Some(position);
                let lent =
                    &self.documents[self.borrowed[self.borrowed.partition_point(is_passed) - 1]];
                lent.address + (position - lent.borrowed_at.unwrap_or(0))
            }
        }
    }

    pub fn borrowed(&self) -> Vec<Loan> {
        self.borrowed.iter().map(|&index| self.documents[index].loan).collect()
    }
}
