//! The marks of an archive's documents, as its directory stores them. ASCII has none.

use super::counts::{Counts, INTERVAL, Unit};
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

    /// The marks of a document that has `length` bytes. None if it is ASCII.
    pub fn of<'a>(
        &'a self,
        bytes: Bytes<'a>,
        document: u64,
        length: u64,
    ) -> Result<Option<DocumentMarks<'a>>, Fault> {
        let start =
            document.checked_sub(1).map_or(Ok(0), |last| self.row_ends.get(&bytes, last))?;
        let count = self.row_ends.get(&bytes, document)?.wrapping_sub(start);
        ensure(count <= length.div_ceil(INTERVAL), MISCOUNTED)?;
        let column = |values: &'a Interpolated| {
            let base = if count > 1 { values.get(&bytes, start)? } else { 0 };
            Ok::<_, Fault>((values, base))
        };
        let columns = [column(&self.continuations)?, column(&self.pairs)?];
        Ok((count > 0).then_some(DocumentMarks { bytes, first_row: start, count, columns }))
    }
}

pub(crate) struct DocumentMarks<'a> {
    bytes: Bytes<'a>,
    first_row: u64,
    pub count: u64,
    /// Of the continuations and of the pairs, each with its value at the document's start.
    columns: [(&'a Interpolated, u64); 2],
}

impl DocumentMarks<'_> {
    /// The counts before an interval, as far as `unit` needs them: code points need no pairs.
    pub fn get(&self, interval: u64, unit: Unit) -> Result<Counts, Fault> {
        let position = interval * INTERVAL;
        let count = |(values, base): (&Interpolated, u64)| {
            let count = values.get(&self.bytes, self.first_row + interval)?.wrapping_sub(base);
            ensure(count <= position, MISCOUNTED).map(|()| count)
        };
        if interval == 0 {
            return Ok(Counts::default());
        }
        let pairs = if unit == Unit::Utf16 { count(self.columns[1])? } else { 0 };
        Ok(Counts { bytes: position, continuations: count(self.columns[0])?, pairs })
    }
}
