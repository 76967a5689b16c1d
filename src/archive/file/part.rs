//! A part of the file: a body, and a CRC-32 for each of its blocks.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crc32fast::Hasher;

use super::source::{DataFile, Source};
use crate::format::Format;
use crate::succinct::{BLOCK_SIZE, BlockCheck, Bytes, Fault, PassedBlocks};
use crate::{Error, nonblocking};

/// Where a part lies in the file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub offset: u64,
    pub body_length: u64,
    pub format: Format,
}

impl Place {
    pub(in crate::archive) fn body(self) -> u64 {
        self.offset + if self.format.has_leading_checksums() { self.checksum_bytes() } else { 0 }
    }

    fn checksums(self) -> u64 {
        self.offset + if self.format.has_leading_checksums() { 0 } else { self.body_length }
    }

    pub fn checksum_bytes(self) -> u64 {
        self.body_length.div_ceil(BLOCK_SIZE as u64) * 4
    }

    /// The places in the file of some blocks, and of their checksums.
    fn of_blocks(self, blocks: Range<usize>) -> [Range<u64>; 2] {
        let edge = |block: usize| self.body() + self.body_length.min((block * BLOCK_SIZE) as u64);
        let checksum = |block: usize| self.checksums() + 4 * block as u64;
        [edge(blocks.start)..edge(blocks.end), checksum(blocks.start)..checksum(blocks.end)]
    }

    /// Saturates, since the numbers may come from a corrupt file.
    pub fn end(self) -> u64 {
        self.offset.saturating_add(self.body_length).saturating_add(self.checksum_bytes())
    }
}

/// A block's checksum covers its offset too, so a block in the wrong place fails.
fn hasher_at(offset: u64) -> Hasher {
    let mut hasher = Hasher::new();
    hasher.update(&offset.to_le_bytes());
    hasher
}

/// Writes the pieces as one part that starts at `offset` in the file.
pub(crate) fn write_part(
    out: &mut impl Write,
    offset: u64,
    format: Format,
    pieces: &[impl AsRef<[u8]>],
) -> io::Result<Place> {
    let pieces = &Vec::from_iter(pieces.iter().map(AsRef::as_ref));
    let body_length = pieces.iter().map(|piece| piece.len() as u64).sum();
    let place = Place { offset, body_length, format };
    let checksums = checksums_of(place.body(), pieces);
    let (before, after) = checksums.split_at((place.body() - offset) as usize);
    out.write_all(before)?;
    pieces.iter().try_for_each(|piece| out.write_all(piece))?;
    out.write_all(after).map(|()| place)
}

/// The block checksums of a body that starts at `offset` in the file.
fn checksums_of(offset: u64, pieces: &[&[u8]]) -> Vec<u8> {
    let mut checksums = Vec::new();
    let mut hasher = hasher_at(offset);
    let mut length = 0;
    for &piece in pieces {
        let mut rest = piece;
        while !rest.is_empty() {
            let (bytes, later) = rest.split_at(rest.len().min(BLOCK_SIZE - length % BLOCK_SIZE));
            hasher.update(bytes);
            (rest, length) = (later, length + bytes.len());
            if length % BLOCK_SIZE == 0 {
                let full = std::mem::replace(&mut hasher, hasher_at(offset + length as u64));
                checksums.extend(full.finalize().to_le_bytes());
            }
        }
    }
    if length % BLOCK_SIZE != 0 {
        checksums.extend(hasher.finalize().to_le_bytes());
    }
    checksums
}

/// Whether `damaged` was once equal to `sound`: each block must match in its bytes or in its
/// checksum. Both files must consist of one part.
pub(crate) fn is_damaged_copy(
    damaged: &[u8],
    sound: &[u8],
    body_length: u64,
    format: Format,
) -> bool {
    let place = Place { offset: 0, body_length, format };
    let is_same = |range: Range<u64>| {
        let range = range.start as usize..range.end as usize;
        damaged.get(range.clone()).is_some_and(|bytes| Some(bytes) == sound.get(range))
    };
    (0..body_length.div_ceil(BLOCK_SIZE as u64) as usize)
        .all(|block| place.of_blocks(block..block + 1).into_iter().any(is_same))
}

/// Checks each block the first time it is read.
pub(crate) struct Part {
    source: Arc<Source>,
    pub(in crate::archive) place: Place,
    /// Where the body starts in the file.
    offset: usize,
    length: usize,
    passed: PassedBlocks,
}

impl Part {
    /// `place` must lie within `source`.
    pub(in crate::archive) fn new(source: Arc<Source>, place: Place) -> Self {
        let (offset, length) = (place.body() as usize, place.body_length as usize);
        Self { source, place, offset, length, passed: PassedBlocks::none_of(length) }
    }

    /// Maps a file that is one part and nothing else.
    pub fn of_file(
        file: DataFile,
        body_length: u64,
        format: Format,
        path: &Path,
    ) -> Result<Self, Error> {
        let source = Source::of_data(file, |_| false)
            .map_err(|source| Error::Open { path: path.into(), source })?;
        let place = Place { offset: 0, body_length, format };
        if source.len() as u64 != place.end() {
            return Err(Error::damaged(
                path,
                format!("it has {} bytes, not {}", source.len(), place.end()),
            ));
        }
        Ok(Self::new(Arc::new(source), place))
    }

    #[inline]
    pub fn bytes(&self) -> Bytes<'_> {
        Bytes::checked(&self.source[self.offset..][..self.length], &self.passed, self)
    }

    /// Fetches the first `length` bytes of the body at once, if the file is remote.
    pub fn want_front(&self, length: u64) -> Result<(), Fault> {
        let end = self.place.body() + length.min(self.place.body_length);
        self.source.want(self.place.offset..end)
    }

    pub fn is_remote(&self) -> bool {
        self.source.fetcher().is_some()
    }

    pub fn check_all(&self) -> Result<(), Fault> {
        self.bytes().slice(0, self.length as u64).map(drop)
    }

    /// Like `check_all`, but rechecks blocks that have passed, in case the disk has changed them.
    pub fn check_all_again(&self) -> Result<(), Fault> {
        let mut blocks = 0..self.length.div_ceil(BLOCK_SIZE);
        self.expect(blocks.clone())?;
        blocks.try_for_each(|block| self.check(block))
    }
}

impl BlockCheck for Part {
    fn check(&self, block: usize) -> Result<(), Fault> {
        self.expect(block..block + 1)?;
        let [body, checksum] = self.place.of_blocks(block..block + 1);
        let passes = || {
            let stored =
                |range: &Range<u64>| &self.source[range.start as usize..range.end as usize];
            let mut hasher = hasher_at(body.start);
            hasher.update(stored(&body));
            stored(&checksum) == hasher.finalize().to_le_bytes()
        };
        if passes() {
            return Ok(());
        }
        if let Some(fetch) = self.source.fetcher() {
            let mended = fetch.mend(body.clone()).and_then(|()| fetch.mend(checksum.clone()));
            mended.map_err(Fault::not_fetched)?;
            if passes() {
                return Ok(());
            }
        }
        Err(Fault::new(format!("bytes {}-{} fail their checksum", body.start, body.end - 1)))
    }

    fn check_intact(&self) -> Result<(), Fault> {
        self.source.check_intact()
    }

    fn expect(&self, blocks: Range<usize>) -> Result<(), Fault> {
        nonblocking::may_block().map_err(Fault::not_fetched)?;
        self.place.of_blocks(blocks).into_iter().try_for_each(|range| self.source.want(range))
    }
}
