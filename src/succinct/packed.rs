//! An array of integers of one width: `n * width` bits, and one read a query.

use super::bits::{BitWriter, width_of};
use super::bytes::Bytes;
use super::fault::{Fault, ensure};
use super::record::{RecordReader, RecordWriter};

pub(crate) struct PackedWriter {
    bits: BitWriter,
    len: u64,
    width: u32,
}

impl PackedWriter {
    /// `width` is from 1 to 56.
    pub fn new(width: u32) -> Self {
        Self { bits: BitWriter::default(), len: 0, width }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline]
    pub fn push(&mut self, value: u64) {
        self.bits.push(value, self.width);
        self.len += 1;
    }

    pub fn write(self, record: &mut RecordWriter) {
        record.number(self.len);
        record.number(self.width.into());
        record.payload(self.bits.into_bytes());
    }
}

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
        let mut writer = PackedWriter::new(width);
        values.iter().for_each(|&value| writer.push(value.into()));
        writer.write(record);
    }

    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        let (len, width) = (record.number()?, record.width()?);
        ensure(width > 0, "an array has no width")?;
        Ok(Self { start: record.payload(len, width)?, len, width })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    pub fn get(&self, bytes: &Bytes<'_>, index: u64) -> Result<u64, Fault> {
        ensure(index < self.len, "an index is past the end of its array")?;
        bytes.bits(self.start + index * u64::from(self.width), self.width)
    }

    pub fn values<'a>(
        &self,
        bytes: &Bytes<'a>,
    ) -> Result<impl Iterator<Item = u64> + use<'a>, Fault> {
        bytes.fields(self.start, self.width, self.len)
    }

    /// In an array of where items end, the place of one item.
    #[inline]
    pub fn span(&self, bytes: &Bytes<'_>, index: u64) -> Result<std::ops::Range<u64>, Fault> {
        let start = index.checked_sub(1).map_or(Ok(0), |before| self.get(bytes, before))?;
        let end = self.get(bytes, index)?;
        ensure(start <= end, "a table is out of order").map(|()| start..end)
    }
}

/// The first index in `range` that fails `holds`, given that those that pass come first.
#[inline(always)]
pub(crate) fn partition_point(
    mut range: std::ops::Range<u64>,
    holds: impl Fn(u64) -> Result<bool, Fault>,
) -> Result<u64, Fault> {
    while range.start < range.end {
        let middle = range.start + (range.end - range.start) / 2;
        range = std::hint::select_unpredictable(
            holds(middle)?,
            middle + 1..range.end,
            range.start..middle,
        );
    }
    Ok(range.start)
}
