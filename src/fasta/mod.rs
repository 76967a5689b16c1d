//! Sequences in FASTA documents, by name and position, as `samtools faidx` gives them.
//!
//! Nothing is prepared or stored for this. An archive knows where the lines of a sequence are, so
//! [`Fasta::new`] reads little but the headers.
//!
//! ```
//! use gcis::fasta::Fasta;
//!
//! let bytes = gcis::compress(&b">one\nGATT\nACA\n>two\nCC\n"[..], Vec::new(), &gcis::Options::new())?;
//! let fasta = Fasta::new(gcis::Archive::from_bytes(bytes)?.text())?;
//! assert_eq!(fasta.bases(&fasta.region("one:3-6")?)?, b"TTAC");
//! assert_eq!(fasta.to_fai(), b"one\t7\t5\t4\t5\ntwo\t2\t19\t2\t3\n");
//! # Ok::<(), gcis::Error>(())
//! ```

mod index;
mod region;
mod scan;
#[cfg(feature = "cli")]
pub(crate) mod serving;

use std::ops::Range;
use std::sync::Arc;

use crate::{Document, Error, Result};
pub(crate) use index::Index;
pub use region::Region;
pub(crate) use scan::name_in;

/// The width that `samtools faidx` prints.
const PRINTED_WIDTH: u64 = 60;

/// How many bases of a long region are printed at a time: whole lines.
const PRINTED_CHUNK: u64 = 1024 * PRINTED_WIDTH;

/// One sequence, as a line of a `.fai` file describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// Its header, up to the first white space.
    pub name: Vec<u8>,
    /// The number of its bases.
    pub length: u64,
    /// Where in the document the first is.
    pub offset: u64,
    /// The bases on each line but the last.
    pub line_bases: u64,
    /// The length of such a line, with its end.
    pub line_bytes: u64,
    /// Whether its bases are not where those two numbers put them, although its lines are equally
    /// long: their ends differ, or they have blanks inside. samtools indexes such a record too.
    is_ragged: bool,
}

/// A FASTA document with its index.
#[derive(Clone, Debug)]
pub struct Fasta {
    document: Document,
    index: Arc<Index>,
}

impl Fasta {
    /// Indexes a document. All the lines of a record but its last must be equally long.
    pub fn new(document: Document) -> Result<Self> {
        Ok(Self { index: Arc::new(Index::of(&document)?), document })
    }

    /// The records that have bases, in order. Of several with one name, a region means the first.
    pub fn records(&self) -> &[Record] {
        &self.index.records
    }

    /// The index as `samtools faidx` writes it.
    pub fn to_fai(&self) -> Vec<u8> {
        let mut fai = Vec::new();
        for (number, Record { name, length, offset, line_bases, line_bytes, .. }) in
            self.records().iter().enumerate()
        {
            if self.index.number_of(name) == Some(number) {
                fai.extend(name);
                fai.extend(format!("\t{length}\t{offset}\t{line_bases}\t{line_bytes}\n").bytes());
            }
        }
        fai
    }

    /// The bases of a region, without line ends and in their own case.
    pub fn bases(&self, region: &Region) -> Result<Vec<u8>> {
        region.record.read(&self.document, region.bases.clone())
    }

    /// A region as `samtools faidx` prints it, in chunks of bounded size.
    pub fn printed(&self, region: Region) -> impl Iterator<Item = Result<Vec<u8>>> + Send + use<> {
        region.printed_from(self.document.clone())
    }
}

impl Region {
    pub(crate) fn printed_from(
        self,
        document: Document,
    ) -> impl Iterator<Item = Result<Vec<u8>>> + Send {
        let mut header = format!(">{}\n", self.text).into_bytes();
        self.bases.clone().step_by(PRINTED_CHUNK as usize).map(move |start| {
            let bases =
                self.record.read(&document, start..self.bases.end.min(start + PRINTED_CHUNK))?;
            let mut text = std::mem::take(&mut header);
            text.reserve(bases.len() + bases.len().div_ceil(PRINTED_WIDTH as usize));
            for line in bases.chunks(PRINTED_WIDTH as usize) {
                text.extend_from_slice(line);
                text.push(b'\n');
            }
            Ok(text)
        })
    }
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
}
