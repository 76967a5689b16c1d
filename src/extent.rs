//! Amounts of text, and places in it, by bytes and by newlines.

use crate::succinct::{Fault, RecordReader};

/// The longest text of one segment. Sums of 128 lengths then fit the 56 bits of a sorted list.
pub(crate) const MAX_TEXT_LENGTH: u64 = 1 << 48;
pub(crate) const MISCOUNTED: &str = "a newline count is wrong";

/// A byte or a newline to look for, by the number of bytes or newlines before it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sought {
    Byte(u64),
    Newline(u64),
}

impl Sought {
    pub fn number(self) -> u64 {
        let (Self::Byte(number) | Self::Newline(number)) = self;
        number
    }

    /// The bytes in `extent` if a byte is sought, and otherwise its newlines.
    pub fn count_in(self, extent: Extent) -> u64 {
        if matches!(self, Self::Byte(_)) { extent.bytes } else { extent.newlines }
    }

    /// The same place, counted from the end of some text that lies before it.
    pub fn after(self, passed: Extent) -> Self {
        match self {
            Self::Byte(position) => Self::Byte(position - passed.bytes),
            Self::Newline(rank) => Self::Newline(rank - passed.newlines),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extent {
    pub bytes: u64,
    pub newlines: u64,
}

impl Extent {
    pub fn of(text: &[u8]) -> Self {
        let newlines = memchr::memchr_iter(b'\n', text).count() as u64;
        Self { bytes: text.len() as u64, newlines }
    }

    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        let bytes = record.number_up_to(MAX_TEXT_LENGTH)?;
        Ok(Self { bytes, newlines: record.number_up_to(bytes)? })
    }

    pub fn times(self, count: u64) -> Self {
        Self { bytes: self.bytes * count, newlines: self.newlines * count }
    }
}

impl std::ops::Add for Extent {
    type Output = Self;

    /// Saturates, since the terms may come from a corrupt file.
    fn add(self, other: Self) -> Self {
        Self {
            bytes: self.bytes.saturating_add(other.bytes),
            newlines: self.newlines.saturating_add(other.newlines),
        }
    }
}
