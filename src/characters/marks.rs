//! The marks of an archive's documents, as its directory stores them. ASCII has none.

use std::ops::Range;

use super::counts::{Counts, INTERVAL};
use crate::succinct::{Bytes, Fault, Interpolated, RecordReader, RecordWriter, ensure};

pub(crate) const MISCOUNTED: &str = "the character counts disagree with the text";

/// The counts run on from one document to the next, so that they rise evenly and take few bits.
#[derive(Default)]
pub(crate) struct MarksWriter {
    row_ends: Vec<u64>,
    continuations: Vec<u64>,
    pairs: Vec<u64>,
}

impl MarksWriter {
    pub fn add_document(&mut self, marks: &[Counts]) {
        let [continuations, pairs] =
            [&self.continuations, &self.pairs].map(|column| column.last().copied().unwrap_or(0));
        self.continuations.extend(marks.iter().map(|mark| continuations + mark.continuations));
        self.pairs.extend(marks.iter().map(|mark| pairs + mark.pairs));
        self.row_ends.push(self.pairs.len() as u64);
    }

    pub fn write(&self, record: &mut RecordWriter) {
        record.number((!self.pairs.is_empty()).into());
        if !self.pairs.is_empty() {
            for column in [&self.row_ends, &self.continuations, &self.pairs] {
                Interpolated::write(record, column);
            }
        }
    }
}

pub(crate) struct CharacterMarks {
    row_ends: Interpolated,
    continuations: Interpolated,
    pairs: Interpolated,
}

impl CharacterMarks {
    /// None if all the documents are ASCII.
    pub fn read(record: &mut RecordReader<'_>, documents: u64) -> Result<Option<Self>, Fault> {
        if record.number_up_to(1)? == 0 {
            return Ok(None);
        }
        let row_ends = Interpolated::read(record)?;
        let (continuations, pairs) = (Interpolated::read(record)?, Interpolated::read(record)?);
        ensure(row_ends.len() == documents && continuations.len() == pairs.len(), MISCOUNTED)?;
        Ok(Some(Self { row_ends, continuations, pairs }))
    }

    /// The rows of the marks of a document that has `length` bytes.
    pub fn rows(&self, bytes: &Bytes<'_>, document: u64, length: u64) -> Result<Range<u64>, Fault> {
        let start = document.checked_sub(1).map_or(Ok(0), |last| self.row_ends.get(bytes, last))?;
        let end = self.row_ends.get(bytes, document)?;
        let fits = start <= end && end - start <= length.div_ceil(INTERVAL);
        ensure(fits, MISCOUNTED).map(|()| start..end)
    }

    /// The counts before an interval of the document whose marks start at `first_row`.
    pub fn get(&self, bytes: &Bytes<'_>, first_row: u64, interval: u64) -> Result<Counts, Fault> {
        let position = interval * INTERVAL;
        let count = |column: &Interpolated| {
            let [base, total] = [0, interval].map(|row| column.get(bytes, first_row + row));
            let count = total?.checked_sub(base?).filter(|&count| count <= position);
            count.ok_or_else(|| Fault::new(MISCOUNTED))
        };
        let (continuations, pairs) = (count(&self.continuations)?, count(&self.pairs)?);
        Ok(Counts { bytes: position, continuations, pairs })
    }
}
