//! What the structures read their bits through: [`Bytes`], which checks each block when it is first
//! touched, or [`Passed`], for tables whose blocks have all been checked before.

use std::hint::select_unpredictable;

use super::bits::{MAX_WIDTH, mask, select_in_word};
use super::bytes::{Bytes, Fault};

/// Little-endian.
pub(super) type Word = [u8; 8];

pub(crate) trait Words: Copy {
    /// `N` words from a byte offset, if they can be read where they lie.
    fn in_place<const N: usize>(&self, offset: u64) -> Result<Option<&[Word; N]>, Fault>;

    /// The others, padded with zeros at the end.
    fn copied<const N: usize>(&self, offset: u64) -> Result<[Word; N], Fault>;

    #[inline(always)]
    fn select_in_word(&self, word: u64, rank: u32) -> u32 {
        select_in_word(word, rank)
    }

    /// The `width` bits, at most [`MAX_WIDTH`], from a bit position.
    #[inline(always)]
    fn bits(&self, position: u64, width: u32) -> Result<u64, Fault> {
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
    fn select<const N: usize>(&self, position: u64, rank: u32) -> Result<Option<u64>, Fault> {
        let copied;
        let words: &[Word; N] = match self.in_place(position / 8)? {
            Some(words) => words,
            None => {
                copied = self.copied(position / 8)?;
                &copied
            }
        };
        let (word, skip) = (|number: usize| u64::from_le_bytes(words[number]), position as u32 % 8);
        // The ones so far are in the high half and the words so far in the low, to be chosen as one.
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
            64 * number as u64 + u64::from(self.select_in_word(found, left as u32))
                - u64::from(skip),
        ))
    }
}

#[inline(always)]
pub(super) fn words_in<const N: usize>(data: &[u8], offset: u64) -> Option<&[Word; N]> {
    // No table lies further out, and so the end cannot overflow.
    let start = usize::try_from(offset & (u64::MAX >> 3)).ok()?;
    data.get(start..start.checked_add(8 * N)?)?.as_chunks().0.first_chunk()
}

/// The start of some bytes, which needs no more checking.
#[derive(Clone, Copy)]
pub(crate) struct Passed<'a>(pub(super) &'a [u8]);

impl Words for Passed<'_> {
    #[inline(always)]
    fn in_place<const N: usize>(&self, offset: u64) -> Result<Option<&[Word; N]>, Fault> {
        Ok(words_in(self.0, offset))
    }

    #[inline(always)]
    fn copied<const N: usize>(&self, offset: u64) -> Result<[Word; N], Fault> {
        #[cold]
        fn at_edge<const N: usize>(data: &[u8], offset: u64) -> Result<[Word; N], Fault> {
            Bytes::trusted(data).copied(offset)
        }
        at_edge(self.0, offset)
    }
}

/// The same, on a CPU that finds a one within a word in two instructions.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(crate) struct WithBitInstructions<'a>(Passed<'a>);

#[cfg(target_arch = "x86_64")]
impl<'a> WithBitInstructions<'a> {
    /// None unless the CPU has popcnt, lzcnt, BMI1 and BMI2. AMD's before Zen 3 take very long for
    /// `pdep`, and lacking VAES tells them apart.
    #[inline]
    pub fn new(tables: Passed<'a>) -> Option<Self> {
        use std::arch::is_x86_feature_detected as has;
        let has_all = has!("popcnt") && has!("lzcnt") && has!("bmi1") && has!("bmi2");
        (has_all && (has!("vaes") || !has!("sse4a"))).then_some(Self(tables))
    }
}

#[cfg(target_arch = "x86_64")]
impl Words for WithBitInstructions<'_> {
    #[inline(always)]
    fn in_place<const N: usize>(&self, offset: u64) -> Result<Option<&[Word; N]>, Fault> {
        self.0.in_place(offset)
    }

    #[inline(always)]
    fn copied<const N: usize>(&self, offset: u64) -> Result<[Word; N], Fault> {
        self.0.copied(offset)
    }

    #[inline(always)]
    fn select_in_word(&self, word: u64, rank: u32) -> u32 {
        #[allow(unsafe_code)]
        // SAFETY: a value of this type exists only if the CPU has reported BMI2.
        let alone = unsafe { std::arch::x86_64::_pdep_u64(1 << rank, word) };
        alone.trailing_zeros()
    }
}
