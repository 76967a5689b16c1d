//! Turns text into *slots*: the hashes of its grams, which are its stretches of four bytes.
//!
//! Letters are folded to lower case and digits to `0`, so one index serves `-i` too, and tables of
//! numbers take little room.

use encoding_rs::{Encoding, UTF_8};

use crate::search::query::encoding::unmarked_utf16;
use crate::{Document, Result};

pub(super) const GRAM: usize = 4;
pub(super) const SLOT_BITS: u32 = 22;
pub(super) const SLOTS: u32 = 1 << SLOT_BITS;

/// Marks a UTF-16 document, whose stored grams differ from those of the text that is searched.
pub(super) const UTF_16: u32 = 0;

/// Marks a binary document. Only its printable grams are listed, since all of them would take more
/// room than the document.
pub(super) const BINARY: u32 = 1;

/// A dummy slot for four bytes that are not a gram, which saves a branch. It is never listed.
const NO_GRAM: u32 = 2;

/// The leading bytes checked for a NUL (binary) and for UTF-16. Part of the format: `verify` must
/// classify a document as the builder did.
const BINARY_SAMPLE: usize = 4096;
const UTF_16_SAMPLE: usize = 64;

/// Folds case and digits. Returns 0 for a newline or NUL, which no gram contains.
pub(super) const fn fold(byte: u8) -> u8 {
    match byte {
        b'\n' => 0,
        b'0'..=b'9' => b'0',
        _ => byte.to_ascii_lowercase(),
    }
}

pub(super) const fn is_printable(byte: u8) -> bool {
    matches!(byte, b'\t' | b' '..=b'~')
}

/// `fold` as a table: one for text, and one for binary documents.
static FOLDED: [[u8; 256]; 2] = {
    let (mut tables, mut byte) = ([[0; 256]; 2], 0);
    while byte < 256 {
        tables[0][byte] = fold(byte as u8);
        tables[1][byte] = if is_printable(byte as u8) { fold(byte as u8) } else { 0 };
        byte += 1;
    }
    tables
};

/// The slot of four folded bytes, big-endian. None if any of them is 0.
#[inline(always)]
pub(super) fn slot_of(gram: u32) -> Option<u32> {
    let has_zero = gram.wrapping_sub(0x0101_0101) & !gram & 0x8080_8080 != 0;
    let slot = (gram.wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)).max(NO_GRAM + 1);
    (!has_zero).then_some(slot)
}

/// A set of slots. Clearing it takes time proportional to its size, and not to `SLOTS`.
pub(super) struct SlotSet {
    bits: Box<[u64]>,
    /// In insertion order.
    pub slots: Vec<u32>,
}

impl Default for SlotSet {
    fn default() -> Self {
        let mut bits = vec![0; SLOTS as usize / 64].into_boxed_slice();
        bits[0] = 1 << NO_GRAM;
        Self { bits, slots: Vec::new() }
    }
}

impl SlotSet {
    pub fn contains(&self, slot: u32) -> bool {
        self.bits[slot as usize / 64] >> (slot % 64) & 1 != 0
    }

    /// Whether a slot is new cannot be predicted, so this has no branch on that.
    #[inline(always)]
    pub fn extend(&mut self, slots: impl ExactSizeIterator<Item = u32>) {
        let mut count = self.slots.len();
        self.slots.resize(count + slots.len(), 0);
        let (bits, list) = (&mut self.bits[..SLOTS as usize / 64], &mut self.slots[..]);
        for slot in slots {
            let (word, bit) = (&mut bits[(slot % SLOTS) as usize / 64], 1 << (slot % 64));
            list[count] = slot;
            count += usize::from(*word & bit == 0);
            *word |= bit;
        }
        self.slots.truncate(count);
    }

    pub fn clear(&mut self) {
        self.slots.drain(..).for_each(|slot| self.bits[slot as usize / 64] = 0);
        self.bits[0] = 1 << NO_GRAM;
    }

    /// Empties it, and returns its slots in ascending order.
    pub fn take_sorted(&mut self) -> Vec<u32> {
        let mut sorted = Vec::with_capacity(self.slots.len());
        self.bits[0] &= !(1 << NO_GRAM);
        for (first, &(mut word)) in (0..).step_by(64).zip(&self.bits) {
            while word != 0 {
                sorted.push(first + word.trailing_zeros());
                word &= word - 1;
            }
        }
        self.clear();
        sorted
    }

    pub fn add_document(&mut self, document: &Document) -> Result<()> {
        let (mut folded, mut gram) = (None, 0u32);
        document.for_each_chunk(0..document.len(), |chunk| {
            let folded: &[u8; 256] = folded.get_or_insert_with(|| self.classify(chunk));
            for part in chunk.chunks(4096) {
                self.extend(part.iter().map(|&byte| {
                    gram = gram << 8 | u32::from(folded[usize::from(byte)]);
                    slot_of(gram).unwrap_or(NO_GRAM)
                }));
            }
            Ok(())
        })
    }

    /// Adds the `UTF_16` and `BINARY` markers that apply, and returns the folding table to use.
    fn classify(&mut self, start: &[u8]) -> &'static [u8; 256] {
        let first = |count: usize| &start[..start.len().min(count)];
        // UTF-16 without a byte-order mark is searched as bytes, but hints need to see it.
        let is_utf16 = Encoding::for_bom(start).is_some_and(|(encoding, _)| encoding != UTF_8)
            || unmarked_utf16(first(UTF_16_SAMPLE)).is_some();
        let is_binary = first(BINARY_SAMPLE).contains(&0);
        self.extend(is_utf16.then_some(UTF_16).into_iter());
        self.extend(is_binary.then_some(BINARY).into_iter());
        &FOLDED[usize::from(is_binary)]
    }
}
