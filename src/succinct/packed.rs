//! An array of integers of one width: `n * width` bits, and one read a query.

use super::bits::{BitWriter, width_of};
use super::bytes::{Bytes, Fault, ensure};
use super::record::{RecordReader, RecordWriter};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Packed {
    start: u64,
    len: u64,
    width: u32,
}

impl Packed {
    /// Stores values below 2^56, at the width of the largest.
    pub fn write<T: Copy + Into<u64>>(record: &mut RecordWriter, values: &[T]) {
        // At least one bit each, so that a small file cannot claim a huge array.
        let width = width_of(values.iter().fold(1, |all, &value| all | value.into()));
        let mut bits = BitWriter::default();
        values.iter().for_each(|&value| bits.push(value.into(), width));
        record.number(values.len() as u64);
        record.number(width.into());
        record.payload(bits.into_bytes());
    }

    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        let (len, width) = (record.number()?, record.width()?);
        ensure(width > 0, "an array has no width")?;
        Ok(Self { start: record.payload(len, width)?, len, width })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline]
    pub fn get(&self, bytes: &Bytes<'_>, index: u64) -> Result<u64, Fault> {
        ensure(index < self.len, "an index is past the end of its array")?;
        bytes.bits(self.start + index * u64::from(self.width), self.width)
    }
}

/// The first index in `range` that fails `holds`, given that those that pass come first.
#[inline]
pub(crate) fn partition_point(
    mut range: std::ops::Range<u64>,
    holds: impl Fn(u64) -> Result<bool, Fault>,
) -> Result<u64, Fault> {
    while range.start < range.end {
        let middle = range.start + (range.end - range.start) / 2;
        if holds(middle)? {
            range.start = middle + 1;
        } else {
            range.end = middle;
        }
    }
    Ok(range.start)
}
