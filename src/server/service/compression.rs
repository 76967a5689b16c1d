//! Documents in gzip or zstd. Each is kept in the read cache by its content, so releases that share
//! a file share its compressed form, and a commit invalidates nothing.

use std::io::Write;
use std::sync::Arc;

use super::coding::Compressed;
use super::media_types::is_compressible;
use super::reads::CHUNK;
use super::{Located, Service};
use crate::coding::{Coding, Encoder, Levels};
use crate::server::problem::Outcome;
use crate::{Error, nonblocking};

/// The lengths worth compressing, in bytes. Shorter gains nothing; longer ties up too much memory.
const MIN_BYTES: u64 = 256;
const MAX_BYTES: u64 = 32 << 20;

/// The estimated cost of compressing. A higher estimate moves more files off the connection's
/// thread.
const NANOSECONDS_PER_BYTE: u64 = 8;

/// Estimated bytes of bookkeeping for each cached file.
const OVERHEAD: u64 = 320;

impl Located {
    pub fn is_compressible(&self) -> bool {
        (MIN_BYTES..=MAX_BYTES).contains(&self.document.len()) && is_compressible(self.media_type)
    }

    fn compress(&self, coding: Coding) -> Outcome<Compressed> {
        let length = self.document.len();
        nonblocking::spend(NANOSECONDS_PER_BYTE * length)?;
        let start = self.read_shared(0..length.min(CHUNK))?;
        let encoder = Encoder::new(Some(coding), Levels::FAST, Some(length), Vec::new());
        let mut encoder = encoder.map_err(Error::Output)?;
        encoder.write_all(&start).map_err(Error::Output)?;
        for at in (CHUNK..length).step_by(CHUNK as usize) {
            let chunk = self.read_shared(at..length.min(at + CHUNK))?;
            encoder.write_all(&chunk).map_err(Error::Output)?;
        }
        let bytes = encoder.finish().map_err(Error::Output)?.into_boxed_slice().into();
        Ok(Compressed { bytes, is_utf8: self.is_utf8(&start) })
    }
}

impl Service {
    pub(in crate::server) async fn compressed(
        &self,
        located: &Arc<Located>,
        coding: Coding,
    ) -> Outcome<Arc<Compressed>> {
        let key = (located.tag.clone(), coding);
        if let Some(kept) = self.compressed_documents.get(&key) {
            return Ok(kept);
        }
        let compressed =
            Arc::new(self.readers.run(located, move |located| located.compress(coding)).await?);
        self.metrics.compressions.inc();
        self.compressed_documents.offer(key, &compressed, compressed.bytes.len() as u64 + OVERHEAD);
        Ok(compressed)
    }
}
