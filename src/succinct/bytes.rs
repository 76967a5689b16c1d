//! Borrowed bytes that are bounds-checked, and checked block by block on first touch.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::bits::mask;
use super::cpu::prefetch;
use super::fault::{Fault, ensure};

/// The bytes that one checksum covers.
pub(crate) const BLOCK_SIZE: usize = 4096;

const OUTSIDE: &str = "an offset points outside its part of the file";

/// Decides whether a block is intact.
pub(crate) trait BlockCheck {
    fn check(&self, block: usize) -> Result<(), Fault>;

    /// Called before these blocks are checked, so that a remote file can fetch them together.
    fn expect(&self, _blocks: Range<usize>) -> Result<(), Fault> {
        Ok(())
    }

    /// Fails if blocks that have passed may since have changed.
    fn check_intact(&self) -> Result<(), Fault> {
        Ok(())
    }
}

/// One bit a block, set once it has passed its check.
pub(crate) struct PassedBlocks(Box<[AtomicU64]>);

impl PassedBlocks {
    pub fn none_of(length: usize) -> Self {
        Self((0..length.div_ceil(64 * BLOCK_SIZE)).map(|_| AtomicU64::new(0)).collect())
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Bytes<'a> {
    data: &'a [u8],
    /// Empty if the bytes are trusted.
    passed: &'a [AtomicU64],
    checker: Option<&'a dyn BlockCheck>,
}

#[cold]
fn padded(bytes: &[u8]) -> [u8; 8] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}

impl<'a> Bytes<'a> {
    pub fn trusted(data: &'a [u8]) -> Self {
        Self { data, passed: &[], checker: None }
    }

    pub fn checked(data: &'a [u8], passed: &'a PassedBlocks, checker: &'a dyn BlockCheck) -> Self {
        debug_assert_eq!(passed.0.len(), data.len().div_ceil(64 * BLOCK_SIZE));
        Self { data, passed: &passed.0, checker: Some(checker) }
    }

    pub fn len(&self) -> u64 {
        self.data.len() as u64
    }

    #[inline(always)]
    fn has_passed(&self, block: usize) -> bool {
        self.passed.get(block / 64).is_none_or(|word| word.load(Relaxed) >> (block % 64) & 1 != 0)
    }

    #[inline(always)]
    fn touch(&self, block: usize) -> Result<(), Fault> {
        if self.has_passed(block) { Ok(()) } else { self.check(block) }
    }

    #[cold]
    fn check(&self, block: usize) -> Result<(), Fault> {
        self.checker.map_or(Ok(()), |checker| checker.check(block))?;
        self.passed[block / 64].fetch_or(1 << (block % 64), Relaxed);
        Ok(())
    }

    #[cold]
    fn check_all(&self, mut blocks: Range<usize>) -> Result<(), Fault> {
        self.checker.map_or(Ok(()), |checker| checker.expect(blocks.clone()))?;
        blocks.try_for_each(|block| self.touch(block))
    }

    #[inline]
    pub fn slice(&self, offset: u64, length: u64) -> Result<&'a [u8], Fault> {
        ensure(offset <= self.len() && length <= self.len() - offset, OUTSIDE)?;
        let (start, end) = (offset as usize, (offset + length) as usize);
        if !self.passed.is_empty() {
            let blocks = start / BLOCK_SIZE..end.div_ceil(BLOCK_SIZE);
            let mut first = blocks.start;
            while let Some(word) = self.passed.get(first / 64).filter(|_| first < blocks.end) {
                match (word.load(Relaxed) >> (first % 64)).trailing_ones() {
                    0 => return self.check_all(first..blocks.end).map(|()| &self.data[start..end]),
                    passed => first += passed as usize,
                }
            }
        }
        Ok(&self.data[start..end])
    }

    /// A faster `slice`, for a fixed length of at most one block.
    #[inline(always)]
    pub fn array<const N: usize>(&self, offset: u64) -> Result<&'a [u8; N], Fault> {
        const { assert!(0 < N && N <= BLOCK_SIZE) };
        let start = usize::try_from(offset).unwrap_or(usize::MAX);
        let array = self.data.get(start..).and_then(<[u8]>::first_chunk);
        let array = array.ok_or_else(|| Fault::new(OUTSIDE))?;
        self.touch(start / BLOCK_SIZE)?;
        self.touch((start + N - 1) / BLOCK_SIZE).map(|()| array)
    }

    #[inline(always)]
    pub fn prefetch(&self, offset: u64) {
        prefetch(self.data, offset as usize);
    }

    /// Fails if the file was lost while it was open. Call this before keeping what was read.
    pub fn check_intact(&self) -> Result<(), Fault> {
        self.checker.map_or(Ok(()), BlockCheck::check_intact)
    }

    /// `count` fields of `width` bits from a bit position, checked once for all.
    #[inline]
    pub fn fields(
        &self,
        position: u64,
        width: u32,
        count: u64,
    ) -> Result<impl ExactSizeIterator<Item = u64> + use<'a>, Fault> {
        let (skip, width) = (position as usize % 8, width as usize);
        self.slice(position / 8, (position % 8 + count * width as u64).div_ceil(8))?;
        // A word may reach into unchecked bytes, whose bits the mask drops.
        let data = &self.data[position as usize / 8..];
        Ok((0..count as usize).map(move |index| {
            let bit = skip + index * width;
            let word = data
                .get(bit / 8..bit / 8 + 8)
                .and_then(<[u8]>::first_chunk)
                .map_or_else(|| padded(&data[bit / 8..]), |w| *w);
            u64::from_le_bytes(word) >> (bit % 8) & mask(width as u32)
        }))
    }

    /// `N` words from a byte offset, if they can be read where they lie.
    #[inline(always)]
    pub(super) fn in_place<const N: usize>(
        &self,
        offset: u64,
    ) -> Result<Option<&[Word; N]>, Fault> {
        if offset >= self.len() || offset as usize % BLOCK_SIZE > BLOCK_SIZE - 8 * N {
            return Ok(None);
        }
        self.touch(offset as usize / BLOCK_SIZE)?;
        Ok(self.data[offset as usize..].as_chunks().0.first_chunk())
    }

    /// A copy of `N` words, for when `in_place` gives none. Bytes past the end are zeros.
    #[cold]
    pub(super) fn copied<const N: usize>(&self, offset: u64) -> Result<[Word; N], Fault> {
        let present = self.slice(offset, self.len().saturating_sub(offset).min(8 * N as u64))?;
        let mut chunks = present.chunks(8);
        Ok(std::array::from_fn(|_| padded(chunks.next().unwrap_or_default())))
    }
}

/// Little-endian.
pub(super) type Word = [u8; 8];
