//! The last part of the file, which lists the segments, the documents and the loans.

use std::ops::Range;

use super::envelope::HEADER_SIZE;
use super::part::Place;
use crate::characters::{CharacterMarks, MarksWriter};
use crate::compress::{Figures, Kind, Loan};
use crate::extent::{Extent, MAX_TEXT_LENGTH};
use crate::format::Format;
use crate::succinct::{
    Bytes, EliasFano, Fault, Packed, RecordReader, RecordWriter, ensure, partition_point,
};
use crate::wrapping::{Runs, Unwrapper};

/// The longest text of one archive, in bytes. An Elias-Fano list holds 56-bit values.
pub(in crate::archive) const MAX_ARCHIVE_TEXT: u64 = (1 << 56) - 1;

const MAX_STAGES: u64 = 64;

/// The segment kinds, indexed by the number that the file stores.
const KINDS: [Kind; 2] = [Kind::Grammar, Kind::Patchwork];

#[derive(Clone, Copy, Debug)]
pub(in crate::archive) struct SegmentEntry {
    pub kind: Kind,
    pub place: Place,
    pub extent: Extent,
}

/// The directory of an archive that is still being written.
#[derive(Default)]
pub(in crate::archive) struct Listing {
    pub segments: Vec<SegmentEntry>,
    pub stages: Vec<Figures>,
    pub document_ends: Vec<u64>,
    /// Each document's CRC-32: of its original text, and of its stored (unwrapped) text.
    pub checksums: Vec<u32>,
    pub stored_checksums: Vec<u32>,
    pub character_marks: MarksWriter,
}

impl Listing {
    /// `unwrapper` must be `Some` exactly if the format has wrapping.
    pub fn encode(
        &self,
        format: Format,
        loans: &[Loan],
        unwrapper: Option<Unwrapper>,
    ) -> Vec<Vec<u8>> {
        let mut record = RecordWriter::default();
        record.number(self.segments.len() as u64);
        for segment in &self.segments {
            if format.has_references() {
                record.number(u64::from(segment.kind == KINDS[1]));
            }
            record.number(segment.place.body_length);
            record.number(segment.extent.bytes);
            record.number(segment.extent.newlines);
        }
        record.number(self.stages.len() as u64);
        for stage in &self.stages {
            record.number(stage.rules);
            record.number(stage.symbols);
        }
        EliasFano::write(&mut record, &self.document_ends);
        Packed::write(&mut record, &self.checksums);
        if format.has_references() {
            let ends = loans.iter().scan(0, |end, loan| {
                *end += loan.length;
                Some(*end)
            });
            Packed::write(&mut record, &Vec::from_iter(ends));
        }
        if let Some(unwrapper) = unwrapper
            && unwrapper.runs.write(&mut record)
        {
            Packed::write(&mut record, &self.stored_checksums);
        }
        if format.has_character_marks() {
            self.character_marks.write(&mut record);
        }
        record.finish()
    }
}

pub(in crate::archive) struct Directory {
    pub segments: Vec<SegmentEntry>,
    pub stages: Vec<Figures>,
    /// The size of the stored text, which is that of all segments together.
    pub extent: Extent,
    /// The line ends that were taken out. None if the stored text equals the original.
    pub runs: Option<Runs>,
    /// None if all the text is ASCII, or the format has no marks.
    pub character_marks: Option<CharacterMarks>,
    stored_checksums: Packed,
    document_ends: EliasFano,
    checksums: Packed,
    /// Where each borrowed document ends, when they are laid end to end.
    borrowed_ends: Option<Packed>,
}

impl Directory {
    /// Reads the directory that starts at `offset` in the file.
    pub fn read(bytes: &Bytes<'_>, offset: u64, format: Format) -> Result<Self, Fault> {
        let record = &mut RecordReader::new(bytes)?;
        let mut segments = Vec::new();
        let mut whole = Extent::default();
        let mut end = HEADER_SIZE as u64;
        for _ in 0..record.number()? {
            let kind = if format.has_references() { record.number_up_to(1)? } else { 0 };
            let place = Place { offset: end, body_length: record.number()?, format };
            let length = record.number_up_to(MAX_TEXT_LENGTH)?;
            let extent = Extent { bytes: length, newlines: record.number_up_to(length)? };
            ensure(length > 0 && place.body_length > 0, "a segment is empty")?;
            (whole, end) = (whole + extent, place.end());
            segments.push(SegmentEntry { kind: KINDS[kind as usize], place, extent });
        }
        ensure(end == offset, "the segments do not fill the file")?;
        ensure(whole.bytes <= MAX_ARCHIVE_TEXT, "the text is longer than the format allows")?;
        let stages = (0..record.number_up_to(MAX_STAGES)?)
            .map(|_| Ok(Figures { rules: record.number()?, symbols: record.number()? }))
            .collect::<Result<_, Fault>>()?;
        let (document_ends, checksums) = (EliasFano::read(record)?, Packed::read(record)?);
        let borrowed_ends = format.has_references().then(|| Packed::read(record)).transpose()?;
        let runs = if format.has_wrapping() { Runs::read(record, bytes)? } else { None };
        let stored_checksums = if runs.is_some() { Packed::read(record)? } else { checksums };
        let character_marks = match format.has_character_marks() {
            true => CharacterMarks::read(record, document_ends.len())?,
            false => None,
        };
        record.finish()?;
        let directory = Self {
            segments,
            stages,
            extent: whole,
            document_ends,
            checksums,
            borrowed_ends,
            runs,
            character_marks,
            stored_checksums,
        };
        ensure(
            document_ends.len() == checksums.len()
                && directory.start_of(bytes, document_ends.len())? == whole.bytes,
            "the documents do not fill the text",
        )?;
        let fits = |runs: &Runs| {
            runs.end.stored < whole.bytes && directory.original_length() <= MAX_ARCHIVE_TEXT
        };
        ensure(runs.as_ref().is_none_or(fits), "the wrapped lines lie outside the text")?;
        Ok(directory)
    }

    pub fn original_length(&self) -> u64 {
        self.extent.bytes + self.runs.as_ref().map_or(0, |runs| runs.end.original - runs.end.stored)
    }

    pub fn document_count(&self) -> u64 {
        self.document_ends.len()
    }

    fn start_of(&self, bytes: &Bytes<'_>, index: u64) -> Result<u64, Fault> {
        index.checked_sub(1).map_or(Ok(0), |previous| self.document_ends.get(bytes, previous))
    }

    /// Where in the text a document lies.
    pub fn document(&self, bytes: &Bytes<'_>, index: u64) -> Result<Range<u64>, Fault> {
        let (start, end) = (self.start_of(bytes, index)?, self.document_ends.get(bytes, index)?);
        ensure(start <= end && end <= self.extent.bytes, "a document lies outside the text")?;
        Ok(start..end)
    }

    /// The number and the place of the document that holds a byte of the text.
    pub fn document_at(
        &self,
        bytes: &Bytes<'_>,
        position: u64,
    ) -> Result<(u64, Range<u64>), Fault> {
        let is_passed = |index| Ok(self.document_ends.get(bytes, index)? <= position);
        let index = partition_point(0..self.document_count(), is_passed)?;
        Ok((index, self.document(bytes, index)?))
    }

    pub fn borrowed_count(&self) -> u64 {
        self.borrowed_ends.map_or(0, |ends| ends.len())
    }

    /// The number and the span of the borrowed document that contains `range`. Positions count
    /// through all borrowed documents, laid end to end.
    #[inline]
    pub fn borrowed_at(
        &self,
        bytes: &Bytes<'_>,
        range: Range<u64>,
    ) -> Result<(u64, Range<u64>), Fault> {
        const OUT_OF_RANGE: &str = "a reference is out of range";
        let ends = self.borrowed_ends.ok_or_else(|| Fault::new(OUT_OF_RANGE))?;
        let number =
            partition_point(0..ends.len(), |index| Ok(ends.get(bytes, index)? <= range.start))?;
        ensure(number < ends.len(), OUT_OF_RANGE)?;
        let place = ends.span(bytes, number)?;
        ensure(range.end <= place.end, OUT_OF_RANGE).map(|()| (number, place))
    }

    pub fn borrowed_place(&self, bytes: &Bytes<'_>, number: u64) -> Result<Range<u64>, Fault> {
        self.borrowed_ends.ok_or_else(|| Fault::new("it borrows nothing"))?.span(bytes, number)
    }

    pub fn checksum(&self, bytes: &Bytes<'_>, index: u64, of_original: bool) -> Result<u64, Fault> {
        if of_original { self.checksums } else { self.stored_checksums }.get(bytes, index)
    }
}
