//! Compact integer structures, read in place from borrowed bytes.
//!
//! A structure is a few offsets and widths. Its queries take the [`Bytes`] that hold the data,
//! and give a [`Fault`], never a panic, whatever those bytes are.

mod bitmap;
mod bits;
mod bytes;
pub(crate) mod code_block;
mod cpu;
mod elias_fano;
mod fault;
pub(crate) mod huffman;
mod interpolated;
mod packed;
mod record;
mod simple8b;
mod strings;
#[cfg(test)]
mod tests;
mod words;

pub(crate) use bitmap::Bitmap;
pub(crate) use bits::{BitWriter, mask, width_of};
pub(crate) use bytes::{BLOCK_SIZE, BlockCheck, Bytes, PassedBlocks};
#[cfg(test)]
pub(crate) use cpu::IS_PORTABLE_ONLY;
pub(crate) use cpu::{CpuTask, Instructions, prefetch, with_best_instructions};
pub(crate) use elias_fano::{BLOCK as LIST_BLOCK, EliasFano, distance};
pub(crate) use fault::{Fault, ensure};
pub(crate) use interpolated::Interpolated;
pub(crate) use packed::{Packed, PackedWriter, partition_point};
pub(crate) use record::{RecordReader, RecordWriter, push_leb128, take_leb128};
pub(crate) use simple8b::{Simple8b, Simple8bWriter};
pub(crate) use strings::Strings;
