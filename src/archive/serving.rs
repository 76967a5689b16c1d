//! What only the command and its server ask of an archive.

use std::ops::Range;
use std::sync::Arc;

pub(crate) use super::read::streaming::{LONG_RANGE, PARALLEL_CHUNK};
use super::{Archive, Document, Part};
use crate::Result;
use crate::succinct::Fault;

impl Archive {
    /// A hash of the directory, which changes with any document's length or CRC-32.
    pub(crate) fn fingerprint(&self) -> Result<[u8; 32]> {
        use sha2::Digest;
        let bytes = self.0.directory_part.bytes();
        let directory = bytes.slice(0, bytes.len()).map_err(|fault| self.0.damaged(fault))?;
        Ok(sha2::Sha256::digest(directory).into())
    }

    /// Checks the checksums of the blocks in a range of the file.
    pub(crate) fn check_range(&self, range: &Range<u64>) -> Result<()> {
        let places = self.0.segments.iter().map(|segment| segment.entry.place);
        places
            .filter(|place| place.offset < range.end && range.start < place.end())
            .try_for_each(|place| Part::new(self.0.source.clone(), place).check_range(range))
            .and_then(|()| self.0.directory_part.check_range(range))
            .map_err(|fault| self.0.damaged(fault))
    }
}

impl Part {
    pub fn check_range(&self, range: &Range<u64>) -> Result<(), Fault> {
        let [start, end] = [range.start, range.end]
            .map(|at| at.saturating_sub(self.place.body()).min(self.place.body_length));
        self.bytes().slice(start, end - start).map(drop)
    }
}

impl Document {
    /// A buffer with the bytes of a range, and their place in it. The range is not copied if it is
    /// most of a cached document.
    pub(crate) fn shared_range(&self, range: Range<u64>) -> Result<(Arc<Vec<u8>>, Range<usize>)> {
        self.check(&range)?;
        let (start, length) = (range.start as usize, (range.end - range.start) as usize);
        self.read_relocating(|document| match document.cached_text(range.clone())? {
            Some(text) if text.len() <= 2 * length => Ok((text, start..start + length)),
            Some(text) => Ok((Arc::new(text[start..start + length].to_vec()), 0..length)),
            None => {
                let mut bytes = vec![0; length];
                document
                    .read_segments(range.start, &mut bytes)
                    .map(|()| (Arc::new(bytes), 0..length))
            }
        })
    }

    pub(crate) fn is_stale(&self) -> bool {
        self.archive.is_stale()
    }
}
