//! Reading a document of any length in chunks, so that memory stays bounded.

use std::io::Write;
use std::ops::Range;
use std::sync::Mutex;

use super::document::Document;
use super::kept_texts::KeptTexts;
use crate::parallel::map_in_order;
use crate::{Error, Result};

/// In bytes. A longer chunk expands fewer rules twice, and a shorter one stays in the CPU's cache.
const CHUNK: u64 = 256 << 10;

/// From this many bytes on, a range is read on all cores. Less starts threads for little work.
pub(crate) const LONG_RANGE: u64 = 4 << 20;
/// Bytes in one thread's task. More takes memory on every core; less means more hand-overs.
pub(crate) const PARALLEL_CHUNK: u64 = 512 << 10;

impl Document {
    /// Writes a half-open range of bytes to `out`, in bounded memory.
    pub fn write_range(&self, range: Range<u64>, mut out: impl Write) -> Result<()> {
        self.for_each_chunk(range, |chunk| out.write_all(chunk).map_err(Error::Output))
    }

    /// Writes the whole document to `out`, in bounded memory, and checks what was written against
    /// the checksum taken of the original.
    pub fn write_to(&self, mut out: impl Write) -> Result<()> {
        if !self.is_single() {
            return self.members().try_for_each(|member| member?.write_checked(&mut out));
        }
        self.write_checked(&mut out)
    }

    /// `self` must be a single document, not several joined.
    fn write_checked(&self, out: &mut dyn Write) -> Result<()> {
        let mut checksum = crc32fast::Hasher::new();
        self.for_each_chunk(0..self.len(), |chunk| {
            checksum.update(chunk);
            out.write_all(chunk).map_err(Error::Output)
        })?;
        let checksum = checksum.finalize();
        self.read_relocating(|document| {
            document.archive.0.check_document(document.number(), checksum, true)
        })
    }

    /// Visits a range in order, reading a long one on all cores.
    pub(crate) fn for_each_chunk(
        &self,
        range: Range<u64>,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.check(&range)?;
        if range.end - range.start >= LONG_RANGE {
            let spare = Mutex::new(Vec::<Vec<u8>>::new());
            let read = |start: u64| {
                let mut chunk =
                    spare.lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_default();
                chunk.resize((range.end - start).min(PARALLEL_CHUNK) as usize, 0);
                self.read_reusing(&KeptTexts::default(), start, &mut chunk).map(|()| chunk)
            };
            let take = |chunk: Vec<u8>| {
                visit(&chunk).map(|()| _ = spare.lock().map(|mut spare| spare.push(chunk)))
            };
            let starts = range.clone().step_by(PARALLEL_CHUNK as usize);
            return map_in_order(starts, || read, take);
        }
        let mut buffer = vec![0; (range.end - range.start).min(CHUNK) as usize];
        for start in range.clone().step_by(CHUNK as usize) {
            let chunk = &mut buffer[..(range.end - start).min(CHUNK) as usize];
            self.read_reusing(&KeptTexts::default(), start, chunk)?;
            visit(chunk)?;
        }
        Ok(())
    }
}
