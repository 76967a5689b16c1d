//! The bases of a FASTA record without their line ends, and the hits of a motif among them.

use std::io::{BufRead, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::hit::{Hit, Locus};
use crate::search::query::literal::Literal;
use crate::{Document, Error, Result};

/// A part of one record that has hits, and is read again to list them.
#[derive(Clone)]
pub(in crate::search) struct Stretch {
    pub name: Arc<str>,
    /// The number of the record's bases before this part.
    pub first_base: u64,
    /// Its position in `Matches::document`.
    pub bytes: Range<u64>,
    pub count: u64,
}

/// Bases without their line ends.
#[derive(Default)]
pub(in crate::search) struct Bases {
    pub letters: Vec<u8>,
    /// For each line or part of one: its first letter, and where that is in the document.
    lines: Vec<(usize, u64)>,
}

impl Bases {
    #[inline]
    pub fn push(&mut self, part: &[u8], position: u64) {
        // A line may arrive in parts, so drop blanks anywhere, and not only at its end.
        let trimmed = part.trim_ascii_end();
        if trimmed.iter().fold(true, |all, &byte| all & byte.is_ascii_graphic()) {
            return self.push_letters(trimmed, position);
        }
        let mut start = position;
        for word in trimmed.split(|byte| !byte.is_ascii_graphic()) {
            self.push_letters(word, start);
            start += word.len() as u64 + 1;
        }
    }

    #[inline]
    fn push_letters(&mut self, letters: &[u8], position: u64) {
        if !letters.is_empty() {
            self.lines.push((self.letters.len(), position));
            self.letters.extend_from_slice(letters);
        }
    }

    fn line_of(&self, letter: usize) -> usize {
        self.lines.partition_point(|line| line.0 <= letter) - 1
    }

    /// Where some letters are in the document, with the line ends between them.
    pub fn place_of(&self, letters: Range<usize>) -> Range<u64> {
        let position = |letter: usize| {
            let (first, position) = self.lines[self.line_of(letter)];
            position + (letter - first) as u64
        };
        position(letters.start)..position(letters.end - 1) + 1
    }

    pub fn drop_first(&mut self, count: usize) {
        if count == self.letters.len() {
            self.lines.clear();
        } else {
            let start = self.place_of(count..count + 1).start;
            self.lines.drain(..self.line_of(count));
            self.lines[0] = (count, start);
            self.lines.iter_mut().for_each(|line| line.0 -= count);
        }
        self.letters.drain(..count);
    }
}

/// Visits each line of a range and its position, long lines in parts, until `visit` returns false.
pub(in crate::search) fn for_each_part(
    document: &Document,
    range: Range<u64>,
    mut visit: impl FnMut(&[u8], u64) -> Result<bool>,
) -> Result<()> {
    let (mut reader, mut position) = (document.reader(), range.start);
    let unreadable = |error| Error::Input(error).unwrap_input();
    reader.seek(SeekFrom::Start(position)).map_err(unreadable)?;
    while position < range.end {
        let text = reader.fill_buf().map_err(unreadable)?;
        let mut rest = &text[..text.len().min((range.end - position) as usize)];
        let length = rest.len();
        while !rest.is_empty() {
            let (part, later) =
                rest.split_at(memchr::memchr(b'\n', rest).map_or(rest.len(), |end| end + 1));
            if !visit(part, position)? {
                return Ok(());
            }
            (position, rest) = (position + part.len() as u64, later);
        }
        reader.consume(length);
    }
    Ok(())
}

impl Stretch {
    pub fn hits(&self, motif: &Literal, document: &Document) -> Result<Vec<Hit>> {
        let (mut bases, mut ends) = (Bases::default(), Vec::new());
        for_each_part(document, self.bytes.clone(), |part, position| {
            bases.push(part, position);
            Ok(true)
        })?;
        motif.find_all(&bases.letters, &mut |end| ends.push(end));
        let hit = |end: usize| {
            let start = end - motif.len();
            let locus = Locus {
                record: Arc::clone(&self.name),
                position: self.first_base + start as u64 + 1,
            };
            Hit { line: 0, bytes: bases.place_of(start..end), locus: Some(locus) }
        };
        Ok(ends.into_iter().map(hit).collect())
    }
}
