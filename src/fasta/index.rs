//! Finds the records of a document by htslib's rules, jumping over the sequences where it can.

use std::io::{BufRead, Read, Seek, SeekFrom};

use super::Record;
use crate::wrapping::Lines;
use crate::{Document, Error, Reader, Result};

/// No more of a line is read. The rest of a longer one is taken to be bases.
const LONG_LINE: u64 = 4096;

const MAX_RECORDS: usize = 10_000_000;

/// The name in a header line: its first word.
pub(crate) fn name_in(header: &[u8]) -> &[u8] {
    let text = header[1..].trim_ascii_start();
    text.split(u8::is_ascii_whitespace).next().unwrap_or_default()
}

fn not_fasta(reason: impl Into<String>) -> Error {
    Error::NotFasta { reason: reason.into() }
}

#[derive(Default)]
struct Indexer {
    records: Vec<Record>,
    /// Whether the last record may have more lines.
    is_open: bool,
    /// How many it has had.
    lines: u64,
}

impl Indexer {
    fn begin(&mut self, name: &[u8], offset: u64) -> Result<()> {
        self.records.pop_if(|last| last.line_bytes == 0);
        if self.records.len() == MAX_RECORDS {
            return Err(not_fasta(format!("it has over {MAX_RECORDS} records")));
        }
        self.records.push(Record {
            name: name.to_vec(),
            length: 0,
            offset,
            line_bases: 0,
            line_bytes: 0,
            is_ragged: false,
        });
        self.is_open = true;
        self.lines = 0;
        Ok(())
    }

    fn add(&mut self, lines: Lines, has_inner_blank: bool) -> Result<()> {
        let record =
            self.records.last_mut().ok_or_else(|| not_fasta("it does not start with \">\""))?;
        if record.line_bytes == 0 {
            (record.line_bases, record.line_bytes) = (lines.width, lines.period());
        }
        let is_last = lines.period() < record.line_bytes && lines.count == 1;
        if !self.is_open || lines.period() != record.line_bytes && !is_last {
            let name = String::from_utf8_lossy(&record.name);
            return Err(not_fasta(format!("the lines of {name:?} differ in length")));
        }
        let is_shifted = self.lines.checked_mul(record.line_bases) != Some(record.length);
        record.is_ragged |= lines.width > 0
            && (is_shifted
                || has_inner_blank
                || lines.width > record.line_bases
                || lines.width < record.line_bases && lines.count > 1);
        self.lines += lines.count;
        (record.length, self.is_open) = (record.length + lines.width * lines.count, !is_last);
        Ok(())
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

pub(super) fn records_of(document: &Document) -> Result<Vec<Record>> {
    let mut indexer = Indexer::default();
    let mut reader = document.reader();
    let mut line = Vec::new();
    let mut start = 0;
    while start < document.len() {
        if let Some(lines) = document.wrapped_lines_at(start)? {
            indexer.add(lines, false)?;
            start += lines.period() * lines.count;
            continue;
        }
        let end = read_line(document, &mut reader, start, &mut line)?;
        let is_cut = start + (line.len() as u64) < end;
        match line.as_slice() {
            [b'>', ..] if is_cut && line.ends_with(name_in(&line)) => {
                return Err(not_fasta(format!(
                    "the name at byte {start} is over {LONG_LINE} bytes long"
                )));
            }
            [b'>', ..] => indexer.begin(name_in(&line), end)?,
            b"\r\n" if !indexer.is_open => {}
            b"\n" => indexer.is_open = false,
            _ => {
                let unread = end - start - line.len() as u64;
                let last =
                    if is_cut { document.to_vec(end - unread.min(2)..end)? } else { Vec::new() };
                let blanks =
                    line.iter().chain(&last).filter(|byte| !byte.is_ascii_graphic()).count() as u64;
                // A last line with no end counts as if it had one.
                let is_ended = last.last().or(line.last()) == Some(&b'\n');
                let width = end - start - blanks;
                let has_inner_blank = !line.iter().take(width as usize).all(u8::is_ascii_graphic);
                indexer.add(
                    Lines { width, ending: blanks + u64::from(!is_ended), count: 1 },
                    has_inner_blank,
                )?;
            }
        }
        start = end;
    }
    indexer.records.pop_if(|last| last.line_bytes == 0);
    match indexer.records.is_empty() {
        true => Err(not_fasta("it has no record with bases")),
        false => Ok(indexer.records),
    }
}
