//! A document as a seekable stream.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use crate::archive::Document;

/// In bytes. The buffer is small after a seek, so that random reads decode little. It doubles
/// during sequential reading, which trades memory for fewer calls.
const MIN_BUFFER: usize = 128;
const MAX_BUFFER: usize = 64 << 10;

/// A read of at least this many bytes skips the buffer, which saves a copy but reads nothing ahead.
const LONG_READ: usize = 1 << 10;

/// Reads a [`Document`] through [`Read`], [`BufRead`] and [`Seek`].
///
/// Damage is an error of kind [`io::ErrorKind::InvalidData`] that wraps an [`Error`](crate::Error).
/// An outage of remote storage is [`io::ErrorKind::HostUnreachable`], and the read can be repeated.
///
/// ```
/// use std::io::{Read, Seek, SeekFrom};
///
/// let bytes = gcis::compress("hello, world".as_bytes(), Vec::new(), &gcis::Options::new())?;
/// let mut reader = gcis::Archive::from_bytes(bytes)?.text().reader();
/// reader.seek(SeekFrom::End(-5))?;
/// let mut end = String::new();
/// reader.read_to_string(&mut end)?;
/// assert_eq!(end, "world");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reader {
    document: Document,
    position: u64,
    buffer: Vec<u8>,
    buffer_start: u64,
}

impl Reader {
    fn buffered(&self) -> &[u8] {
        let offset = self.position.checked_sub(self.buffer_start);
        offset
            .and_then(|offset| self.buffer.get(usize::try_from(offset).ok()?..))
            .unwrap_or_default()
    }

    /// How many of `wanted` bytes the document still has.
    fn available(&self, wanted: usize) -> usize {
        self.document.len().saturating_sub(self.position).min(wanted as u64) as usize
    }
}

impl Read for Reader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut count = self.available(out.len());
        if count >= LONG_READ && self.buffered().is_empty() {
            self.document.read_exact_at(self.position, &mut out[..count])?;
        } else {
            count = self.fill_buf()?.read(out)?;
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl BufRead for Reader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.buffered().is_empty() && self.available(1) > 0 {
            // Taken out, so that a failed read leaves nothing behind to be served.
            let mut buffer = std::mem::take(&mut self.buffer);
            let straight_on = self.position == self.buffer_start + buffer.len() as u64;
            let wanted = if straight_on { 2 * buffer.len() } else { 0 };
            buffer.resize(self.available(wanted.clamp(MIN_BUFFER, MAX_BUFFER)), 0);
            self.document.read_exact_at(self.position, &mut buffer)?;
            (self.buffer, self.buffer_start) = (buffer, self.position);
        }
        Ok(self.buffered())
    }

    fn consume(&mut self, count: usize) {
        self.position += count.min(self.buffered().len()) as u64;
    }
}

impl Seek for Reader {
    /// As in a file, a position past the end is allowed, and reads nothing.
    fn seek(&mut self, from: SeekFrom) -> io::Result<u64> {
        let target = match from {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.document.len().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        let invalid =
            || io::Error::new(io::ErrorKind::InvalidInput, "seek to an impossible position");
        self.position = target.ok_or_else(invalid)?;
        Ok(self.position)
    }
}

impl Document {
    /// A seekable stream of the document, with a buffer of at most 64 KiB.
    pub fn reader(&self) -> Reader {
        Reader { document: self.clone(), position: 0, buffer: Vec::new(), buffer_start: 0 }
    }
}
