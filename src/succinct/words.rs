//! Reading bit fields, and selecting in bit strings, a 64-bit word at a time.

use std::hint::select_unpredictable;

use super::bits::{MAX_WIDTH, mask, select_in_word};
use super::bytes::{Bytes, Word};
use super::fault::Fault;

impl Bytes<'_> {
    /// The `width` bits, at most [`MAX_WIDTH`], from a bit position.
    #[inline(always)]
    pub fn bits(&self, position: u64, width: u32) -> Result<u64, Fault> {
        debug_assert!(width <= MAX_WIDTH);
        let [word] = match self.in_place(position / 8)? {
            Some(words) => *words,
            None => self.copied(position / 8)?,
        };
        Ok(u64::from_le_bytes(word) >> (position % 8) & mask(width))
    }

    /// How far from a bit position the one lies that has `rank` others before it, if that is within
    /// `N` words. No branch depends on the bits.
    #[inline(always)]
    pub fn select<const N: usize>(&self, position: u64, rank: u32) -> Result<Option<u64>, Fault> {
        let copied;
        let words: &[Word; N] = match self.in_place(position / 8)? {
            Some(words) => words,
            None => {
                copied = self.copied(position / 8)?;
                &copied
            }
        };
        let (word, skip) = (|number: usize| u64::from_le_bytes(words[number]), position as u32 % 8);
        // `total` packs the count of ones above 8 bits that count words, so one select picks both.
        let goal = (u64::from(rank) + u64::from((word(0) & mask(skip)).count_ones())) << 8 | 0xFF;
        let (mut total, mut passed) = (0, 0);
        for number in 0..N - 1 {
            total += (u64::from(word(number).count_ones()) << 8) + 1;
            passed = select_unpredictable(total <= goal, total, passed);
        }
        let (number, left) = (passed as usize % 8, (goal - passed) >> 8);
        let found = word(number.min(N - 1));
        if left >= found.count_ones().into() {
            return Ok(None);
        }
        Ok(Some(
            64 * number as u64 + u64::from(select_in_word(found, left as u32)) - u64::from(skip),
        ))
    }
}
