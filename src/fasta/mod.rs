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
mod record;
mod region;
mod scan;

pub use record::Record;

use std::sync::Arc;

use crate::{Document, Result};
pub(crate) use index::Index;
use region::PRINTED_WIDTH;
pub use region::Region;
pub(crate) use scan::{Records, name_in};

/// Bases printed at a time, in whole lines. Larger chunks mean fewer reads, but more memory.
const PRINTED_CHUNK: u64 = 1024 * PRINTED_WIDTH;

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

    /// Finds `NAME` or `NAME:START-END`, where bases count from 1 and both ends are included.
    /// Either end may be left out, and one past the record means its last base. A name that could
    /// be taken for a region goes in braces: `{chr1:5-9}:2-3`.
    pub fn region(&self, text: &str) -> Result<Region> {
        self.index.region(text)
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
