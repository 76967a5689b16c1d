//! A quick delta of one text against another, to keep the spool small.

use std::io;

use zstd::zstd_safe::{CCtx, CParameter, DCtx, DParameter, get_error_name};

/// The bits of a window that reaches from the end of a text to the start of its base.
fn window_bits(length: usize) -> u32 {
    length.next_power_of_two().ilog2().max(10)
}

/// None if the delta would take more than `most` bytes.
pub(super) fn encode(text: &[u8], base: &[u8], most: usize) -> Option<Vec<u8>> {
    let (mut context, window) = (CCtx::try_create()?, window_bits(base.len() + text.len()));
    // At this level zstd's table would hold only the end of a long base.
    let table = CParameter::HashLog(window.saturating_sub(4).max(10));
    let (level, checksum) = (CParameter::CompressionLevel(1), CParameter::ChecksumFlag(true));
    for setting in [level, CParameter::WindowLog(window), table, checksum] {
        context.set_parameter(setting).ok()?;
    }
    context.ref_prefix(base).ok()?;
    let mut delta = Vec::with_capacity(most);
    context.compress2(&mut delta, text).ok().map(|_| delta)
}

pub(super) fn decode(delta: &[u8], base: &[u8], length: usize) -> io::Result<Vec<u8>> {
    let failed = |code| io::Error::other(get_error_name(code));
    let mut context = DCtx::try_create().ok_or(io::ErrorKind::OutOfMemory)?;
    let window = DParameter::WindowLogMax(window_bits(base.len() + length));
    context.set_parameter(window).and_then(|_| context.ref_prefix(base)).map_err(failed)?;
    let mut text = Vec::with_capacity(length);
    match context.decompress(&mut text, delta).map_err(failed)? == length {
        true => Ok(text),
        false => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}
