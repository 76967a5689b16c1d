//! The file of a sparse copy: the bytes of its object, a flag for each unit of those, and a seal.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

/// The granularity of fetching, which is part of the cache file's format.
pub(super) const UNIT_BYTES: u64 = 16 << 10;

/// Ends the file, so that a map of it notices if it is cut short.
pub(super) const SEAL: &[u8] = b"\ngcis blocks 1\n\xFF";

pub(super) fn file_length(object_length: u64) -> u64 {
    object_length.saturating_add(object_length.div_ceil(UNIT_BYTES) + SEAL.len() as u64)
}

/// Makes an empty file a copy that holds nothing yet.
pub(super) fn prepare(file: &File, object_length: u64) -> io::Result<()> {
    file.write_all_at(SEAL, file_length(object_length) - SEAL.len() as u64)
}

pub(super) fn is_prepared(file: &File, object_length: u64) -> bool {
    let mut ending = [0; SEAL.len()];
    let at = file_length(object_length) - SEAL.len() as u64;
    file.read_exact_at(&mut ending, at).is_ok() && ending == SEAL
}
