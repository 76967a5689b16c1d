//! The latest stretch of the input, and where its documents start.
//!
//! Everything is read into here first. The compressor can then look ahead before it chooses a kind
//! of segment, go back to where a full grammar ended, and compare with recent text at no cost.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;

use crate::compress::Likeness;

#[derive(Default)]
pub(in crate::compress) struct Input {
    /// Chunks begin at the multiples of this, however the input is delivered.
    chunk_size: u64,
    first_chunk: u64,
    chunks: VecDeque<Vec<u8>>,
    spare: Vec<u8>,
    end: u64,
    /// The start of each non-empty document. The last may be of one that has no bytes yet.
    document_starts: Vec<u64>,
    /// Each buffered document's hint, with the document's start.
    likenesses: VecDeque<(u64, Likeness)>,
}

impl Input {
    pub fn new(chunk_size: usize) -> Self {
        Self { chunk_size: chunk_size as u64, ..Self::default() }
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn is_chunk_edge(&self, position: u64) -> bool {
        position.is_multiple_of(self.chunk_size)
    }

    pub fn begin_document(&mut self, likeness: Option<Likeness>) {
        if self.document_starts.last() != Some(&self.end) {
            self.document_starts.push(self.end);
        }
        self.likenesses.pop_back_if(|(start, _)| *start == self.end);
        self.likenesses.extend(likeness.map(|likeness| (self.end, likeness)));
    }

    /// Reads to the end of a chunk. Returns the new bytes, and whether `source` has ended.
    pub fn fill(&mut self, source: &mut dyn Read) -> io::Result<(&[u8], bool)> {
        let index = (self.end / self.chunk_size - self.first_chunk) as usize;
        if index == self.chunks.len() {
            self.chunks.push_back(std::mem::take(&mut self.spare));
        }
        let chunk = &mut self.chunks[index];
        let (start, room) = (chunk.len(), self.chunk_size as usize - chunk.len());
        chunk.reserve_exact(room);
        let count = source.take(room as u64).read_to_end(chunk)?;
        self.end += count as u64;
        Ok((&chunk[start..], count < room))
    }

    /// The bytes from `position` to the end of its chunk, if they are still held.
    #[inline]
    pub fn from(&self, position: u64) -> Option<&[u8]> {
        let index = (position / self.chunk_size).checked_sub(self.first_chunk)?;
        self.chunks.get(index as usize)?.get((position % self.chunk_size) as usize..)
    }

    /// Like `from`, but stops at the document's end. `position` must be buffered, and below `end`.
    pub fn slice_from(&self, position: u64) -> &[u8] {
        let bytes = self.from(position).unwrap_or_default();
        &bytes[..(self.document_at(position).end - position).min(bytes.len() as u64) as usize]
    }

    /// The document that holds a position, as far as it has been read.
    pub fn document_at(&self, position: u64) -> Range<u64> {
        let next = self.document_starts.partition_point(|&start| start <= position);
        self.document_starts[next - 1]..self.document_starts.get(next).copied().unwrap_or(self.end)
    }

    pub fn starts_document(&self, position: u64) -> bool {
        self.document_starts.binary_search(&position).is_ok()
    }

    /// The hint for the document that starts at `position`.
    pub fn likeness_at(&self, position: u64) -> Option<Likeness> {
        let index = self.likenesses.binary_search_by_key(&position, |(start, _)| *start).ok()?;
        Some(self.likenesses[index].1)
    }

    pub fn forget_before(&mut self, position: u64) {
        while (self.first_chunk + 1) * self.chunk_size <= position {
            self.spare = self.chunks.pop_front().unwrap_or_default();
            self.spare.clear();
            self.first_chunk += 1;
        }
        while self.likenesses.pop_front_if(|(start, _)| *start < position).is_some() {}
    }
}
