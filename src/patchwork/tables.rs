//! Writes a patchwork's tables.

use super::frames::PackedFrames;
use super::marks::Marks;
use super::steps::{BlockStart, StepList};
use crate::extent::Extent;
use crate::succinct::{EliasFano, Packed, RecordWriter};

/// The start of a stored patchwork: everything except its frames.
pub(crate) struct Tables(RecordWriter);

impl Tables {
    /// The last mark must be at the end of the text.
    pub fn new(extent: Extent, steps: &StepList, marks: &Marks) -> Self {
        let mut record = RecordWriter::default();
        record.number(extent.bytes);
        record.number(extent.newlines);
        record.number(steps.end.new_text);
        let fields: [fn(&BlockStart) -> u64; 3] = [|s| s.text, |s| s.new_text, |s| s.code];
        for field in fields {
            Packed::write(&mut record, &Vec::from_iter(steps.starts[1..].iter().map(field)));
        }
        record.number(steps.end.code);
        record.payload(steps.code.clone());
        EliasFano::write(&mut record, &marks.positions);
        EliasFano::write(&mut record, &marks.newlines);
        Self(record)
    }

    /// The whole stored patchwork, in pieces to be joined.
    pub fn with_frames(self, packed: PackedFrames) -> Vec<Vec<u8>> {
        let (Self(mut record), mut end) = (self, 0);
        let ends = Vec::from_iter(packed.frames.iter().map(|frame| {
            end += frame.len() as u64;
            end
        }));
        Packed::write(&mut record, &ends);
        record.number(packed.dictionary_length);
        record.number(packed.dictionary.len() as u64);
        record.payload(packed.dictionary);
        record.number(end);
        record.payload(packed.frames.concat());
        record.finish()
    }
}
