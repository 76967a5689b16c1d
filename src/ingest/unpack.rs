//! Recognises a tar, and how it is compressed, by its content.

use std::io::{self, BufReader, Cursor, Read};

use crate::{Error, Result};

/// Enough for the first block of any of the compressors.
const LEAD: u64 = 1 << 20;

const HEADER: usize = 512;

/// The most that a decompressor's window may take: what `zstd --long=31` needs; or, for a
/// stranger's tar, what plain `--long` and `xz -9` need.
const MAX_WINDOW_LOG: u32 = 31;
const FRUGAL_WINDOW_LOG: u32 = 27;

pub(super) enum Sniffed<'a> {
    /// The tar, decompressed.
    Tar(Box<dyn Read + 'a>),
    /// The input as it was.
    Other(Box<dyn Read + 'a>),
}

impl<'a> Sniffed<'a> {
    pub fn into_tar(self) -> Result<Box<dyn Read + 'a>> {
        match self {
            Self::Tar(input) => Ok(input),
            Self::Other(_) => Err(Error::BadSource {
                reason: "the input is not a tar (plain, gzip, zstd or xz)".to_owned(),
            }),
        }
    }
}

/// Each decoder reads all the members of its format, as bgzip and pzstd write them.
fn decompress<'a>(
    magic: &[u8],
    input: impl Read + 'a,
    window_log: u32,
) -> io::Result<Box<dyn Read + 'a>> {
    let input = BufReader::with_capacity(128 << 10, input);
    Ok(match magic {
        [0x1F, 0x8B, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(input)?;
            decoder.window_log_max(window_log)?;
            Box::new(decoder)
        }
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => {
            let stream = liblzma::stream::Stream::new_stream_decoder(
                1 << window_log,
                liblzma::stream::CONCATENATED,
            )?;
            Box::new(liblzma::bufread::XzDecoder::new_stream(input, stream))
        }
        _ => Box::new(input),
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
    let magic = if lead.first_chunk().is_some_and(is_header) {
        Vec::new()
    } else {
        lead[..lead.len().min(6)].to_vec()
    };
    let readable = decompress(&magic, lead.as_slice(), MAX_WINDOW_LOG)
        .and_then(|mut lead| lead.read_exact(&mut block))
        .is_ok();
    let input = Cursor::new(lead).chain(input);
    match readable && (is_header(&block) || expected && block == [0; HEADER]) {
        true => decompress(&magic, input, if frugal { FRUGAL_WINDOW_LOG } else { MAX_WINDOW_LOG })
            .map(Sniffed::Tar)
            .map_err(Error::Input),
        false => Ok(Sniffed::Other(Box::new(input))),
    }
}
