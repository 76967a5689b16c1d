//! What a compressor hands to its caller, for each segment and for each document.

use super::finish::Compressed;
use crate::Error;

/// Receives each finished segment, in order, on the caller's thread.
pub(crate) type Sink<'a> = dyn FnMut(Compressed) -> Result<(), Error> + 'a;

/// The length and CRC-32 of a document.
#[derive(Clone, Copy)]
pub(crate) struct Digest {
    pub length: u64,
    pub checksum: u32,
}
