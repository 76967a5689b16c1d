//! Amounts of UTF-8 text, in bytes, code points and UTF-16 units.

/// The bytes between two marks, which the format fixes. Fewer would take more room, and more would
/// slow the first read in each.
pub(crate) const INTERVAL: u64 = 64 << 10;

/// Bytes passed over at once in a search. More vectorises better, but leaves more to take singly.
const STRIDE: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    CodePoint,
    Utf16,
}

impl Unit {
    pub fn name(self) -> &'static str {
        match self {
            Self::CodePoint => "character",
            Self::Utf16 => "UTF-16 unit",
        }
    }

    /// Where the character starts that has `skip` units before it in `text`. None if there is no
    /// such place, as inside a surrogate pair.
    pub fn seek(self, text: &[u8], mut skip: u64) -> Option<usize> {
        let mut passed = 0;
        for stride in text.as_chunks::<STRIDE>().0 {
            let Some(left) = skip.checked_sub(Counts::of_short(stride).units(self)) else { break };
            (skip, passed) = (left, passed + STRIDE);
        }
        for (offset, &byte) in text.iter().enumerate().skip(passed) {
            if skip == 0 && !is_continuation(byte) {
                return Some(offset);
            }
            skip = skip.checked_sub(Counts::of_short(&[byte]).units(self))?;
        }
        None
    }
}

pub(super) fn is_continuation(byte: u8) -> bool {
    byte & 0xC0 == 0x80
}

/// A character counts where its first byte is, so text can be divided anywhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub bytes: u64,
    /// The bytes that begin no character.
    pub continuations: u64,
    /// The characters that are surrogate pairs in UTF-16.
    pub pairs: u64,
}

impl Counts {
    pub fn of_ascii(bytes: u64) -> Self {
        Self { bytes, ..Self::default() }
    }

    pub fn of(text: &[u8]) -> Self {
        text.chunks(128).map(Self::of_short).fold(Self::default(), |sum, counts| sum + counts)
    }

    /// For under 256 bytes. Sums of one byte let the compiler take a whole vector at a time.
    #[inline]
    fn of_short(text: &[u8]) -> Self {
        let (mut continuations, mut pairs) = (0u8, 0u8);
        for &byte in text {
            continuations = continuations.wrapping_add(is_continuation(byte).into());
            pairs = pairs.wrapping_add((byte >= 0xF0).into());
        }
        Self { bytes: text.len() as u64, continuations: continuations.into(), pairs: pairs.into() }
    }

    #[inline]
    pub fn units(self, unit: Unit) -> u64 {
        self.bytes - self.continuations + if unit == Unit::Utf16 { self.pairs } else { 0 }
    }

    /// Whether each byte from here to `later` is one unit, so that none needs to be read.
    pub fn is_plain_until(self, later: Self) -> bool {
        (self.continuations, self.pairs) == (later.continuations, later.pairs)
    }
}

impl std::ops::Add for Counts {
    type Output = Self;

    fn add(self, more: Self) -> Self {
        Self {
            bytes: self.bytes + more.bytes,
            continuations: self.continuations + more.continuations,
            pairs: self.pairs + more.pairs,
        }
    }
}
