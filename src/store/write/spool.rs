//! Where content waits: it must be hashed before it is known to be new, and is best compressed
//! once all the versions of its file are there.
//!
//! A long history would fill the disk, so a version waits as a delta against an earlier one, its
//! *base*. A base is never a delta itself, so any content takes two reads at most.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::delta;
use crate::mapped::Table;
use crate::store::partition::{family_of, file_name, key_of};
use crate::store::storage::Storage;
use crate::store::{Collection, Content};
use crate::{Error, Result, temporary};

/// The most bytes spooled in memory. More saves small commits a scratch file, but takes memory.
const MEMORY_BYTES: u64 = 2 << 20;

/// Deltas begin once the spool has this part of the memory limit, and are made of contents up to a
/// quarter of that. A larger divisor saves disk space sooner, but slows small commits.
const DELTA_DIVISOR: u64 = 16;

/// A content of fewer bytes is not worth the fixed cost of a delta.
const LEAST_DELTA_BYTES: u64 = 2 << 10;

/// A delta must be this many times shorter than its content. Unrelated text, which zstd shrinks by
/// itself, must not pass: it would then never become the base of its own later versions.
const LEAST_DELTA_GAIN: usize = 8;

/// Where a content waits.
#[derive(Clone)]
pub(in crate::store) struct Spot {
    bytes: Range<u64>,
    /// If those are a delta, where its base is.
    base: Option<Range<u64>>,
    length: u64,
}

impl Spot {
    pub fn start(&self) -> u64 {
        self.bytes.start
    }
}

#[derive(Clone)]
struct Base {
    bytes: Range<u64>,
    /// The bytes of the deltas against it. Once they have cost as much, a new base takes over.
    spent: u64,
}

/// Bytes in a scratch file, and after them bytes in memory.
pub(in crate::store) struct Spool {
    storage: Arc<dyn Storage>,
    /// The latest base of each family, and of each file name in it.
    bases: Table<u64, Base>,
    deltas_from: u64,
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
    pub fn new(collection: &Collection) -> Self {
        let limit = collection.options.memory_limit();
        Self {
            storage: Arc::clone(&collection.place.storage),
            bases: collection.spill().table(),
            deltas_from: limit / DELTA_DIVISOR,
            file: None,
            in_file: 0,
            in_memory: Vec::new(),
            memory: (limit / 32).clamp(1, MEMORY_BYTES) as usize,
            is_short_of_disk: false,
        }
    }

    pub fn end(&self) -> u64 {
        self.in_file + self.in_memory.len() as u64
    }

    /// Whether to compress it now, while there is room for another scratch file and the archives.
    pub fn is_short_of_disk(&self) -> bool {
        self.is_short_of_disk
    }

    /// Appends all of `input`.
    pub fn append(&mut self, input: impl Read) -> Result<(Content, Spot)> {
        let mut hasher = Sha256::new();
        let bytes = self.write(input, |piece| hasher.update(piece))?;
        let length = bytes.end - bytes.start;
        Ok((
            Content { sha256: hasher.finalize().into(), length },
            Spot { bytes, base: None, length },
        ))
    }

    /// Replaces the content that was appended last by a delta, if that pays.
    pub fn shrink(&mut self, last: Spot, path: &str) -> Result<Spot> {
        let lengths = LEAST_DELTA_BYTES..=self.deltas_from / 4;
        if last.start() < self.deltas_from || !lengths.contains(&last.length) {
            return Ok(last);
        }
        let family = key_of(family_of(path));
        let keys = [key_of((family, file_name(path))), family];
        let found = keys.iter().find_map(|key| Some((*key, self.bases.get(key)?.clone())));
        if let Some((key, base)) = found.filter(|(_, base)| base.spent < last.length) {
            let read = |bytes| self.read(bytes).map_err(|error| self.failed(error));
            let (text, earlier) = (read(&last.bytes)?, read(&base.bytes)?);
            if let Some(delta) = delta::encode(&text, &earlier, text.len() / LEAST_DELTA_GAIN) {
                self.truncate(last.start());
                let bytes = self.write(delta.as_slice(), |_| {})?;
                self.bases.entry(key).and_modify(|base| base.spent += delta.len() as u64);
                return Ok(Spot { bytes, base: Some(base.bytes), ..last });
            }
        }
        self.bases.extend(keys.map(|key| (key, Base { bytes: last.bytes.clone(), spent: 0 })));
        Ok(last)
    }

    fn failed(&self, error: io::Error) -> Error {
        temporary::failed(&self.storage.scratch_folder())(error)
    }

    /// Calls `see` with each piece that it appends.
    fn write(&mut self, mut input: impl Read, mut see: impl FnMut(&[u8])) -> Result<Range<u64>> {
        let start = self.end();
        loop {
            let (held, room) = (self.in_memory.len(), self.memory - self.in_memory.len());
            let count = (&mut input)
                .take(room as u64)
                .read_to_end(&mut self.in_memory)
                .map_err(Error::Input)?;
            see(&self.in_memory[held..]);
            if count < room {
                return Ok(start..self.end());
            }
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(self.storage.scratch()?),
            };
            file.seek(SeekFrom::Start(self.in_file))
                .and_then(|_| file.write_all(&self.in_memory))
                .map_err(temporary::failed(&self.storage.scratch_folder()))?;
            self.in_file += self.in_memory.len() as u64;
            self.in_memory.clear();
            self.is_short_of_disk = free_space(file).is_some_and(|free| free / 3 < self.in_file);
        }
    }

    pub fn reader(&self, spot: &Spot) -> Result<Box<dyn Read + '_>> {
        let Some(base) = &spot.base else { return Ok(Box::new(self.range(spot.bytes.clone()))) };
        let text =
            || delta::decode(&self.read(&spot.bytes)?, &self.read(base)?, spot.length as usize);
        Ok(Box::new(io::Cursor::new(text().map_err(|error| self.failed(error))?)))
    }

    fn read(&self, range: &Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        self.range(range.clone()).read_exact(&mut bytes).map(|()| bytes)
    }

    fn range(&self, range: Range<u64>) -> impl Read {
        let left = range.start..range.end.min(self.in_file);
        let [start, end] =
            [range.start, range.end].map(|at| at.saturating_sub(self.in_file) as usize);
        FileRange { file: self.file.as_ref(), left }.chain(&self.in_memory[start..end])
    }

    pub fn clear(&mut self) {
        self.bases.clear();
        self.truncate(0);
    }

    /// Takes back what was appended after `end`, none of which may have been shrunk.
    pub fn truncate(&mut self, end: u64) {
        self.in_memory.truncate(end.saturating_sub(self.in_file) as usize);
        self.in_file = self.in_file.min(end);
        self.file.take_if(|_| end == 0);
        self.is_short_of_disk &= end > 0;
    }
}
