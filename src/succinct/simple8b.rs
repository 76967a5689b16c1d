//! Simple8b (Anh and Moffat, "Index compression using 64-bit words", 2010): each word holds a
//! 4-bit selector and as many values of one width as fit. It is read from the start only.

use std::collections::VecDeque;

use super::bits::mask;
use super::bytes::Bytes;
use super::fault::{Fault, ensure};
use super::record::{RecordReader, RecordWriter};

/// The number of values and their width, by selector.
pub(super) const ARRANGEMENTS: [(usize, u32); 16] = [
    (240, 0),
    (120, 0),
    (60, 1),
    (30, 2),
    (20, 3),
    (15, 4),
    (12, 5),
    (10, 6),
    (8, 7),
    (7, 8),
    (6, 10),
    (5, 12),
    (4, 15),
    (3, 20),
    (2, 30),
    (1, 60),
];

const SELECTOR_BITS: u32 = 4;

#[derive(Default)]
pub(crate) struct Simple8bWriter {
    words: Vec<u8>,
    pending: VecDeque<u64>,
    len: u64,
}

impl Simple8bWriter {
    /// Appends a value below 2^60.
    pub fn push(&mut self, value: u64) {
        debug_assert!(value <= mask(60));
        self.pending.push_back(value);
        self.len += 1;
        if self.pending.len() == ARRANGEMENTS[0].0 {
            self.pack_word();
        }
    }

    /// Packs as many pending values as one word can hold. The last word is padded with zeros.
    fn pack_word(&mut self) {
        let fits = |&(count, width): &(usize, u32)| {
            self.pending.iter().take(count).all(|&v| v <= mask(width))
        };
        let selector = ARRANGEMENTS.iter().position(fits).unwrap_or(ARRANGEMENTS.len() - 1);
        let (count, width) = ARRANGEMENTS[selector];
        let values = self.pending.drain(..count.min(self.pending.len())).rev();
        let word = values.fold(0, |word, value| word << width | value);
        self.words.extend((word << SELECTOR_BITS | selector as u64).to_le_bytes());
    }

    pub fn write(mut self, record: &mut RecordWriter) {
        while !self.pending.is_empty() {
            self.pack_word();
        }
        record.number(self.len);
        record.number(self.words.len() as u64 / 8);
        record.payload(self.words);
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Simple8b {
    len: u64,
    offset: u64,
    words: u64,
}

impl Simple8b {
    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        let (len, words) = (record.number()?, record.number()?);
        Ok(Self { len, words, offset: record.payload(words, 64)? / 8 })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Exactly [`Self::len`] values.
    pub fn values<'a>(
        self,
        bytes: &Bytes<'a>,
    ) -> Result<impl Iterator<Item = u64> + use<'a>, Fault> {
        let (words, _) = bytes.slice(self.offset, self.words * 8)?.as_chunks::<8>();
        let arrangement = |word: &[u8; 8]| ARRANGEMENTS[usize::from(word[0] & 0xF)];
        let room: u64 = words.iter().map(|word| arrangement(word).0 as u64).sum();
        ensure(self.len <= room, "a Simple8b list ends early")?;
        let unpack = move |word: &[u8; 8]| {
            let ((count, width), values) =
                (arrangement(word), u64::from_le_bytes(*word) >> SELECTOR_BITS);
            (0..count as u32).map(move |index| values >> (index * width) & mask(width))
        };
        Ok(words.iter().flat_map(unpack).take(self.len as usize))
    }
}
