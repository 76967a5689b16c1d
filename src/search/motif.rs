//! Finds a motif in the sequences of a FASTA document, wherever their lines break.

use std::io::{BufRead, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::literal::Literal;
use super::matches::{Found, Hit, Hits, Locus};
use super::{Budget, Matches};
use crate::fasta::name_in;
use crate::{Document, Error, Result};

/// How many bases are searched at once. More than the longest pattern.
const CHUNK: usize = 256 << 10;

/// Of a header, enough for its name.
const LONGEST_HEADER: usize = 4096;

/// A part of one record that has hits, and is read again to list them.
#[derive(Clone)]
pub(super) struct Stretch {
    name: Arc<str>,
    /// The record's bases before it.
    first_base: u64,
    /// In the text of the matches.
    bytes: Range<u64>,
    pub count: u64,
}

/// Bases without their line ends.
#[derive(Default)]
struct Bases {
    letters: Vec<u8>,
    /// For each line or part of one: its first letter, and where that is in the document.
    lines: Vec<(usize, u64)>,
}

impl Bases {
    #[inline]
    fn push(&mut self, part: &[u8], position: u64) {
        // A line may come in parts, so a blank must be left out wherever it is.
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
    fn place_of(&self, letters: Range<usize>) -> Range<u64> {
        let position = |letter: usize| {
            let (first, position) = self.lines[self.line_of(letter)];
            position + (letter - first) as u64
        };
        position(letters.start)..position(letters.end - 1) + 1
    }

    fn drop_first(&mut self, count: usize) {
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

/// Visits each line of a range, a long one in parts, with its position, until `visit` says to stop.
fn for_each_part(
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

struct MotifSearch<'a> {
    motif: &'a Literal,
    budget: &'a Budget,
    lists: bool,
    matches: &'a mut Matches,
    origin: u64,
    /// Of the record that is being read. Empty before the first.
    header: Vec<u8>,
    first_base: u64,
    bases: Bases,
}

impl MotifSearch<'_> {
    /// Searches the bases so far, and keeps the last `overlap` of them.
    fn flush(&mut self, overlap: usize) -> Result<()> {
        let (length, mut count) = (self.bases.letters.len(), 0);
        self.motif.find_all(&self.bases.letters, &mut |_| count += 1);
        self.matches.count += count;
        if self.lists && count > 0 {
            let name = String::from_utf8_lossy(name_in(&self.header));
            let bytes = self.bases.place_of(0..length);
            self.budget.take((size_of::<Found>() + name.len()) as u64)?;
            let bytes = self.origin + bytes.start..self.origin + bytes.end;
            let stretch = Stretch { name: name.into(), first_base: self.first_base, bytes, count };
            self.matches.found.push(Found { hits: Hits::Bases(stretch), floor: self.origin });
        }
        self.bases.drop_first(length - overlap);
        self.first_base += (length - overlap) as u64;
        Ok(())
    }
}

/// Adds the hits of a document that starts at `origin` in the matches' own, if it is FASTA.
pub(super) fn search(
    motif: &Literal,
    document: &Document,
    origin: u64,
    matches: &mut Matches,
    budget: &Budget,
    lists: bool,
) -> Result<()> {
    let mut search = MotifSearch {
        motif,
        budget,
        lists,
        matches,
        origin,
        header: Vec::new(),
        first_base: 0,
        bases: Bases::default(),
    };
    let (mut starts_line, mut is_header) = (true, false);
    for_each_part(document, 0..document.len(), |part, position| {
        budget.work(8 + part.len() as u64 / 8)?;
        if std::mem::replace(&mut starts_line, part.ends_with(b"\n")) {
            is_header = part[0] == b'>';
            if is_header {
                search.flush(0)?;
                (search.header, search.first_base) = (Vec::new(), 0);
            }
        }
        if is_header {
            search.header.extend(part.iter().take(LONGEST_HEADER - search.header.len()));
        } else if search.header.is_empty() {
            return Ok(part.trim_ascii().is_empty());
        } else {
            search.bases.push(part, position);
            if search.bases.letters.len() >= CHUNK {
                search.flush(motif.len() - 1)?;
            }
        }
        Ok(true)
    })?;
    search.matches.is_fasta |= !search.header.is_empty();
    search.flush(0)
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
