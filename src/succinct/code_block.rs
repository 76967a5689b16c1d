//! A fixed-size block of variable-length codes. Some of them, its *starts*, are found by select.
//!
//! The header is an Elias-Fano list of the starts' bits. Its high half, the lengths between starts
//! in unary, fits one word, and lies beside the codes that it points at.

use super::bits::{BitWriter, mask};
use super::cpu::Instructions;

/// Larger blocks waste less at their ends, but a read that begins inside one passes more codes.
pub(crate) const BLOCK_BYTES: usize = 256;
pub(crate) const BLOCK_BITS: usize = 8 * BLOCK_BYTES;

/// The bits of the number of starts, and the low bits of each start that are stored plainly.
const COUNT_BITS: u32 = 6;
const LOW_BITS: u32 = 7;

/// The bitmap has a one for each start, and this many zeros.
const ZEROS: usize = BLOCK_BITS >> LOW_BITS;

/// With more starts, the count and the bitmap would not fit one 64-bit word.
pub(crate) const MOST_STARTS: u32 = u64::BITS - COUNT_BITS - ZEROS as u32;

/// A block with the next eight bytes, so that a word can be loaded from any of its own.
pub(crate) type Window = [u8; BLOCK_BYTES + 8];

#[derive(Clone, Copy)]
pub(crate) struct Block<'a>(pub &'a Window);

impl Block<'_> {
    /// At least 57 bits from `bit` on. A position past the end, as in a corrupt file, wraps around.
    #[inline(always)]
    pub fn peek(self, bit: usize) -> u64 {
        let bytes = &self.0[bit / 8 % BLOCK_BYTES..][..8];
        u64::from_le_bytes(std::array::from_fn(|index| bytes[index])) >> (bit % 8)
    }

    #[inline(always)]
    pub fn start_count(self) -> u32 {
        (self.peek(0) & mask(COUNT_BITS)) as u32
    }

    /// The bit at which a start lies. It is past the block's end if there is no such start.
    #[inline(always)]
    pub fn select(self, cpu: impl Instructions, index: u32) -> usize {
        self.start_at(index, cpu.select(self.peek(0) >> COUNT_BITS, index))
    }

    /// `one` is the place of its one in the bitmap.
    #[inline(always)]
    fn start_at(self, index: u32, one: u32) -> usize {
        let count = self.start_count();
        let low = self.peek(header_bits(0) + (count + LOW_BITS * index) as usize) & mask(LOW_BITS);
        if index < count { ((one - index) << LOW_BITS | low as u32) as usize } else { BLOCK_BITS }
    }

    /// The bit of each start, in order.
    pub fn starts(self) -> impl Iterator<Item = usize> {
        let mut ones = self.peek(0) >> COUNT_BITS;
        (0..self.start_count()).map(move |index| {
            let one = ones.trailing_zeros();
            ones &= ones.wrapping_sub(1);
            self.start_at(index, one)
        })
    }

    /// The bit of the first code, which is always a start.
    pub fn first_code(self) -> usize {
        self.starts().next().unwrap_or(BLOCK_BITS)
    }
}

pub(crate) fn header_bits(starts: usize) -> usize {
    COUNT_BITS as usize + ZEROS + (1 + LOW_BITS as usize) * starts
}

/// `starts` count their bits from the end of the header.
pub(crate) fn write_header(out: &mut BitWriter, starts: &[usize]) {
    let positions = starts.iter().map(|start| (header_bits(starts.len()) + start) as u64);
    let ones = positions.clone().zip(0..).map(|(bit, index)| 1 << ((bit >> LOW_BITS) + index));
    out.push(starts.len() as u64, COUNT_BITS);
    let (bitmap, width) = (ones.sum::<u64>(), (ZEROS + starts.len()) as u32);
    out.push_wide(bitmap, width);
    positions.for_each(|bit| out.push(bit & mask(LOW_BITS), LOW_BITS));
}
