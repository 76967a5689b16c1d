//! A part of the file: a body, followed by a CRC-32 for each of its blocks.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use crc32fast::Hasher;

use super::source::Source;
use crate::Error;
use crate::succinct::{BLOCK_SIZE, BlockCheck, Bytes, Fault, PassedBlocks};

/// Where a part lies in the file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub offset: u64,
    pub body_length: u64,
}

impl Place {
    pub fn checksum_bytes(self) -> u64 {
        self.body_length.div_ceil(BLOCK_SIZE as u64) * 4
    }

    /// Saturates, since the numbers may come from a senseless file.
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
    pieces: &[Vec<u8>],
) -> io::Result<Place> {
    let (mut checksums, mut hasher, mut length) = (Vec::new(), hasher_at(offset), 0);
    for piece in pieces {
        out.write_all(piece)?;
        let mut rest = piece.as_slice();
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
    out.write_all(&checksums)?;
    Ok(Place { offset, body_length: length as u64 })
}

/// Checks each block the first time it is read.
pub(crate) struct Part {
    source: Arc<Source>,
    offset: usize,
    length: usize,
    passed: PassedBlocks,
}

impl Part {
    /// `place` must lie within `source`.
    pub(super) fn new(source: Arc<Source>, place: Place) -> Self {
        let (offset, length) = (place.offset as usize, place.body_length as usize);
        Self { source, offset, length, passed: PassedBlocks::none_of(length) }
    }

    /// Maps a file that is one part and nothing else.
    pub fn of_file(file: File, body_length: u64, path: &Path) -> Result<Self, Error> {
        let source = Source::of(file, |_| false)
            .map_err(|source| Error::Open { path: path.into(), source })?;
        let place = Place { offset: 0, body_length };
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

    /// The same, but a block that no read has touched yet is a fault.
    #[inline]
    pub fn bytes_as_far_as_checked(&self) -> Bytes<'_> {
        struct Refusal;
        impl BlockCheck for Refusal {
            fn check(&self, _: usize) -> Result<(), Fault> {
                Err(Fault::new("a block has not been read yet"))
            }
        }
        Bytes::checked(&self.source[self.offset..][..self.length], &self.passed, &Refusal)
    }

    pub fn check_intact(&self) -> Result<(), Fault> {
        self.source.check_intact()
    }

    pub fn check_all(&self) -> Result<(), Fault> {
        self.bytes().slice(0, self.length as u64).map(drop)
    }
}

impl BlockCheck for Part {
    fn check(&self, block: usize) -> Result<(), Fault> {
        let body_end = self.offset + self.length;
        let start = self.offset + block * BLOCK_SIZE;
        let end = (start + BLOCK_SIZE).min(body_end);
        let mut hasher = hasher_at(start as u64);
        hasher.update(&self.source[start..end]);
        match self.source[body_end + 4 * block..].starts_with(&hasher.finalize().to_le_bytes()) {
            true => Ok(()),
            false => Err(Fault::new(format!("bytes {start}-{} fail their checksum", end - 1))),
        }
    }
}
