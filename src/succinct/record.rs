//! A record lays structures out: all their numbers first, as LEB128, then all their payloads.
//! Opening one therefore reads a few dozen bytes, however large it is.

use super::bits::MAX_WIDTH;
use super::bytes::Bytes;
use super::fault::{Fault, ensure};

#[derive(Default)]
pub(crate) struct RecordWriter {
    numbers: Vec<u8>,
    payloads: Vec<Vec<u8>>,
}

pub(crate) fn push_leb128(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

#[inline(always)]
pub(crate) fn take_leb128(bytes: &mut &[u8]) -> Result<u64, Fault> {
    let (value, rest) = match **bytes {
        [low @ ..0x80, ref rest @ ..] => (u64::from(low), rest),
        [low, high @ ..0x80, ref rest @ ..] => (u64::from(high) << 7 | u64::from(low & 0x7F), rest),
        _ => return take_long_leb128(bytes),
    };
    *bytes = rest;
    Ok(value)
}

fn take_long_leb128(bytes: &mut &[u8]) -> Result<u64, Fault> {
    let mut value = 0u128;
    for (index, &byte) in bytes.iter().enumerate().take(10) {
        value |= u128::from(byte & 0x7F) << (7 * index);
        if byte < 0x80 {
            *bytes = &bytes[index + 1..];
            return u64::try_from(value).map_err(|_| Fault::new("a number is too large"));
        }
    }
    Err(Fault::new("a number is cut short"))
}

impl RecordWriter {
    pub fn number(&mut self, value: u64) {
        push_leb128(&mut self.numbers, value);
    }

    pub fn payload(&mut self, bytes: Vec<u8>) {
        self.payloads.push(bytes);
    }

    pub fn append(&mut self, mut other: Self) {
        self.numbers.append(&mut other.numbers);
        self.payloads.append(&mut other.payloads);
    }

    pub fn payload_count(&self) -> usize {
        self.payloads.len()
    }

    /// The bytes of the numbers and payloads so far.
    pub fn size(&self) -> u64 {
        self.payloads.iter().chain([&self.numbers]).map(|bytes| bytes.len() as u64).sum()
    }

    /// The record, in pieces to be joined: a payload may be too large to copy.
    pub fn finish(mut self) -> Vec<Vec<u8>> {
        let mut head = Vec::new();
        push_leb128(&mut head, self.numbers.len() as u64);
        head.append(&mut self.numbers);
        self.payloads.insert(0, head);
        self.payloads
    }
}

pub(crate) struct RecordReader<'a> {
    numbers: &'a [u8],
    /// The byte offset of the next payload.
    offset: u64,
    end: u64,
}

impl<'a> RecordReader<'a> {
    pub fn new(bytes: &Bytes<'a>) -> Result<Self, Fault> {
        let lead = bytes.slice(0, bytes.len().min(10))?;
        let mut reader = Self { numbers: lead, offset: 0, end: bytes.len() };
        let length = reader.number()?;
        let start = (lead.len() - reader.numbers.len()) as u64;
        reader.numbers = bytes.slice(start, length)?;
        reader.offset = start + length;
        Ok(reader)
    }

    pub fn number(&mut self) -> Result<u64, Fault> {
        take_leb128(&mut self.numbers)
    }

    pub fn number_up_to(&mut self, limit: u64) -> Result<u64, Fault> {
        let value = self.number()?;
        ensure(value <= limit, "a number in a header is out of range")?;
        Ok(value)
    }

    /// A number that is the width of a bit field.
    pub fn width(&mut self) -> Result<u32, Fault> {
        Ok(self.number_up_to(MAX_WIDTH.into())? as u32)
    }

    /// Takes a payload of `count` fields of `width` bits, and returns its bit position.
    pub fn payload(&mut self, count: u64, width: u32) -> Result<u64, Fault> {
        let length = count.saturating_mul(width.into()).div_ceil(8);
        ensure(length <= self.end - self.offset, "a table is larger than its part of the file")?;
        self.offset += length;
        Ok((self.offset - length) * 8)
    }

    /// Reads something, and adds the size of its payloads to `size`.
    pub fn measured<T>(
        &mut self,
        size: &mut u64,
        read: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let start = self.offset;
        read(self).inspect(|_| *size += self.offset - start)
    }

    pub fn finish(&self) -> Result<(), Fault> {
        ensure(self.numbers.is_empty() && self.offset == self.end, "a part has surplus bytes")
    }
}
