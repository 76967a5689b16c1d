//! What only the server asks of FASTA.

pub(crate) use super::scan::Records;
use super::{Index, Record};

impl Index {
    /// The bytes of memory that the index takes. None if some records were left out.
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
    /// Accepts what htslib refuses to index but does checksum: a record whose lines differ in
    /// length is marked ragged, a long name is cut, and blank lines may come first.
    pub fn lenient(mut self) -> Self {
        self.is_lenient = true;
        self
    }
}
