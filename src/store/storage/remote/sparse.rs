//! A local copy of a large object that holds only the parts that have been read.
//!
//! The file is as long as the object, with holes where nothing has been fetched. After that comes a
//! byte for each *unit* of the object, which is not 0 once the unit is there, and then a seal.
//! Processes may share the file. A unit is written once, under the file's lock, so bytes that
//! somebody has checked never change.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::DiskCache;
use super::sparse_file::UNIT_BYTES;
use crate::archive::Fetch;
use crate::store::storage::open_files::OPEN_COPIES;
use crate::{Error, Result};

/// Bounds on the units in one request. Fewer would hardly be faster; more take too much memory.
const FEWEST_UNITS: u64 = 2;
const MOST_UNITS: u64 = 512;

/// Flags of a present unit: fetched for a small read, or for a table that was wanted whole. Only a
/// run of the first kind suggests sequential reading.
const READ: u8 = 1;
const ASKED_FOR_WHOLE: u8 = 2;

/// The most units that one frame or block spans.
const SMALL_READ: u64 = 3;

/// The object that a copy is of.
pub(in crate::store::storage) trait Origin: Send + Sync {
    /// Exactly these bytes.
    fn download(&self, range: Range<u64>) -> Result<Vec<u8>>;

    /// The cache that has the copy, and its key there.
    fn place(&self) -> (&DiskCache, String);

    /// Removes the copy from the cache, so that it is not opened again.
    fn discard(&self);

    fn disk_failure(&self, error: io::Error) -> Error {
        self.place().0.failed(error)
    }
}

#[derive(Default)]
struct Transfers {
    /// The units that some thread is downloading.
    claimed: Vec<Range<u64>>,
    /// The last outage. Threads that waited during it fail at once, instead of each retrying.
    outage: Option<(Instant, std::path::PathBuf, String)>,
}

pub(in crate::store::storage) struct SparseCopy<O> {
    file: File,
    length: u64,
    origin: O,
    transfers: Mutex<Transfers>,
    transfer_ended: Condvar,
}

impl<O> Drop for SparseCopy<O> {
    fn drop(&mut self) {
        OPEN_COPIES.fetch_sub(1, Relaxed);
    }
}

impl<O: Origin> SparseCopy<O> {
    pub fn new(file: File, length: u64, origin: O) -> Self {
        OPEN_COPIES.fetch_add(1, Relaxed);
        Self { file, length, origin, transfers: Mutex::default(), transfer_ended: Condvar::new() }
    }

    /// Its file, unless that has been evicted or discarded.
    pub fn file_if_cached(&self) -> Option<File> {
        self.file
            .try_clone()
            .ok()
            .filter(|file| file.metadata().is_ok_and(|found| found.nlink() > 0))
    }

    fn transfers(&self) -> MutexGuard<'_, Transfers> {
        self.transfers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn presence(&self, units: Range<u64>) -> Result<Vec<u8>> {
        let mut flags = vec![0; (units.end - units.start) as usize];
        let read = self.file.read_exact_at(&mut flags, self.length + units.start);
        read.map(|()| flags).map_err(|error| self.origin.disk_failure(error))
    }

    /// The next range of units to fetch, if any of `wanted` is missing. A read that continues a run
    /// of present units counts as sequential, and reads ahead by twice that run.
    fn next_request(&self, wanted: Range<u64>) -> Result<Option<Range<u64>>> {
        let flags = self.presence(wanted.clone())?;
        let Some(passed) = flags.iter().position(|&flag| flag == 0) else { return Ok(None) };
        let first = wanted.start + passed as u64;
        let before = self.presence(first.saturating_sub(MOST_UNITS)..first)?;
        let streamed = before.iter().rev().take_while(|&&flag| flag == READ).count() as u64;
        let count = (wanted.end - first).max(2 * streamed).clamp(FEWEST_UNITS, MOST_UNITS);
        let ahead = self.presence(first..self.length.div_ceil(UNIT_BYTES).min(first + count))?;
        let last = ahead.iter().rposition(|&flag| flag == 0).unwrap_or(0);
        Ok(Some(first..first + last as u64 + 1))
    }

    fn download(&self, units: Range<u64>, flag: u8) -> Result<()> {
        let bytes = self
            .origin
            .download(units.start * UNIT_BYTES..self.length.min(units.end * UNIT_BYTES))?;
        let (cache, key) = self.origin.place();
        cache.with_room(&key, || self.write(units.clone(), &bytes, flag))?;
        cache.grew(&key, bytes.len() as u64);
        Ok(())
    }

    fn write(&self, units: Range<u64>, bytes: &[u8], flag: u8) -> Result<()> {
        let failed = |error| self.origin.disk_failure(error);
        // The file's lock keeps other processes out, but not this one's threads.
        let turn = self.transfers();
        self.file.lock().map_err(failed)?;
        let written = self.presence(units.clone()).and_then(|flags| {
            let missing = units.clone().zip(bytes.chunks(UNIT_BYTES as usize)).zip(&flags);
            for ((unit, bytes), _) in missing.filter(|(_, flag)| **flag == 0) {
                self.file.write_all_at(bytes, unit * UNIT_BYTES).map_err(failed)?;
            }
            self.file
                .write_all_at(&vec![flag; flags.len()], self.length + units.start)
                .map_err(failed)
        });
        self.file.unlock().map_err(failed)?;
        drop(turn);
        written
    }
}

impl<O: Origin> Fetch for SparseCopy<O> {
    fn want(&self, range: Range<u64>) -> Result<()> {
        let end = range.end.min(self.length).div_ceil(UNIT_BYTES);
        let (wanted, asked) = ((range.start / UNIT_BYTES).min(end)..end, Instant::now());
        let flag = if wanted.end - wanted.start > SMALL_READ { ASKED_FOR_WHOLE } else { READ };
        while let Some(mut units) = self.next_request(wanted.clone())? {
            let mut transfers = self.transfers();
            if let Some((_, path, reason)) = transfers.outage.clone().filter(|o| o.0 > asked) {
                return Err(Error::Unavailable { path, source: io::Error::other(reason) });
            }
            if transfers.claimed.iter().any(|claimed| claimed.contains(&units.start)) {
                drop(self.transfer_ended.wait(transfers));
                continue;
            }
            if self.presence(units.start..units.start + 1)? != [0] {
                continue;
            }
            let later = transfers.claimed.iter().map(|claimed| claimed.start);
            units.end = later.filter(|&start| start > units.start).fold(units.end, u64::min);
            transfers.claimed.push(units.clone());
            drop(transfers);

            let outcome = self.download(units.clone(), flag);
            let mut transfers = self.transfers();
            transfers.claimed.retain(|claimed| *claimed != units);
            if let Err(Error::Unavailable { path, source }) = &outcome {
                transfers.outage = Some((Instant::now(), path.clone(), source.to_string()));
            }
            self.transfer_ended.notify_all();
            outcome?;
        }
        Ok(())
    }

    fn mend(&self, range: Range<u64>) -> Result<()> {
        // Where one block is wrong more may be, and a new copy is quicker than mending each.
        self.origin.discard();
        let bytes = self.origin.download(range.clone())?;
        self.file.write_all_at(&bytes, range.start).map_err(|error| self.origin.disk_failure(error))
    }
}
