//! A bitmap with select, used as a list of lengths in unary.
//!
//! Beside the `n` bits it keeps the rank of every 512th bit and the block of every 256th one,
//! about 4% more. Select is a binary search between two hints, one or two steps unless ones are
//! sparse, and a scan of at most eight words: the hinted search of Vigna, "Broadword
//! Implementation of Rank/Select Queries" (2008).

use std::ops::Range;

use super::bits::{BitWriter, MAX_WIDTH, select_in_word};
use super::bytes::{Bytes, Fault, ensure};
use super::packed::{Packed, partition_point};
use super::record::{RecordReader, RecordWriter};

const BLOCK_BITS: u64 = 512;
const ONES_PER_HINT: u64 = 256;
const MISMATCH: &str = "the rule-length bitmap does not match its index";

/// Item `i` of length `k` is `k` zeros and a one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bitmap {
    start: u64,
    len: u64,
    ones: u64,
    ranks: Packed,
    hints: Packed,
}

impl Bitmap {
    pub fn write(record: &mut RecordWriter, lengths: impl Iterator<Item = u64>) {
        let (mut bits, mut ones) = (BitWriter::default(), 0);
        let (mut ranks, mut hints) = (Vec::new(), Vec::new());
        for length in lengths {
            bits.push_unary(length);
            let block = (bits.len() - 1) / BLOCK_BITS;
            ranks.resize(block as usize + 1, ones);
            if ones % ONES_PER_HINT == 0 {
                hints.push(block);
            }
            ones += 1;
        }
        record.number(bits.len());
        record.number(ones);
        record.payload(bits.into_bytes());
        Packed::write(record, &ranks);
        Packed::write(record, &hints);
    }

    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        let len = record.number()?;
        let ones = record.number_up_to(len)?;
        let start = record.payload(len, 1)?;
        let (ranks, hints) = (Packed::read(record)?, Packed::read(record)?);
        ensure(ranks.len() == len.div_ceil(BLOCK_BITS), MISMATCH)?;
        ensure(hints.len() == ones.div_ceil(ONES_PER_HINT), MISMATCH)?;
        Ok(Self { start, len, ones, ranks, hints })
    }

    pub fn ones(&self) -> u64 {
        self.ones
    }

    pub fn zeros(&self) -> u64 {
        self.len - self.ones
    }

    /// The position of the one that has `rank` ones before it.
    #[inline]
    pub fn select(&self, bytes: &Bytes<'_>, rank: u64) -> Result<u64, Fault> {
        ensure(rank < self.ones, "a rule number is out of range")?;
        let hint = rank / ONES_PER_HINT;
        let first = self.hints.get(bytes, hint)?;
        let end = match hint + 1 < self.hints.len() {
            true => self.hints.get(bytes, hint + 1)? + 1,
            false => self.ranks.len(),
        };
        let block = partition_point(first + 1..end, |b| Ok(self.ranks.get(bytes, b)? <= rank))? - 1;
        let mut left = rank.wrapping_sub(self.ranks.get(bytes, block)?);
        for position in (block * BLOCK_BITS..(block + 1) * BLOCK_BITS).step_by(64) {
            let word = bytes.word((self.start + position) / 8)?;
            let count = u64::from(word.count_ones());
            if left < count {
                let position = position + u64::from(select_in_word(word, left as u32));
                ensure((rank..self.len).contains(&position), MISMATCH)?;
                return Ok(position);
            }
            left -= count;
        }
        Err(Fault::new(MISMATCH))
    }

    /// Where item `index` lies when all the items are laid end to end.
    #[inline]
    pub fn item(&self, bytes: &Bytes<'_>, index: u64) -> Result<Range<u64>, Fault> {
        ensure(index < self.ones, "a rule number is out of range")?;
        let start = match index {
            0 => 0,
            _ => self.select(bytes, index - 1)? + 1,
        };
        let end = match bytes.bits(self.start + start, MAX_WIDTH)? {
            0 => self.select(bytes, index)?,
            ahead => start + u64::from(ahead.trailing_zeros()),
        };
        ensure(start <= end && end < self.len, MISMATCH)?;
        Ok(start - index..end - index)
    }

    /// Every item's length.
    pub fn lengths(&self, bytes: &Bytes<'_>) -> Result<Vec<u64>, Fault> {
        let mut lengths = Vec::with_capacity(self.ones as usize);
        let mut item_start = 0;
        for position in (0..self.len).step_by(MAX_WIDTH as usize) {
            let width = (self.len - position).min(MAX_WIDTH.into()) as u32;
            let mut word = bytes.bits(self.start + position, width)?;
            while word != 0 {
                let one = position + u64::from(word.trailing_zeros());
                lengths.push(one - item_start);
                item_start = one + 1;
                word &= word - 1;
            }
        }
        ensure(lengths.len() as u64 == self.ones && item_start == self.len, MISMATCH)?;
        Ok(lengths)
    }
}
