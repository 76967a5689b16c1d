//! An ascending list in Elias-Fano code, in blocks of 128 that each choose their own split.
//!
//! A value costs about `2 + log2(mean gap in its block)` bits, and nothing in a block of equal
//! values. A query reads one block header, one field and at most seven words. Partitioning is
//! after Ottaviano and Venturini, "Partitioned Elias-Fano Indexes" (2014).
//!
//! Values count modulo 2^56, so a running total may wrap, as long as no block spans that much.

use super::bits::{BitWriter, MAX_WIDTH, mask, width_of};
use super::bytes::Bytes;
use super::fault::{Fault, ensure};
use super::record::{RecordReader, RecordWriter};

pub(crate) const BLOCK: u64 = 128;
const SPLIT_BITS: u32 = 6;

/// The split of a block whose values are all equal.
const CONSTANT: u32 = 63;

/// A block's high bits have a one for each value, and fewer than twice as many zeros.
const MAX_HIGH_BITS: u64 = 3 * BLOCK;

const MALFORMED: &str = "a sorted list is malformed";

/// `later - earlier`, for two values of a list.
#[inline(always)]
pub(crate) fn distance(earlier: u64, later: u64) -> u64 {
    later.wrapping_sub(earlier) & mask(MAX_WIDTH)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct EliasFano {
    len: u64,
    base_width: u32,
    offset_width: u32,
    headers: u64,
    codes: u64,
}

struct Block {
    base: u64,
    split: u32,
    lows: u64,
    highs: u64,
}

impl Block {
    #[inline(always)]
    fn value(&self, high: u64, low: u64) -> u64 {
        self.base.wrapping_add(high << self.split | low) & mask(MAX_WIDTH)
    }
}

impl EliasFano {
    pub fn write(record: &mut RecordWriter, values: &[u64]) {
        let (mut codes, mut headers) = (BitWriter::default(), Vec::new());
        for block in values.chunks(BLOCK as usize) {
            let base = block[0] & mask(MAX_WIDTH);
            let split = match distance(base, block[block.len() - 1]) {
                0 => CONSTANT,
                span => (span / block.len() as u64).max(1).ilog2(),
            };
            headers.push((base, codes.len(), split));
            if split == CONSTANT {
                continue;
            }
            for &value in block {
                codes.push(distance(base, value) & mask(split), split);
            }
            let mut previous = 0;
            for &value in block {
                let high = distance(base, value) >> split;
                codes.push_unary(high - previous);
                previous = high;
            }
        }
        let base_width = width_of(headers.iter().fold(0, |all, header| all | header.0));
        let offset_width = width_of(codes.len());
        let mut header_bits = BitWriter::default();
        for (base, offset, split) in headers {
            header_bits.push(base, base_width);
            header_bits.push(offset, offset_width);
            header_bits.push(split.into(), SPLIT_BITS);
        }
        record.number(values.len() as u64);
        record.number(base_width.into());
        record.number(codes.len());
        record.payload(header_bits.into_bytes());
        record.payload(codes.into_bytes());
    }

    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        let (len, base_width) = (record.number()?, record.width()?);
        let code_bits = record.number_up_to(mask(MAX_WIDTH - SPLIT_BITS))?;
        let offset_width = width_of(code_bits);
        let headers =
            record.payload(len.div_ceil(BLOCK), base_width + offset_width + SPLIT_BITS)?;
        Ok(Self { len, base_width, offset_width, headers, codes: record.payload(code_bits, 1)? })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    fn block_len(&self, block: u64) -> u64 {
        (self.len - block * BLOCK).min(BLOCK)
    }

    #[inline(always)]
    fn block(&self, bytes: &Bytes<'_>, block: u64) -> Result<Block, Fault> {
        let tail_width = self.offset_width + SPLIT_BITS;
        let header = self.headers + block * u64::from(self.base_width + tail_width);
        let base = bytes.bits(header, self.base_width)?;
        let tail = bytes.bits(header + u64::from(self.base_width), tail_width)?;
        let split = (tail >> self.offset_width) as u32;
        ensure(split < MAX_WIDTH || split == CONSTANT, MALFORMED)?;
        let lows = self.codes + (tail & mask(self.offset_width));
        Ok(Block { base, split, lows, highs: lows + self.block_len(block) * u64::from(split) })
    }

    #[inline(always)]
    pub fn get(&self, bytes: &Bytes<'_>, index: u64) -> Result<u64, Fault> {
        ensure(index < self.len, "an index is past the end of its list")?;
        let block = self.block(bytes, index / BLOCK)?;
        if block.split == CONSTANT {
            return Ok(block.base);
        }
        let rank = index % BLOCK;
        let one_at =
            bytes.select::<7>(block.highs, rank as u32)?.ok_or_else(|| Fault::new(MALFORMED))?;
        let low = bytes.bits(block.lows + rank * u64::from(block.split), block.split)?;
        Ok(block.value(one_at - rank, low))
    }

    /// The values of one block, several times faster than by [`Self::get`].
    pub fn read_block<'a>(
        &self,
        bytes: &Bytes<'_>,
        number: u64,
        values: &'a mut [u64; BLOCK as usize],
    ) -> Result<&'a [u64], Fault> {
        let block = self.block(bytes, number)?;
        let values = &mut values[..self.block_len(number) as usize];
        if block.split == CONSTANT {
            values.fill(block.base);
            return Ok(values);
        }
        let (mut word, mut position) = (bytes.bits(block.highs, MAX_WIDTH)?, 0);
        let lows = bytes.fields(block.lows, block.split, values.len() as u64)?;
        for ((index, value), low) in (0..).zip(values.iter_mut()).zip(lows) {
            while word == 0 {
                position += u64::from(MAX_WIDTH);
                ensure(position < MAX_HIGH_BITS, MALFORMED)?;
                word = bytes.bits(block.highs + position, MAX_WIDTH)?;
            }
            *value = block.value(position + u64::from(word.trailing_zeros()) - index, low);
            word &= word - 1;
        }
        Ok(values)
    }
}
