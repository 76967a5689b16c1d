//! Reads the lines of a document that is not plain UTF-8: one with a byte-order mark, or in an
//! encoding that the query names.
//!
//! Whole lines are turned into UTF-8 a chunk at a time. Decoding keeps every line end, so the n-th
//! line of the result leads back to the n-th line of the stored bytes, which is what a hit gives.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::search::budget::Budget;
use crate::{Document, Result};

/// Decoded at once. Larger chunks have less overhead, but finding a context line rereads one.
const CHUNK_BYTES: u64 = 64 << 10;

/// The encoding that a query assumes for documents.
#[derive(Clone, Copy)]
pub(in crate::search) enum AssumedEncoding {
    /// This encoding, unless a byte-order mark says otherwise.
    Encoded(&'static Encoding),
    Bytes,
}

/// How one document is to be read.
#[derive(Clone, Copy)]
pub(crate) struct Decoding {
    pub(in crate::search) encoding: &'static Encoding,
    /// The length of its byte-order mark.
    pub(in crate::search) mark: u64,
}

impl Decoding {
    pub fn decode(self, bytes: &[u8]) -> Cow<'_, [u8]> {
        if self.encoding == UTF_8 {
            return bytes.into();
        }
        match self.encoding.decode_without_bom_handling(bytes).0 {
            Cow::Borrowed(text) => text.as_bytes().into(),
            Cow::Owned(text) => text.into_bytes().into(),
        }
    }

    fn newline(self) -> &'static [u8] {
        match self.encoding {
            encoding if encoding == UTF_16LE => b"\n\0",
            encoding if encoding == UTF_16BE => b"\0\n",
            _ => b"\n",
        }
    }

    /// The offsets of the newlines. `bytes` must start at a character boundary.
    pub(in crate::search) fn newlines(
        self,
        bytes: &[u8],
    ) -> impl DoubleEndedIterator<Item = usize> {
        let newline = self.newline();
        let units = memchr::memchr_iter(b'\n', bytes).map(move |at| (at - at % newline.len(), at));
        let is_it = move |&(start, at): &(usize, usize)| {
            bytes[start..].starts_with(newline) && newline[at - start] == b'\n'
        };
        units.filter(is_it).map(|(start, _)| start)
    }

    /// The byte ranges of the lines of a chunk at `start`, without their line ends.
    pub(in crate::search) fn lines(
        self,
        chunk: &[u8],
        start: u64,
    ) -> impl Iterator<Item = Range<u64>> {
        let (mut next, length) = (0, chunk.len());
        self.newlines(chunk).chain([length]).filter_map(move |end| {
            let first = std::mem::replace(&mut next, end + self.newline().len());
            (first < length).then(|| start + first as u64..start + end as u64)
        })
    }

    /// Whole lines from `start`: about a chunk of them, or one that is longer.
    pub(in crate::search) fn chunk<'a>(
        self,
        document: &Document,
        text: Option<&'a [u8]>,
        start: u64,
        budget: Option<&Budget>,
    ) -> Result<Cow<'a, [u8]>> {
        let mut length = CHUNK_BYTES;
        loop {
            let end = document.len().min(start.saturating_add(length));
            if let Some(budget) = budget {
                // Check that the stored bytes fit, with their UTF-8 at up to three times as long.
                budget.work(length / 4).and_then(|()| budget.take(4 * length))?;
                budget.give_back(4 * length);
            }
            let bytes = match text {
                Some(text) => Cow::Borrowed(&text[start as usize..end as usize]),
                None => document.to_vec(start..end)?.into(),
            };
            let last = self.newlines(&bytes).next_back().map(|at| at + self.newline().len());
            match (if end == document.len() { Some(bytes.len()) } else { last }, bytes) {
                (Some(end), Cow::Borrowed(bytes)) => return Ok(bytes[..end].into()),
                (Some(end), Cow::Owned(mut bytes)) => {
                    bytes.truncate(end);
                    return Ok(bytes.into());
                }
                (None, _) => length *= 2,
            }
        }
    }
}

/// The name of the UTF-16 variant, if at least three quarters of the units are ASCII in it.
pub(in crate::search) fn unmarked_utf16(bytes: &[u8]) -> Option<&'static str> {
    let units = bytes.as_chunks::<2>().0;
    let is_mostly = |text: usize| {
        let is_ascii = |unit: &&[u8; 2]| {
            unit[1 - text] == 0 && matches!(unit[text], b'\t' | b'\n' | b'\r' | b' '..=b'~')
        };
        units.len() >= 4 && 4 * units.iter().filter(is_ascii).count() >= 3 * units.len()
    };
    [(0, "utf-16le"), (1, "utf-16be")]
        .into_iter()
        .find(|&(text, _)| is_mostly(text))
        .map(|(_, name)| name)
}
