//! Recognises wrapped sequences by their content, and takes their line ends out as the text passes.

use std::io::{self, Read};

use memchr::memmem::Finder;

use super::runs::{Lines, RunList};
use crate::extent::Extent;

/// The widest line unwrapped, in bytes. Wider ones need more lookahead, and gain little.
const MAX_WIDTH: usize = 16 << 10;

/// Every decision looks at most this far ahead, however the input is delivered.
const LOOKAHEAD: usize = 4 * MAX_WIDTH;
const BUFFER: usize = 3 * LOOKAHEAD;

/// Unwrapping starts at 2 equally long lines of letters, with 120 bytes in all. Lower limits catch
/// shorter records, but also more text that is no sequence.
const FEWEST_LINES: usize = 2;
const FEWEST_BYTES: usize = 120;

/// The equally long lines needed in a record with ragged lines. With fewer, chance matches would
/// start many short runs, and each takes space.
const FEWEST_LINES_IF_RAGGED: usize = 16;

/// The narrowest line, in bytes, unwrapped without a `>` header. Narrower ones may be a word list.
const MIN_HEADERLESS_WIDTH: usize = 30;

/// Bases, amino acids, a stop or a gap.
#[inline(always)]
fn is_residue(byte: u8) -> bool {
    ((byte | 0x20).wrapping_sub(b'a') < 26) | (byte == b'*') | (byte == b'-') | (byte == b'.')
}

/// The width and the length of the ending of the line that starts `text`, if it is all residues.
#[inline]
fn sequence_line(text: &[u8]) -> Option<(usize, usize)> {
    let line = &text[..memchr::memchr(b'\n', &text[..text.len().min(MAX_WIDTH + 2)])?];
    let letters = line.strip_suffix(b"\r").unwrap_or(line);
    // With no early exit, this is vectorised.
    let is_sequence = letters.iter().fold(!letters.is_empty(), |all, &byte| all & is_residue(byte));
    is_sequence.then_some((letters.len(), line.len() + 1 - letters.len()))
}

/// Like `sequence_line`, but only if enough such lines follow to show that they are wrapped.
fn wrapped_line(text: &[u8], fewest_lines: usize) -> Option<(usize, usize)> {
    let shape @ (width, ending) = sequence_line(text)?;
    let is_alike = |line: usize| sequence_line(&text[line * (width + ending)..]) == Some(shape);
    (1..fewest_lines.max(FEWEST_BYTES.div_ceil(width))).all(is_alike).then_some(shape)
}

/// Whether `text`, which starts a line, starts a wrapped record.
fn starts_record(text: &[u8]) -> bool {
    let shape = match text[0] {
        b'>' => {
            memchr::memchr(b'\n', text).and_then(|end| wrapped_line(&text[end + 1..], FEWEST_LINES))
        }
        _ => wrapped_line(text, FEWEST_LINES).filter(|&(width, _)| width >= MIN_HEADERLESS_WIDTH),
    };
    shape.is_some()
}

/// Tells wrapped lines from ragged ones.
#[derive(Default)]
struct Wrapping {
    /// The width and the ending of the lines that are being unwrapped.
    shape: Option<(usize, usize)>,
    /// Whether this record has had a line of an odd width.
    is_ragged: bool,
}

impl Wrapping {
    /// Whether the line that starts `text`, and has this shape, is to lose its end.
    #[inline]
    fn takes(&mut self, shape: (usize, usize), text: &[u8]) -> bool {
        if self.shape != Some(shape) {
            let fewest_lines = if self.is_ragged { FEWEST_LINES_IF_RAGGED } else { FEWEST_LINES };
            self.shape = wrapped_line(text, fewest_lines);
            self.is_ragged |= self.shape.is_none();
        }
        self.shape.is_some()
    }
}

/// The state that lasts from one document to the next.
pub(crate) struct Unwrapper {
    pub runs: RunList,
    /// Once the runs take this much memory, the rest of the text keeps its line ends.
    memory: u64,
    buffer: Vec<u8>,
    header: Finder<'static>,
}

impl Unwrapper {
    pub fn new(memory: u64) -> Self {
        Self { runs: RunList::default(), memory, buffer: Vec::new(), header: Finder::new(b"\n>") }
    }

    pub fn document<R: Read>(&mut self, original: R) -> Unwrapped<'_, R> {
        self.buffer.clear();
        Unwrapped {
            shared: self,
            original,
            has_ended: false,
            at: 0,
            length: 0,
            checksum: crc32fast::Hasher::new(),
            is_in_record: false,
            wrapping: Wrapping::default(),
            place: Place::DocumentStart,
            to_pass: 0,
            to_skip: 0,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    DocumentStart,
    LineStart,
    InsideLine,
}

/// Reads as the stored text of one document.
pub(crate) struct Unwrapped<'a, R> {
    shared: &'a mut Unwrapper,
    original: R,
    has_ended: bool,
    /// The read position in the buffer.
    at: usize,
    /// The length and the checksum of the original read so far.
    pub length: u64,
    pub checksum: crc32fast::Hasher,
    is_in_record: bool,
    wrapping: Wrapping,
    place: Place,
    /// The next `to_pass` bytes are stored, and the `to_skip` bytes after them are left out.
    to_pass: usize,
    to_skip: usize,
}

impl<R: Read> Unwrapped<'_, R> {
    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        let buffer = &mut self.shared.buffer;
        buffer.drain(..std::mem::take(&mut self.at));
        let (held, room) = (buffer.len(), BUFFER - buffer.len());
        let count = (&mut self.original).take(room as u64).read_to_end(buffer)?;
        self.checksum.update(&buffer[held..]);
        (self.length, self.has_ended) = (self.length + count as u64, count < room);
        Ok(())
    }

    /// Settles what happens to the next bytes, of which there must be some.
    #[inline]
    fn decide(&mut self) {
        let Unwrapper { runs, memory, buffer, header } = &mut *self.shared;
        let rest = &buffer[self.at..];
        let ahead = &rest[..rest.len().min(LOOKAHEAD)];
        let may_start =
            self.place == Place::DocumentStart || self.place == Place::LineStart && rest[0] == b'>';
        self.wrapping.is_ragged &= !may_start;
        self.is_in_record =
            (self.is_in_record || may_start && starts_record(ahead)) && runs.memory() < *memory;
        if self.is_in_record
            && self.place != Place::InsideLine
            && !matches!(rest[0], b'>' | b'\r' | b'\n')
        {
            match sequence_line(ahead) {
                // A record's last line keeps its end.
                Some((width, ending))
                    if ahead.get(width + ending).copied().is_some_and(is_residue)
                        && self.wrapping.takes((width, ending), ahead) =>
                {
                    (self.to_pass, self.to_skip, self.place) = (width, ending, Place::LineStart);
                    return runs.add_lines(Lines {
                        width: width as u64,
                        ending: ending as u64,
                        count: 1,
                    });
                }
                line => self.is_in_record = line.is_some(),
            }
        }
        let newline =
            if self.is_in_record { memchr::memchr(b'\n', rest) } else { header.find(rest) };
        let kept = newline.map_or(rest, |newline| &rest[..=newline]);
        runs.add_kept(kept.len() as u64, Extent::of(kept).newlines);
        self.to_pass = kept.len();
        self.place = if kept.ends_with(b"\n") { Place::LineStart } else { Place::InsideLine };
    }
}

impl<R: Read> Read for Unwrapped<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut written = 0;
        while written < out.len() {
            if self.to_pass == 0 {
                self.at += std::mem::take(&mut self.to_skip);
                if self.shared.buffer.len() - self.at < LOOKAHEAD && !self.has_ended {
                    self.refill()?;
                }
                if self.at == self.shared.buffer.len() {
                    break;
                }
                self.decide();
            }
            let count = self.to_pass.min(out.len() - written);
            out[written..][..count].copy_from_slice(&self.shared.buffer[self.at..][..count]);
            (self.at, self.to_pass, written) =
                (self.at + count, self.to_pass - count, written + count);
        }
        Ok(written)
    }
}
