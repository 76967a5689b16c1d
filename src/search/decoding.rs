//! Searches the lines of a document that is not plain UTF-8: one with a byte-order mark, or in an
//! encoding that the query names.
//!
//! Whole lines are turned into UTF-8 a chunk at a time. Decoding keeps every line end, so the n-th
//! line of the result leads back to the n-th line of the stored bytes, which is what a hit gives.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::matches::{Found, Hits};
use super::{Budget, Hit, Matches, Query};
use crate::{Document, Error, Result};

const CHUNK: u64 = 64 << 10;

/// What a query takes documents to be.
#[derive(Clone, Copy)]
pub(super) enum Assumption {
    /// What its byte-order mark says, or else this.
    Encoded(&'static Encoding),
    Bytes,
}

/// How one document is to be read.
#[derive(Clone, Copy)]
pub(crate) struct Decoding {
    encoding: &'static Encoding,
    /// The length of its byte-order mark.
    mark: u64,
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

    /// Where the line ends start, in bytes that start with a character.
    fn newlines(self, bytes: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
        let newline = self.newline();
        let units = memchr::memchr_iter(b'\n', bytes).map(move |at| (at - at % newline.len(), at));
        let is_it = move |&(start, at): &(usize, usize)| {
            bytes[start..].starts_with(newline) && newline[at - start] == b'\n'
        };
        units.filter(is_it).map(|(start, _)| start)
    }

    /// The places of the lines of a chunk that starts at `start`, without their line ends.
    fn lines(self, chunk: &[u8], start: u64) -> impl Iterator<Item = Range<u64>> {
        let (mut next, length) = (0, chunk.len());
        self.newlines(chunk).chain([length]).filter_map(move |end| {
            let first = std::mem::replace(&mut next, end + self.newline().len());
            (first < length).then(|| start + first as u64..start + end as u64)
        })
    }

    /// Whole lines from `start`: about a chunk of them, or one that is longer.
    fn chunk<'a>(
        self,
        document: &Document,
        text: Option<&'a [u8]>,
        start: u64,
        budget: Option<&Budget>,
    ) -> Result<Cow<'a, [u8]>> {
        let mut length = CHUNK;
        loop {
            let end = document.len().min(start.saturating_add(length));
            if let Some(budget) = budget {
                // It is held twice, and may grow threefold.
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

    /// `text` is that of the whole document, if it is at hand. Unless it `lists`, it only counts.
    pub(super) fn search(
        self,
        query: &Query,
        text: Option<&[u8]>,
        matches: &mut Matches,
        budget: &Budget,
        lists: bool,
    ) -> Result<()> {
        let (document, mut chunk_starts) = (matches.document().clone(), Vec::new());
        let (mut start, mut first_line) = (self.mark, 1);
        while start < document.len() {
            chunk_starts.push((first_line, start));
            let chunk = self.chunk(&document, text, start, Some(budget))?;
            let (decoded, mut hits) = (self.decode(&chunk), Vec::new());
            let (mut lines, mut counted) = ((first_line..).zip(self.lines(&chunk, start)), 0);
            query.pattern.find_all(&decoded, &mut |end| {
                matches.count += 1;
                if lists {
                    let passed = memchr::memchr_iter(b'\n', &decoded[counted..end]).count();
                    hits.extend(lines.nth(passed).map(|(line, bytes)| Hit {
                        line,
                        bytes,
                        locus: None,
                    }));
                    counted = end + 1;
                }
            });
            if !hits.is_empty() {
                budget.take((size_of_val(&*hits) + size_of::<Found>()) as u64)?;
                matches.found.push(Found { hits: Hits::Listed(hits.into()), floor: 0 });
            }
            first_line += self.newlines(&chunk).count() as u64;
            start += chunk.len() as u64;
        }
        matches.decoded = Some((self, chunk_starts.into()));
        Ok(())
    }
}

impl Query {
    /// For a document that starts with `lead`. None if it is searched as it is.
    pub(super) fn decoding_for(&self, lead: &[u8]) -> Option<Decoding> {
        let Assumption::Encoded(assumed) = self.assumption else { return None };
        let (encoding, mark) = Encoding::for_bom(lead).unwrap_or((assumed, 0));
        (self.is_for_lines() && (encoding != UTF_8 || mark > 0))
            .then_some(Decoding { encoding, mark: mark as u64 })
    }

    pub(crate) fn decoding_of(&self, document: &Document) -> Result<Option<Decoding>> {
        // Of several documents that are joined, the first one's mark says nothing of the others.
        let length = if document.is_single() { document.len().min(3) } else { 0 };
        Ok(self.decoding_for(&document.to_vec(0..length)?))
    }

    /// The text of a hit's line as it was searched: without a byte-order mark, and turned into UTF-8
    /// if the document is in another encoding.
    pub fn text_of(&self, document: &Document, hit: &Hit) -> Result<Vec<u8>> {
        read_decoded(document, self.decoding_of(document)?, hit.bytes.clone())
    }
}

/// A range of a document as it is searched.
pub(crate) fn read_decoded(
    document: &Document,
    decoding: Option<Decoding>,
    range: Range<u64>,
) -> Result<Vec<u8>> {
    let stored = document.to_vec(range)?;
    Ok(match decoding {
        Some(decoding) => decoding.decode(&stored).into_owned(),
        None => stored,
    })
}

impl Matches {
    /// The place of a line without its line end, or none past the last line.
    pub fn line_bytes(&self, line: u64) -> Result<Option<Range<u64>>> {
        let document = self.document();
        if let Some((decoding, chunk_starts)) = &self.decoded {
            let Some(&(first, start)) =
                chunk_starts[..chunk_starts.partition_point(|chunk| chunk.0 <= line)].last()
            else {
                return Ok(None);
            };
            let chunk = decoding.chunk(document, None, start, None)?;
            return Ok(decoding
                .lines(&chunk, start)
                .nth(usize::try_from(line - first).unwrap_or(usize::MAX)));
        }
        let range = match document.line_range(line, line) {
            Err(Error::NoSuchLine { .. }) => return Ok(None),
            range => range?,
        };
        let is_ended = document.extract(range.end - 1, range.end - 1)? == b"\n";
        Ok(Some(range.start..range.end - u64::from(is_ended)))
    }

    #[cfg(feature = "cli")]
    pub(crate) fn decoding(&self) -> Option<Decoding> {
        self.decoded.as_ref().map(|(decoding, _)| *decoding)
    }
}

/// Which kind of UTF-16 some bytes are, if most of them look like its form of ASCII.
pub(super) fn unmarked_utf16(bytes: &[u8]) -> Option<&'static str> {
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
