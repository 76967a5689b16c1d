//! Borrowed bytes that are bounds-checked, and checked block by block on first touch.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::bits::{MAX_WIDTH, mask};

/// The unit of checking.
pub(crate) const BLOCK_SIZE: usize = 4096;

/// Why stored bytes cannot be believed. One pointer wide, so results stay in registers.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
#[allow(clippy::box_collection)]
pub(crate) struct Fault(Box<String>);

impl Fault {
    #[cold]
    #[inline(never)]
    pub fn new(reason: impl Into<String>) -> Self {
        Self(Box::new(reason.into()))
    }
}

#[inline(always)]
pub(crate) fn ensure(holds: bool, otherwise: &'static str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::new(otherwise)) }
}

/// Decides whether a block is intact.
pub(crate) trait BlockCheck {
    fn check(&self, block: usize) -> Result<(), Fault>;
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
    fn touch(&self, block: usize) -> Result<(), Fault> {
        match self.passed.get(block / 64) {
            Some(word) if word.load(Relaxed) >> (block % 64) & 1 == 0 => self.check(word, block),
            _ => Ok(()),
        }
    }

    #[cold]
    fn check(&self, word: &AtomicU64, block: usize) -> Result<(), Fault> {
        self.checker.map_or(Ok(()), |checker| checker.check(block))?;
        word.fetch_or(1 << (block % 64), Relaxed);
        Ok(())
    }

    #[inline]
    pub fn slice(&self, offset: u64, length: u64) -> Result<&'a [u8], Fault> {
        ensure(
            offset <= self.len() && length <= self.len() - offset,
            "an offset points outside its part of the file",
        )?;
        let (start, end) = (offset as usize, (offset + length) as usize);
        if !self.passed.is_empty() {
            (start / BLOCK_SIZE..end.div_ceil(BLOCK_SIZE))
                .try_for_each(|block| self.touch(block))?;
        }
        Ok(&self.data[start..end])
    }

    /// The little-endian word at a byte offset, padded with zeros at the end.
    #[inline(always)]
    pub fn word(&self, offset: u64) -> Result<u64, Fault> {
        let start = usize::try_from(offset).unwrap_or(usize::MAX);
        match self.data.get(start..).and_then(<[u8]>::first_chunk) {
            Some(word) if start % BLOCK_SIZE <= BLOCK_SIZE - 8 => {
                self.touch(start / BLOCK_SIZE)?;
                Ok(u64::from_le_bytes(*word))
            }
            _ => self.word_at_edge(offset),
        }
    }

    /// The same for `N` words.
    #[inline(always)]
    pub fn words<const N: usize>(&self, offset: u64) -> Result<[u64; N], Fault> {
        let (start, mut words) = (usize::try_from(offset).unwrap_or(usize::MAX), [0; N]);
        match self.data.get(start..).and_then(|rest| rest.as_chunks().0.first_chunk::<N>()) {
            Some(stored) if start % BLOCK_SIZE <= BLOCK_SIZE - 8 * N => {
                self.touch(start / BLOCK_SIZE)?;
                words
                    .iter_mut()
                    .zip(stored)
                    .for_each(|(word, bytes)| *word = u64::from_le_bytes(*bytes));
            }
            _ => self.words_at_edge(offset, &mut words)?,
        }
        Ok(words)
    }

    #[cold]
    fn words_at_edge(&self, offset: u64, words: &mut [u64]) -> Result<(), Fault> {
        let present =
            self.slice(offset, self.len().saturating_sub(offset).min(8 * words.len() as u64))?;
        words
            .iter_mut()
            .zip(present.chunks(8))
            .for_each(|(word, bytes)| *word = u64::from_le_bytes(padded(bytes)));
        Ok(())
    }

    #[cold]
    fn word_at_edge(&self, offset: u64) -> Result<u64, Fault> {
        let present = self.slice(offset, self.len().saturating_sub(offset).min(8))?;
        Ok(u64::from_le_bytes(padded(present)))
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

    /// The `width` bits, at most [`MAX_WIDTH`], from a bit position.
    #[inline(always)]
    pub fn bits(&self, position: u64, width: u32) -> Result<u64, Fault> {
        debug_assert!(width <= MAX_WIDTH);
        Ok(self.word(position / 8)? >> (position % 8) & mask(width))
    }
}
