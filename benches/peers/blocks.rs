//! The peers that seek: independent blocks, with the index and the file already in memory.

use std::io::{Read, Write};
use std::ops::Range;

use anyhow::{Context, Result, anyhow};

/// Compresses a file in frames of `size` bytes, as seekable zstd does.
pub fn write_zstd_frames(path: &std::path::Path, size: usize) -> Result<()> {
    let (mut compressor, mut frame) = (zstd::bulk::Compressor::new(9)?, Vec::with_capacity(size));
    let (mut input, mut output) = (std::fs::File::open(path)?, std::io::stdout().lock());
    loop {
        frame.clear();
        let count = (&mut input).take(size as u64).read_to_end(&mut frame)?;
        output.write_all(&compressor.compress(&frame)?)?;
        if count < size {
            return Ok(output.flush()?);
        }
    }
}

type Inflate = Box<dyn FnMut(&[u8], &mut [u8]) -> Result<usize>>;

pub struct Blocks {
    file: Vec<u8>,
    /// Where each block starts in the text, and where it lies in the file.
    index: Vec<(usize, Range<usize>)>,
    inflate: Inflate,
    buffer: Vec<u8>,
}

impl Blocks {
    pub fn zstd(file: Vec<u8>, size: usize) -> Result<Self> {
        let mut decompressor = zstd::bulk::Decompressor::new()?;
        let inflate =
            move |block: &[u8], out: &mut [u8]| Ok(decompressor.decompress_to_buffer(block, out)?);
        Self::new(file, size, Box::new(inflate), |rest| {
            let stored = zstd::zstd_safe::find_frame_compressed_size(rest);
            Ok((stored.map_err(|code| anyhow!("zstd error {code}"))?, size))
        })
    }

    /// Uses libdeflate, as bgzip itself does.
    pub fn bgzf(file: Vec<u8>) -> Result<Self> {
        let mut decompressor = libdeflater::Decompressor::new();
        let inflate =
            move |block: &[u8], out: &mut [u8]| Ok(decompressor.gzip_decompress(block, out)?);
        Self::new(file, 64 << 10, Box::new(inflate), |rest| {
            let stored = usize::from(u16::from_le_bytes([rest[16], rest[17]])) + 1;
            let original = rest[..stored].last_chunk().context("a short block")?;
            Ok((stored, u32::from_le_bytes(*original) as usize))
        })
    }

    /// `sizes` gives the stored and the original size of the block at the start of its argument.
    fn new(
        file: Vec<u8>,
        largest: usize,
        inflate: Inflate,
        sizes: impl Fn(&[u8]) -> Result<(usize, usize)>,
    ) -> Result<Self> {
        let (mut index, mut offset, mut position) = (Vec::new(), 0, 0);
        while offset < file.len() {
            let (stored, original) = sizes(&file[offset..])?;
            index.push((position, offset..offset + stored));
            (offset, position) = (offset + stored, position + original);
        }
        Ok(Self { file, index, inflate, buffer: vec![0; largest] })
    }

    pub fn read(&mut self, mut position: usize, mut out: &mut [u8]) -> Result<()> {
        let mut block = self.index.partition_point(|(start, _)| *start <= position) - 1;
        while !out.is_empty() {
            let (start, stored) = self.index[block].clone();
            let length = (self.inflate)(&self.file[stored], &mut self.buffer)?;
            position += out.write(&self.buffer[position - start..length])?;
            block += 1;
        }
        Ok(())
    }
}
