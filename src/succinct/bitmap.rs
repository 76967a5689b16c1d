//! A bitmap with select, used as a list of lengths in unary.
//!
//! Beside the `n` bits it keeps the rank of every 512th bit and the block of every 256th one,
//! about 4% more. Select is a binary search between two hints, one or two steps unless ones are
//! sparse, and a scan of at most eight words: the hinted search of Vigna, "Broadword
//! Implementation of Rank/Select Queries" (2008).

use std::ops::Range;

use super::bits::{BitWriter, MAX_WIDTH, select_in_words};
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
    #[inline(always)]
    pub fn select(&self, bytes: &Bytes<'_>, rank: u64) -> Result<u64, Fault> {
        ensure(rank < self.ones, "a rule number is out of range")?;
        let hint = rank / ONES_PER_HINT;
        let first = self.hints.get(bytes, hint)?;
        let end = match hint + 1 < self.hints.len() {
            true => self.hints.get(bytes, hint + 1)? + 1,
            false => self.ranks.len(),
        };
        let block = partition_point(first + 1..end, |b| Ok(self.ranks.get(bytes, b)? <= rank))? - 1;
        let (left, start) = (rank.wrapping_sub(self.ranks.get(bytes, block)?), block * BLOCK_BITS);
        let inside = select_in_words(&bytes.words::<8>((self.start + start) / 8)?, left);
        let position =
            inside.map(|inside| start + inside).filter(|at| (rank..self.len).contains(at));
        position.ok_or_else(|| Fault::new(MISMATCH))
    }

    /// Where item `index` lies when all the items are laid end to end.
    #[inline(always)]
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

    /// Every item's length, in order. Of a spoiled bitmap there may be fewer, or more.
    pub fn lengths<'a>(
        &self,
        bytes: &Bytes<'a>,
    ) -> Result<impl Iterator<Item = u64> + use<'a>, Fault> {
        let (mut rest, len) =
            (bytes.slice(self.start / 8, self.len.div_ceil(8))?.chunks(8), self.len);
        let (mut word, mut end, mut item_start) = (0u64, 0, 0);
        Ok(std::iter::from_fn(move || {
            while word == 0 {
                (word, end) = (
                    rest.next()?.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
                    end + 64,
                );
            }
            let one = end - 64 + u64::from(word.trailing_zeros());
            word &= word - 1;
            (one < len).then(|| one - std::mem::replace(&mut item_start, one + 1))
        }))
    }
}
