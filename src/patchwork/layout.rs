//! Finds the tables of a stored patchwork.

use std::ops::Range;

use super::steps::{BlockStart, Blocks};
use crate::extent::Extent;
use crate::succinct::{Bytes, EliasFano, Fault, Packed, RecordReader, ensure};

/// Bytes of new text in a frame. Larger frames compress better, but a read decodes whole ones.
pub(crate) const FRAME_SIZE: usize = 32 << 10;

pub(crate) const MAX_DICTIONARY: u64 = 1 << 20;

/// The most bytes between two marks, which bounds the cost of finding a line.
pub(crate) const MAX_MARK_GAP: u64 = 1 << 20;

/// Bounds what opening a segment allocates for the cache of its frames.
const MAX_NEW_TEXT: u64 = 1 << 30;

const DISAGREE: &str = "the tables of a segment disagree in size";

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TableSizes {
    steps: u64,
    marks: u64,
    frame_ends: u64,
    pub(super) frames: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub extent: Extent,
    pub new_text_length: u64,
    pub(super) sizes: TableSizes,
    /// Where each block of steps but the first starts.
    text_starts: Packed,
    new_text_starts: Packed,
    code_starts: Packed,
    code_length: u64,
    pub(super) mark_positions: EliasFano,
    pub(super) mark_newlines: EliasFano,
    pub(super) frame_ends: Packed,
    pub(super) dictionary_length: u64,
    pub(super) stored_dictionary_length: u64,
    /// The byte offsets of these three.
    code: u64,
    pub(super) dictionary: u64,
    pub(super) frames: u64,
}

impl Layout {
    /// Takes constant time.
    pub fn read(bytes: &Bytes<'_>) -> Result<Self, Fault> {
        let record = &mut RecordReader::new(bytes)?;
        let extent = Extent::read(record)?;
        let new_text_length = record.number_up_to(extent.bytes.min(MAX_NEW_TEXT))?;
        let mut sizes = TableSizes::default();
        let text_starts = record.measured(&mut sizes.steps, Packed::read)?;
        let new_text_starts = record.measured(&mut sizes.steps, Packed::read)?;
        let code_starts = record.measured(&mut sizes.steps, Packed::read)?;
        let code_length = record.number()?;
        let code = record.measured(&mut sizes.steps, |record| record.payload(code_length, 8))? / 8;
        let mark_positions = record.measured(&mut sizes.marks, EliasFano::read)?;
        let mark_newlines = record.measured(&mut sizes.marks, EliasFano::read)?;
        let frame_ends = record.measured(&mut sizes.frame_ends, Packed::read)?;
        let dictionary_length = record.number_up_to(MAX_DICTIONARY)?;
        let stored_dictionary_length = record.number_up_to(dictionary_length)?;
        let dictionary = record.payload(stored_dictionary_length, 8)? / 8;
        sizes.frames = record.number()?;
        let frames = record.payload(sizes.frames, 8)? / 8;
        record.finish()?;
        ensure(
            [new_text_starts.len(), code_starts.len()] == [text_starts.len(); 2]
                && mark_positions.len() == mark_newlines.len()
                && mark_positions.len() > extent.bytes.div_ceil(MAX_MARK_GAP).max(1)
                && frame_ends.len() == new_text_length.div_ceil(FRAME_SIZE as u64),
            DISAGREE,
        )?;
        let layout = Self {
            extent,
            new_text_length,
            sizes,
            text_starts,
            new_text_starts,
            code_starts,
            code_length,
            mark_positions,
            mark_newlines,
            frame_ends,
            dictionary_length,
            stored_dictionary_length,
            code,
            dictionary,
            frames,
        };
        let patchwork = Patchwork { layout: &layout, bytes: *bytes };
        let ends = (patchwork.mark(0)?, patchwork.mark(patchwork.interval_count())?);
        ensure(ends == (Extent::default(), extent), DISAGREE).map(|()| layout)
    }

    /// The names of what [`Self::table_sizes`] gives.
    pub const TABLES: [&str; 4] = ["references", "newline marks", "dictionaries", "frames"];

    pub fn table_sizes(&self) -> Vec<(&'static str, u64)> {
        let TableSizes { steps, marks, frame_ends, frames } = self.sizes;
        let sizes = [steps, marks, self.stored_dictionary_length, frame_ends + frames];
        Self::TABLES.into_iter().zip(sizes).collect()
    }
}

/// A stored patchwork, ready for queries. Every value read is validated before use.
#[derive(Clone, Copy)]
pub(crate) struct Patchwork<'a> {
    pub layout: &'a Layout,
    pub bytes: Bytes<'a>,
}

impl Blocks for Patchwork<'_> {
    #[inline]
    fn block_count(&self) -> u64 {
        self.layout.text_starts.len() + 1
    }

    #[inline]
    fn block_start(&self, block: u64) -> Result<BlockStart, Fault> {
        let layout = self.layout;
        let Some(row) = block.checked_sub(1) else { return Ok(BlockStart::default()) };
        let end = BlockStart {
            text: layout.extent.bytes,
            new_text: layout.new_text_length,
            code: layout.code_length,
        };
        if block == self.block_count() {
            return Ok(end);
        }
        let start = BlockStart {
            text: layout.text_starts.get(&self.bytes, row)?,
            new_text: layout.new_text_starts.get(&self.bytes, row)?,
            code: layout.code_starts.get(&self.bytes, row)?,
        };
        let is_inside =
            start.text < end.text && start.new_text <= end.new_text && start.code < end.code;
        ensure(is_inside, DISAGREE).map(|()| start)
    }

    #[inline]
    fn text_start(&self, block: u64) -> Result<u64, Fault> {
        block.checked_sub(1).map_or(Ok(0), |row| self.layout.text_starts.get(&self.bytes, row))
    }

    #[inline]
    fn code(&self, range: Range<u64>) -> Result<&[u8], Fault> {
        self.bytes.slice(self.layout.code + range.start, range.end - range.start)
    }
}

impl Patchwork<'_> {
    pub fn interval_count(&self) -> u64 {
        self.layout.mark_positions.len() - 1
    }

    /// The text before a mark.
    pub(super) fn mark(&self, number: u64) -> Result<Extent, Fault> {
        Ok(Extent {
            bytes: self.layout.mark_positions.get(&self.bytes, number)?,
            newlines: self.layout.mark_newlines.get(&self.bytes, number)?,
        })
    }
}
