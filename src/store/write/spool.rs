//! Where content waits: it must be hashed before it is known to be new, and is best compressed
//! once all the versions of its file are there.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use sha2::{Digest, Sha256};

use crate::store::Content;
use crate::store::storage::Storage;
use crate::{Error, Result, temporary};

/// Bytes in a scratch file, and after them bytes in memory.
pub(in crate::store) struct Spool {
    file: Option<File>,
    in_file: u64,
    in_memory: Vec<u8>,
    memory: usize,
    /// Whether the disk's free space is under three times the size of the file.
    is_short_of_disk: bool,
}

/// A range of a file, which other threads may be reading too.
struct FileRange<'a> {
    file: Option<&'a File>,
    left: Range<u64>,
}

impl Read for FileRange<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Some(file) = self.file.filter(|_| !self.left.is_empty()) else { return Ok(0) };
        let wanted = (self.left.end - self.left.start).min(out.len() as u64) as usize;
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(file, &mut out[..wanted], self.left.start)?;
        #[cfg(windows)]
        let count =
            std::os::windows::fs::FileExt::seek_read(file, &mut out[..wanted], self.left.start)?;
        if count == 0 && wanted > 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.left.start += count as u64;
        Ok(count)
    }
}

/// The bytes that are free on a file's disk, if the system tells.
fn free_space(file: &File) -> Option<u64> {
    #[cfg(unix)]
    return rustix::fs::fstatvfs(file)
        .ok()
        .filter(|disk| disk.f_blocks > 0)
        .map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize));
    #[cfg(not(unix))]
    return None;
}

impl Spool {
    pub fn new(memory: usize) -> Self {
        Self { file: None, in_file: 0, in_memory: Vec::new(), memory, is_short_of_disk: false }
    }

    pub fn end(&self) -> u64 {
        self.in_file + self.in_memory.len() as u64
    }

    /// Whether to compress it now, while there is room for another scratch file and the archives.
    pub fn is_short_of_disk(&self) -> bool {
        self.is_short_of_disk
    }

    /// Appends all of `input`, and returns its hash and length.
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
                .map_err(temporary::failed(&storage.scratch_folder()))?;
            self.in_file += self.in_memory.len() as u64;
            self.in_memory.clear();
            self.is_short_of_disk = free_space(file).is_some_and(|free| free / 3 < self.in_file);
        }
    }

    pub fn reader(&self, range: Range<u64>) -> impl Read {
        let left = range.start..range.end.min(self.in_file);
        let [start, end] =
            [range.start, range.end].map(|at| at.saturating_sub(self.in_file) as usize);
        FileRange { file: self.file.as_ref(), left }.chain(&self.in_memory[start..end])
    }

    pub fn truncate(&mut self, end: u64) {
        self.in_memory.truncate(end.saturating_sub(self.in_file) as usize);
        self.in_file = self.in_file.min(end);
        self.file.take_if(|_| end == 0);
        self.is_short_of_disk &= end > 0;
    }
}
