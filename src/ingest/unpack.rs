//! Recognises a tar, and how it is compressed, by its content.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

use crate::{Error, Result};

/// Enough for the first block of any of the compressors.
const LEAD: u64 = 1 << 20;

const HEADER: usize = 512;

/// The most that a decompressor's window may take: what `zstd --long=31` needs; or, for a
/// stranger's tar, what plain `--long` and `xz -9` need.
const MAX_WINDOW_LOG: u32 = 31;
const FRUGAL_WINDOW_LOG: u32 = 27;

pub(super) enum Sniffed<'a> {
    Tar {
        decompressed: Box<dyn Read + 'a>,
        is_compressed: bool,
    },
    /// The input as it was.
    Other(Box<dyn Read + 'a>),
}

impl<'a> Sniffed<'a> {
    /// The tar, and whether it was compressed.
    pub fn into_tar(self) -> Result<(Box<dyn Read + 'a>, bool)> {
        match self {
            Self::Tar { decompressed, is_compressed } => Ok((decompressed, is_compressed)),
            Self::Other(_) => Err(Error::BadSource {
                reason: "the input is not a tar (plain, gzip, bzip2, xz or zstd)".to_owned(),
            }),
        }
    }
}

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

fn compression_of(lead: &[u8]) -> Option<Compression> {
    match lead {
        _ if lead.first_chunk().is_some_and(is_header) => None,
        [0x1F, 0x8B, ..] => Some(Compression::Gzip),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            Some(Compression::Zstd)
        }
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Compression::Xz),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Compression::Bzip2),
        _ => None,
    }
}

/// Reads members one after another, past the zeros that bsdtar pads a pipe's last block with.
struct Members<R, D, F> {
    current: Option<D>,
    open: F,
    close: fn(D) -> R,
}

impl<R, D, F: Fn(R) -> io::Result<D>> Members<R, D, F> {
    fn new(input: R, open: F, close: fn(D) -> R) -> io::Result<Self> {
        Ok(Self { current: Some(open(input)?), open, close })
    }
}

impl<R: BufRead, D: Read, F: Fn(R) -> io::Result<D>> Read for Members<R, D, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.current.as_mut().map_or(Ok(0), |member| member.read(buffer))?;
            let Some(ended) = self.current.take_if(|_| count == 0 && !buffer.is_empty()) else {
                return Ok(count);
            };
            let mut input = (self.close)(ended);
            while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count()
            {
                input.consume(zeros);
            }
            if !input.fill_buf()?.is_empty() {
                self.current = Some((self.open)(input)?);
            }
        }
    }
}

/// Each decoder reads all the members of its format, as bgzip and pzstd write them.
fn decompress<'a>(
    compression: Option<Compression>,
    input: impl Read + 'a,
    window_log: u32,
) -> io::Result<Box<dyn Read + 'a>> {
    let input = BufReader::with_capacity(128 << 10, input);
    Ok(match compression {
        Some(Compression::Gzip) => {
            Box::new(Members::new(input, |input| Ok(GzDecoder::new(input)), GzDecoder::into_inner)?)
        }
        Some(Compression::Bzip2) => {
            Box::new(Members::new(input, |input| Ok(BzDecoder::new(input)), BzDecoder::into_inner)?)
        }
        Some(Compression::Zstd) => {
            let open = move |input| {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                decoder.window_log_max(window_log).map(|()| decoder)
            };
            Box::new(Members::new(input, open, zstd::Decoder::finish)?)
        }
        Some(Compression::Xz) => {
            let stream = liblzma::stream::Stream::new_stream_decoder(
                1 << window_log,
                liblzma::stream::CONCATENATED,
            )?;
            Box::new(liblzma::bufread::XzDecoder::new_stream(input, stream))
        }
        None => Box::new(input),
    })
}

fn is_header(block: &[u8; HEADER]) -> bool {
    let mut header = tar::Header::from_byte_slice(block).clone();
    let stated = header.cksum().ok();
    header.set_cksum();
    stated.is_some() && stated == header.cksum().ok()
}

/// An empty tar is all zeros, like many another file. It counts only if a tar is `expected`.
pub(super) fn sniff<'a>(
    mut input: impl Read + 'a,
    expected: bool,
    frugal: bool,
) -> Result<Sniffed<'a>> {
    let (mut lead, mut block) = (Vec::new(), [0; HEADER]);
    (&mut input).take(LEAD).read_to_end(&mut lead).map_err(Error::Input)?;
    let (compression, window_log) =
        (compression_of(&lead), if frugal { FRUGAL_WINDOW_LOG } else { MAX_WINDOW_LOG });
    let is_tar = match decompress(compression, lead.as_slice(), window_log)
        .and_then(|mut lead| lead.read_exact(&mut block))
    {
        Err(error) if expected && compression.is_some() => return Err(Error::Input(error)),
        first => first.is_ok() && (is_header(&block) || expected && block == [0; HEADER]),
    };
    let input = Cursor::new(lead).chain(input);
    if !is_tar {
        return Ok(Sniffed::Other(Box::new(input)));
    }
    let mut decompressed = decompress(compression, input, window_log).map_err(Error::Input)?;
    // GNU tar's volume label has a blank size, which the tar crate refuses.
    let first = tar::Header::from_byte_slice(&block);
    if first.entry_type().as_byte() == b'V' && first.entry_size().is_err() {
        decompressed.read_exact(&mut block).map_err(Error::Input)?;
    }
    Ok(Sniffed::Tar { decompressed, is_compressed: compression.is_some() })
}
