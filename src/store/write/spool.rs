//! Where content waits: it must be hashed before it is known to be new, and is best compressed
//! once its path is known.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use sha2::{Digest, Sha256};

use crate::store::Content;
use crate::store::storage::Storage;
use crate::{Error, Result};

/// Bytes in a scratch file, and after them bytes in memory.
pub(super) struct Spool {
    file: Option<File>,
    in_file: u64,
    in_memory: Vec<u8>,
    memory: usize,
}

impl Spool {
    pub fn new(memory: usize) -> Self {
        Self { file: None, in_file: 0, in_memory: Vec::new(), memory }
    }

    pub fn end(&self) -> u64 {
        self.in_file + self.in_memory.len() as u64
    }

    /// Reads `input` to its end, and says what it was.
    pub fn append(&mut self, mut input: impl Read, storage: &dyn Storage) -> Result<Content> {
        let (mut hasher, start) = (Sha256::new(), self.end());
        loop {
            let (held, room) = (self.in_memory.len(), self.memory - self.in_memory.len());
            let count = (&mut input)
                .take(room as u64)
                .read_to_end(&mut self.in_memory)
                .map_err(Error::Input)?;
            hasher.update(&self.in_memory[held..]);
            if count < room {
                return Ok(Content {
                    sha256: hasher.finalize().into(),
                    length: self.end() - start,
                });
            }
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(storage.scratch()?),
            };
            file.seek(SeekFrom::Start(self.in_file))
                .and_then(|_| file.write_all(&self.in_memory))
                .map_err(Error::Output)?;
            self.in_file = self.end();
            self.in_memory.clear();
        }
    }

    pub fn reader(&self, range: Range<u64>) -> Result<impl Read> {
        let from_file: Box<dyn Read> =
            match self.file.as_ref().filter(|_| range.start < self.in_file) {
                Some(mut file) => {
                    file.seek(SeekFrom::Start(range.start)).map_err(Error::Output)?;
                    Box::new(file.take(range.end.min(self.in_file) - range.start))
                }
                None => Box::new(io::empty()),
            };
        let [start, end] =
            [range.start, range.end].map(|at| at.saturating_sub(self.in_file) as usize);
        Ok(from_file.chain(&self.in_memory[start..end]))
    }

    pub fn truncate(&mut self, end: u64) {
        self.in_memory.truncate(end.saturating_sub(self.in_file) as usize);
        self.in_file = self.in_file.min(end);
        self.file.take_if(|_| end == 0);
    }
}
