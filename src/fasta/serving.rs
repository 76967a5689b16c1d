//! What only the server asks of FASTA.

pub(crate) use super::scan::Records;
use super::{Index, Record};

impl Index {
    /// The memory that it takes. None if it lacks some records.
    pub fn bytes_if_whole(&self) -> Option<u64> {
        (self.omitted == 0).then_some(self.bytes)
    }
}

impl Record {
    /// Whether a base can be found by its number.
    pub(crate) fn has_even_lines(&self) -> bool {
        !self.is_ragged
    }
}

impl Records {
    /// Takes what htslib's index refuses and its checksums accept: a record whose lines differ in
    /// length is given as ragged, a long name is cut, and blank lines may come first.
    pub fn lenient(mut self) -> Self {
        self.is_lenient = true;
        self
    }
}
