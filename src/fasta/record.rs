//! One sequence of a FASTA document, and where its bases lie.

use std::ops::Range;

use crate::{Document, Error, Result};

/// One sequence, as a line of a `.fai` file describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// Its header, up to the first white space.
    pub name: Vec<u8>,
    /// The number of its bases.
    pub length: u64,
    /// The offset of its first base in the document.
    pub offset: u64,
    /// The bases on each line but the last.
    pub line_bases: u64,
    /// The length of such a line, with its end.
    pub line_bytes: u64,
    /// Whether `line_bases` and `line_bytes` fail to locate its bases, even with lines of equal
    /// length: their line ends differ, or they contain blanks. samtools indexes such a record too.
    pub(super) is_ragged: bool,
}

impl Record {
    /// `bases` must lie within the record, and not be empty.
    pub(crate) fn read(&self, document: &Document, bases: Range<u64>) -> Result<Vec<u8>> {
        let ragged = || Error::NotFasta {
            reason: format!(
                "the lines of {:?} differ in their number of bases, or have blanks inside",
                String::from_utf8_lossy(&self.name)
            ),
        };
        if self.is_ragged {
            return Err(ragged());
        }
        let place = |base: u64| {
            let line = base.checked_div(self.line_bases)?.checked_mul(self.line_bytes)?;
            line.checked_add(self.offset + base % self.line_bases).filter(|&at| at < document.len())
        };
        let (first, last) = place(bases.start).zip(place(bases.end - 1)).ok_or_else(ragged)?;
        let mut text = document.to_vec(first..last + 1)?;
        let mut kept = 0;
        let mut start = 0;
        let mut column = (bases.start % self.line_bases) as usize;
        while start < text.len() {
            let end = text.len().min(start + self.line_bases as usize - column);
            text.copy_within(start..end, kept);
            (kept, start, column) =
                (kept + end - start, start + self.line_bytes as usize - column, 0);
        }
        text.truncate(kept);
        let are_bases = text.iter().fold(true, |all, byte| all & byte.is_ascii_graphic());
        are_bases.then_some(text).ok_or_else(ragged)
    }

    /// Whether a base can be found by its number.
    pub(crate) fn has_even_lines(&self) -> bool {
        !self.is_ragged
    }
}
