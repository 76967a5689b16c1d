//! An array in blocks of 32, whose values are stored by how far they lie below a straight line.
//!
//! It suits columns that count up or drift, where a value takes a few bits or none. A query reads
//! the block's header and one field.

use super::bits::{BitWriter, MAX_WIDTH, mask, width_of};
use super::bytes::Bytes;
use super::fault::{Fault, ensure};
use super::packed::Packed;
use super::record::{RecordReader, RecordWriter};

/// Values in a block. More spread a header's cost, but follow a line less closely.
const BLOCK: u64 = 32;

const MALFORMED: &str = "an interpolated array is malformed";

#[derive(Clone, Copy, Debug)]
pub(crate) struct Interpolated {
    len: u64,
    /// Each block's line: its height at the block's last place, and its rise for each place.
    tops: Packed,
    slopes: Packed,
    /// The running total of the widths of the blocks' fields.
    width_ends: Packed,
    fields: u64,
}

/// The lowest line of some slope that has none of a block's values above it.
struct Line {
    top: u64,
    slope: u64,
}

impl Line {
    fn over(block: &[u64], slope: u64) -> Self {
        let top_for = |(place, &value): (u64, &u64)| value + (BLOCK - 1 - place) * slope;
        Self { top: (0..).zip(block).map(top_for).max().unwrap_or(0), slope }
    }

    fn height(&self, place: u64) -> u64 {
        self.top.wrapping_sub((BLOCK - 1 - place) * self.slope)
    }

    fn gaps(&self, block: &[u64]) -> impl Iterator<Item = u64> {
        (0..).zip(block).map(|(place, value)| self.height(place) - value)
    }

    fn width(&self, block: &[u64]) -> u32 {
        width_of(self.gaps(block).max().unwrap_or(0))
    }

    /// A level line, or one as steep as the block is from end to end, whichever lies closer.
    fn fitting(block: &[u64]) -> Self {
        let rise = block[block.len() - 1].saturating_sub(block[0]);
        let level = Self::over(block, 0);
        let rising = Self::over(block, rise / (block.len() as u64 - 1).max(1));
        let is_closer = rising.top <= mask(MAX_WIDTH) && rising.width(block) < level.width(block);
        if is_closer { rising } else { level }
    }
}

impl Interpolated {
    /// Stores values below 2^56.
    pub fn write(record: &mut RecordWriter, values: &[u64]) {
        let (mut tops, mut slopes, mut width_ends) = (Vec::new(), Vec::new(), Vec::new());
        let mut fields = BitWriter::default();
        for block in values.chunks(BLOCK as usize) {
            let line = Line::fitting(block);
            let width = line.width(block);
            let padded = line.gaps(block).chain(std::iter::repeat(0)).take(BLOCK as usize);
            padded.for_each(|gap| fields.push(gap, width));
            tops.push(line.top);
            slopes.push(line.slope);
            width_ends.push(fields.len() / BLOCK);
        }
        record.number(values.len() as u64);
        [tops, slopes, width_ends].iter().for_each(|column| Packed::write(record, column));
        record.number(fields.len() / BLOCK);
        record.payload(fields.into_bytes());
    }

    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        let len = record.number()?;
        let [tops, slopes] = [Packed::read(record)?, Packed::read(record)?];
        let (width_ends, widths) = (Packed::read(record)?, record.number()?);
        ensure(
            [tops.len(), slopes.len(), width_ends.len()] == [len.div_ceil(BLOCK); 3],
            MALFORMED,
        )?;
        Ok(Self { len, tops, slopes, width_ends, fields: record.payload(widths, BLOCK as u32)? })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline]
    pub fn get(&self, bytes: &Bytes<'_>, index: u64) -> Result<u64, Fault> {
        ensure(index < self.len, "an index is past the end of its array")?;
        let (block, place) = (index / BLOCK, index % BLOCK);
        let line =
            Line { top: self.tops.get(bytes, block)?, slope: self.slopes.get(bytes, block)? };
        let widths = self.width_ends.span(bytes, block)?;
        let width = widths.end - widths.start;
        ensure(width <= MAX_WIDTH.into(), MALFORMED)?;
        let gap = bytes.bits(self.fields + BLOCK * widths.start + place * width, width as u32)?;
        Ok(line.height(place).wrapping_sub(gap) & mask(MAX_WIDTH))
    }
}
