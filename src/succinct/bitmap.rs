//! A bitmap with select, used as a list of lengths in unary.
//!
//! Beside the `n` bits it keeps the rank of every 512th bit and the block of every 256th one,
//! about 4% more. Select is a binary search between two hints, one or two steps unless ones are
//! sparse, and a scan of at most eight words: the hinted search of Vigna, "Broadword
//! Implementation of Rank/Select Queries" (2008).

use std::hint::select_unpredictable;
use std::ops::Range;

use super::bits::{BitWriter, MAX_WIDTH};
use super::bytes::Bytes;
use super::fault::{Fault, ensure};
use super::packed::{Packed, partition_point};
use super::record::{RecordReader, RecordWriter};

const BLOCK_BITS: u64 = 512;
const ONES_PER_HINT: u64 = 256;
/// Blocks after a hint that are scanned without branching. More slows every select; fewer falls
/// back to binary search more often.
const SCANNED_BLOCKS: u64 = 3;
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
        let (block, before) = self.block_of(bytes, rank)?;
        let (left, start) = (rank.wrapping_sub(before), block * BLOCK_BITS);
        let inside = bytes.select::<8>(self.start + start, left.min(BLOCK_BITS) as u32)?;
        let position =
            inside.map(|inside| start + inside).filter(|at| (rank..self.len).contains(at));
        position.ok_or_else(|| Fault::new(MISMATCH))
    }

    /// The block that holds a one, and the ones before that block.
    #[inline(always)]
    fn block_of(&self, bytes: &Bytes<'_>, rank: u64) -> Result<(u64, u64), Fault> {
        let first = self.hints.get(bytes, rank / ONES_PER_HINT)?;
        let (mut block, mut before) = (first, self.ranks.get(bytes, first)?);
        if first + SCANNED_BLOCKS < self.ranks.len() {
            for next in first + 1..first + SCANNED_BLOCKS + 1 {
                let ones = self.ranks.get(bytes, next)?;
                block += u64::from(ones <= rank);
                before = select_unpredictable(ones <= rank, ones, before);
            }
            if block < first + SCANNED_BLOCKS {
                return Ok((block, before));
            }
        }
        let block = self.distant_block(bytes, rank, block)?;
        Ok((block, self.ranks.get(bytes, block)?))
    }

    #[inline(never)]
    fn distant_block(&self, bytes: &Bytes<'_>, rank: u64, first: u64) -> Result<u64, Fault> {
        let end = match rank / ONES_PER_HINT + 1 {
            next if next < self.hints.len() => self.hints.get(bytes, next)? + 1,
            _ => self.ranks.len(),
        };
        Ok(partition_point(first + 1..end, |block| Ok(self.ranks.get(bytes, block)? <= rank))? - 1)
    }

    #[cold]
    fn select_rarely(&self, bytes: &Bytes<'_>, rank: u64) -> Result<u64, Fault> {
        self.select(bytes, rank)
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
            0 => self.select_rarely(bytes, index)?,
            ahead => start + u64::from(ahead.trailing_zeros()),
        };
        ensure(start <= end && end < self.len, MISMATCH)?;
        Ok(start - index..end - index)
    }

    /// Every item's length, in order. A corrupt bitmap may give too few or too many.
    pub fn lengths<'a>(
        &self,
        bytes: &Bytes<'a>,
    ) -> Result<impl Iterator<Item = u64> + use<'a>, Fault> {
        let mut rest = bytes.slice(self.start / 8, self.len.div_ceil(8))?.chunks(8);
        let len = self.len;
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
