//! Blocks of a request that wait for their turn: a queue in a temporary file, used as a ring.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

use crate::server::batch::BLOCK_BYTES;

pub(super) struct Spool {
    /// It is in memory until it holds more than a block.
    file: SpooledTempFile,
    capacity: u64,
    start: u64,
    used: u64,
    /// Short blocks are joined, so this list is short too.
    lengths: VecDeque<usize>,
}

impl Spool {
    pub fn new(capacity: u64) -> Self {
        let file = SpooledTempFile::new(BLOCK_BYTES);
        Self { file, capacity, start: 0, used: 0, lengths: VecDeque::new() }
    }

    /// Returns false, and takes nothing, if there is no room.
    pub fn push(&mut self, block: &[u8]) -> io::Result<bool> {
        if block.len() as u64 > self.capacity - self.used {
            return Ok(false);
        }
        if block.is_empty() {
            return Ok(true);
        }
        let at = (self.start + self.used) % self.capacity;
        let (first, second) = block.split_at(self.before_wrap(at, block.len()));
        for (at, piece) in [(at, first), (0, second)] {
            self.file.seek(SeekFrom::Start(at))?;
            self.file.write_all(piece)?;
        }
        self.used += block.len() as u64;
        match self.lengths.back_mut().filter(|last| **last + block.len() <= BLOCK_BYTES) {
            Some(last) => *last += block.len(),
            None => self.lengths.push_back(block.len()),
        }
        Ok(true)
    }

    pub fn pop(&mut self) -> io::Result<Option<Vec<u8>>> {
        let Some(length) = self.lengths.pop_front() else { return Ok(None) };
        let mut block = vec![0; length];
        let (first, second) = block.split_at_mut(self.before_wrap(self.start, length));
        for (at, piece) in [(self.start, first), (0, second)] {
            self.file.seek(SeekFrom::Start(at))?;
            self.file.read_exact(piece)?;
        }
        self.used -= length as u64;
        // Starting afresh keeps the file no longer than the backlog has been.
        self.start = if self.used == 0 { 0 } else { (self.start + length as u64) % self.capacity };
        Ok(Some(block))
    }

    fn before_wrap(&self, at: u64, length: usize) -> usize {
        (self.capacity - at).min(length as u64) as usize
    }
}

#[test]
fn blocks_come_back_in_order_across_the_end_of_the_ring() {
    let block = |number: u8| vec![number; BLOCK_BYTES - usize::from(number)];
    let mut spool = Spool::new(5 * BLOCK_BYTES as u64 / 2);
    assert!(spool.push(&block(0)).unwrap());
    for number in 1..6 {
        assert!(spool.push(&block(number)).unwrap() && !spool.push(&block(9)).unwrap());
        assert!(spool.pop().unwrap() == Some(block(number - 1)));
    }
    assert!(spool.pop().unwrap() == Some(block(5)) && spool.pop().unwrap().is_none());
}
