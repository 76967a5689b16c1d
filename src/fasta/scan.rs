//! Finds the records of a document by htslib's rules, jumping over the sequences where it can.

use std::io::{BufRead, Read, Seek, SeekFrom};

use super::Record;
use crate::wrapping::Lines;
use crate::{Document, Error, Reader, Result};

/// The most bytes read of a line; the rest is assumed to be bases. A higher limit allows longer
/// names, but reads more of each unwrapped sequence.
const LONG_LINE: u64 = 4096;

/// The name in a header line: its first word.
pub(crate) fn name_in(header: &[u8]) -> &[u8] {
    let text = header[1..].trim_ascii_start();
    text.split(u8::is_ascii_whitespace).next().unwrap_or_default()
}

pub(super) fn not_fasta(reason: impl Into<String>) -> Error {
    Error::NotFasta { reason: reason.into() }
}

/// The records that have bases, each with the position at which its last line ends.
pub(crate) struct Records {
    document: Document,
    reader: Reader,
    line: Vec<u8>,
    /// The offset of the next line.
    start: u64,
    current: Option<Record>,
    /// Whether the current record may have more lines.
    is_open: bool,
    /// The lines of the current record so far.
    lines: u64,
    is_lenient: bool,
}

impl Records {
    pub fn of(document: &Document) -> Self {
        Self {
            document: document.clone(),
            reader: document.reader(),
            line: Vec::new(),
            start: 0,
            current: None,
            is_open: false,
            lines: 0,
            is_lenient: false,
        }
    }

    /// Starts a new record, and returns the previous one.
    fn begin(&mut self, name: &[u8], offset: u64) -> Option<Record> {
        (self.is_open, self.lines) = (true, 0);
        let name = name.to_vec();
        self.current.replace(Record {
            name,
            length: 0,
            offset,
            line_bases: 0,
            line_bytes: 0,
            is_ragged: false,
        })
    }

    fn add(&mut self, lines: Lines, has_inner_blank: bool) -> Result<()> {
        let record =
            self.current.as_mut().ok_or_else(|| not_fasta("it does not start with \">\""))?;
        if record.line_bytes == 0 {
            (record.line_bases, record.line_bytes) = (lines.width, lines.period());
        }
        let is_last = lines.period() < record.line_bytes && lines.count == 1;
        let is_uneven = !self.is_open || lines.period() != record.line_bytes && !is_last;
        if is_uneven && !self.is_lenient {
            let name = String::from_utf8_lossy(&record.name);
            return Err(not_fasta(format!("the lines of {name:?} differ in length")));
        }
        let is_shifted = self.lines.checked_mul(record.line_bases) != Some(record.length);
        record.is_ragged |= lines.width > 0
            && (is_uneven
                || is_shifted
                || has_inner_blank
                || lines.width > record.line_bases
                || lines.width < record.line_bases && lines.count > 1);
        self.lines += lines.count;
        (record.length, self.is_open) = (record.length + lines.width * lines.count, !is_last);
        Ok(())
    }

    /// Reads a line, or a run of wrapped ones. Returns the record that a header ends.
    fn step(&mut self, line: &mut Vec<u8>) -> Result<Option<Record>> {
        let start = self.start;
        if let Some(lines) = self.document.wrapped_lines_at(start)? {
            self.start += lines.period() * lines.count;
            return self.add(lines, false).map(|()| None);
        }
        let end = read_line(&self.document, &mut self.reader, start, line)?;
        self.start = end;
        let is_cut = start + (line.len() as u64) < end;
        match line.as_slice() {
            [b'>', ..] if is_cut && line.ends_with(name_in(line)) && !self.is_lenient => {
                return Err(not_fasta(format!(
                    "the name at byte {start} is over {LONG_LINE} bytes long"
                )));
            }
            [b'>', ..] => return Ok(self.begin(name_in(line), end)),
            blank if self.is_lenient && self.current.is_none() && blank.trim_ascii().is_empty() => {
            }
            b"\r\n" if !self.is_open => {}
            b"\n" => self.is_open = false,
            _ => {
                let unread = end - start - line.len() as u64;
                let last = if is_cut {
                    self.document.to_vec(end - unread.min(2)..end)?
                } else {
                    Vec::new()
                };
                let blanks =
                    line.iter().chain(&last).filter(|byte| !byte.is_ascii_graphic()).count() as u64;
                // A last line with no end counts as if it had one.
                let is_ended = last.last().or(line.last()) == Some(&b'\n');
                let width = end - start - blanks;
                let has_inner_blank = !line.iter().take(width as usize).all(u8::is_ascii_graphic);
                self.add(
                    Lines { width, ending: blanks + u64::from(!is_ended), count: 1 },
                    has_inner_blank,
                )?;
            }
        }
        Ok(None)
    }

    /// Accepts what htslib refuses to index but does checksum: a record whose lines differ in
    /// length is marked ragged, a long name is cut, and blank lines may come first.
    pub fn lenient(mut self) -> Self {
        self.is_lenient = true;
        self
    }
}

/// Reads the line at `start`, or the beginning of a long one. Returns where it ends.
fn read_line(
    document: &Document,
    reader: &mut Reader,
    start: u64,
    line: &mut Vec<u8>,
) -> Result<u64> {
    line.clear();
    let read = reader
        .seek(SeekFrom::Start(start))
        .and_then(|_| reader.take(LONG_LINE).read_until(b'\n', line));
    let end = start + read.map_err(|error| Error::Input(error).unwrap_input())? as u64;
    if line.ends_with(b"\n") || end == document.len() {
        return Ok(end);
    }
    let number = document.line_at(end)?;
    Ok(document.line_range(number, number)?.end.max(end))
}

impl Iterator for Records {
    type Item = Result<(Record, u64)>;

    fn next(&mut self) -> Option<Self::Item> {
        let has_lines = |record: &Record| record.line_bytes > 0;
        while self.start < self.document.len() {
            let (start, mut line) = (self.start, std::mem::take(&mut self.line));
            let ended = self.step(&mut line);
            self.line = line;
            match ended {
                Ok(Some(record)) if has_lines(&record) => return Some(Ok((record, start))),
                Ok(_) => {}
                Err(error) => {
                    (self.start, self.current) = (self.document.len(), None);
                    return Some(Err(error));
                }
            }
        }
        self.current.take().filter(has_lines).map(|record| Ok((record, self.document.len())))
    }
}
