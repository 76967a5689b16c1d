//! Recognises a compression, and a tar under it, by content.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::rc::Rc;

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use liblzma::bufread::XzDecoder;
use liblzma::stream::{MtStreamBuilder, Stream};
use tempfile::SpooledTempFile;

use crate::ingest::names::bad;
use crate::{Error, Result, temporary};

/// Read ahead to detect a tar. Less might not hold a compressor's first block; more costs memory.
const LEAD_BYTES: u64 = 1 << 20;

const HEADER: usize = 512;

/// Base-2 logarithms of the largest decompressor window, in bytes. Trusted input gets what `zstd
/// --long=31` needs. Untrusted input gets less memory: enough for `--long` and `xz -9`.
const MAX_WINDOW_LOG: u32 = 31;
const UNTRUSTED_WINDOW_LOG: u32 = 27;

/// The magic bytes of unsupported compressions.
const UNSUPPORTED_MAGIC: [(&[u8], &str); 7] = [
    (b"\x04\x22\x4D\x18", "lz4"),
    (b"LZIP\x01", "lzip"),
    (b"\x89LZO", "lzop"),
    (b"\x1F\x9D", "compress (.Z)"),
    (b"7z\xBC\xAF\x27\x1C", "7-Zip"),
    (b"Rar!\x1A\x07", "RAR"),
    (b"\xFF\x06\0\0sNaPpY", "Snappy"),
];

/// Names the file's compression if it is unsupported. Some are known only by their suffix.
pub(super) fn unsupported_compression(lead: &[u8], name: &str) -> Option<&'static str> {
    let by_suffix =
        [(".lzma", "lzma"), (".br", "Brotli")].into_iter().find(|(end, _)| name.ends_with(end));
    let by_content = UNSUPPORTED_MAGIC.iter().find(|(magic, _)| lead.starts_with(magic));
    by_content.map(|(_, kind)| *kind).or(by_suffix.map(|(_, kind)| kind))
}

pub(in crate::ingest) fn is_zip(lead: &[u8]) -> bool {
    matches!(lead, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

/// A tar, decompressed.
pub(in crate::ingest) struct Tar<'a> {
    pub input: Box<dyn Read + 'a>,
    pub is_compressed: bool,
    pub ending: Rc<StreamEnding>,
}

/// What has been seen of the end of a compressed stream.
#[derive(Default)]
pub(in crate::ingest) struct StreamEnding {
    /// White space has been passed over after the compressed data.
    pub has_blanks: Cell<bool>,
    /// The stream is BGZF without its EOF block: the only sign of a cut between two blocks.
    pub is_cut: Cell<bool>,
}

/// The flag that every block of BGZF has.
const GZIP_HAS_EXTRA: u8 = 4;

pub(in crate::ingest) const CUT_BGZF: &str = "it is BGZF without the EOF marker, so it is probably truncated; if it is whole, decompress it first";

pub(in crate::ingest) enum Sniffed<'a> {
    Tar(Tar<'a>),
    /// The input as it was.
    Other(Box<dyn Read + 'a>),
}

impl<'a> Sniffed<'a> {
    /// `lead` is how the input starts.
    pub fn into_tar(self, lead: &[u8]) -> Result<Tar<'a>> {
        let why = match (self, unsupported_compression(lead, "")) {
            (Self::Tar(tar), _) => return Ok(tar),
            (_, Some(kind)) => format!(": it is compressed with {kind}, which gcis does not read"),
            _ if lead.is_empty() => ": it is empty".to_owned(),
            _ if is_zip(lead) => ": it is a zip, which add takes with --unpack".to_owned(),
            _ => String::new(),
        };
        Err(bad(format!("the input is not a tar (plain, gzip, bzip2, xz or zstd){why}")))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::ingest) enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    pub fn of(lead: &[u8]) -> Option<Self> {
        match lead {
            _ if lead.first_chunk().is_some_and(is_header) => None,
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            _ => None,
        }
    }

    /// Whether `lead` could start another member. With under six bytes, only the first is checked.
    fn may_start_with(self, lead: &[u8]) -> bool {
        match lead.get(..6) {
            Some(magic) => Self::of(magic) == Some(self),
            None => matches!(lead, [0x1F | 0x28 | 0x50..=0x5F | 0xFD | b'B', ..]),
        }
    }
}

/// The memory and threads that a decompressor may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::ingest) enum Decoding {
    /// For untrusted input: one thread and a small window.
    Untrusted,
    Serial,
    /// The blocks of an xz file, if it has several, are decoded side by side within `memory`.
    Parallel {
        threads: usize,
        memory: u64,
    },
}

impl Decoding {
    fn window_log(self) -> u32 {
        if self == Self::Untrusted { UNTRUSTED_WINDOW_LOG } else { MAX_WINDOW_LOG }
    }

    fn xz_stream(self) -> Result<Stream, liblzma::stream::Error> {
        let most_memory = 1 << self.window_log();
        match self {
            // liblzma fails in mid-stream if it cannot spawn a thread, so check first.
            Self::Parallel { threads, memory }
                if crate::parallel::spare_threads(threads) == threads =>
            {
                MtStreamBuilder::new()
                    .threads(threads as u32)
                    .timeout_ms(0)
                    .memlimit_threading(memory)
                    .memlimit_stop(most_memory)
                    .decoder()
            }
            _ => Stream::new_stream_decoder(most_memory, 0),
        }
    }
}

type Input<'a> = BufReader<Box<dyn Read + 'a>>;

/// Decodes one member of a compressed stream.
enum Decoder<'a> {
    Gzip(GzDecoder<Input<'a>>),
    Zstd(zstd::Decoder<'static, Input<'a>>),
    Xz(XzDecoder<Input<'a>>),
    Bzip2(BzDecoder<Input<'a>>),
}

impl<'a> Decoder<'a> {
    fn new(compression: Compression, input: Input<'a>, decoding: Decoding) -> io::Result<Self> {
        Ok(match compression {
            Compression::Gzip => Self::Gzip(GzDecoder::new(input)),
            Compression::Bzip2 => Self::Bzip2(BzDecoder::new(input)),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                decoder.window_log_max(decoding.window_log())?;
                Self::Zstd(decoder)
            }
            Compression::Xz => Self::Xz(XzDecoder::new_stream(input, decoding.xz_stream()?)),
        })
    }

    fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::Gzip(decoder) => decoder,
            Self::Zstd(decoder) => decoder,
            Self::Xz(decoder) => decoder,
            Self::Bzip2(decoder) => decoder,
        }
    }

    fn is_bgzf(&self) -> bool {
        let Self::Gzip(decoder) = self else { return false };
        decoder
            .header()
            .and_then(|header| header.extra())
            .is_some_and(|extra| extra.starts_with(b"BC\x02\0"))
    }

    fn into_rest(self) -> Input<'a> {
        match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.finish(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
        }
    }
}

/// Reads concatenated members, as bgzip and pzstd write them. Skips the zeros with which bsdtar
/// pads its last block on a pipe.
pub(in crate::ingest) struct Decompressed<'a> {
    current: Option<Decoder<'a>>,
    compression: Compression,
    decoding: Decoding,
    ending: Rc<StreamEnding>,
    member_has_text: bool,
    /// Tolerate a missing BGZF EOF block. Set for tars, whose own end marker reveals truncation.
    may_be_cut: bool,
}

impl Read for Decompressed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count =
                self.current.as_mut().map_or(Ok(0), |member| member.reader().read(buffer))?;
            self.member_has_text |= count > 0;
            let Some(ended) = self.current.take_if(|_| count == 0 && !buffer.is_empty()) else {
                return Ok(count);
            };
            let is_unended = std::mem::take(&mut self.member_has_text) && ended.is_bgzf();
            let mut input = ended.into_rest();
            while let Some(&byte) =
                input.fill_buf()?.first().filter(|&&b| b == 0 || b.is_ascii_whitespace())
            {
                self.ending.has_blanks.update(|has| has || byte != 0);
                input.consume(1);
            }
            match input.fill_buf()? {
                [] if is_unended && !self.may_be_cut => return Err(io::Error::other(CUT_BGZF)),
                [] => self.ending.is_cut.set(is_unended),
                lead if !self.compression.may_start_with(lead) => {
                    return Err(io::Error::other(
                        "trailing bytes follow the compressed data; cut them off",
                    ));
                }
                lead if is_unended
                    && lead.get(3).is_some_and(|flags| flags & GZIP_HAS_EXTRA == 0) =>
                {
                    return Err(io::Error::other(CUT_BGZF));
                }
                _ => self.current = Some(Decoder::new(self.compression, input, self.decoding)?),
            }
        }
    }
}

pub(in crate::ingest) fn decompress<'a>(
    compression: Compression,
    input: impl Read + 'a,
    decoding: Decoding,
) -> io::Result<Decompressed<'a>> {
    let input: Input<'a> = BufReader::with_capacity(128 << 10, Box::new(input));
    let current = Some(Decoder::new(compression, input, decoding)?);
    Ok(Decompressed {
        current,
        compression,
        decoding,
        ending: Rc::default(),
        member_has_text: false,
        may_be_cut: false,
    })
}

fn open_tar<'a>(
    compression: Option<Compression>,
    input: impl Read + 'a,
    decoding: Decoding,
) -> io::Result<Tar<'a>> {
    let Some(compression) = compression else {
        let input = Box::new(BufReader::with_capacity(128 << 10, input));
        return Ok(Tar { input, is_compressed: false, ending: Rc::default() });
    };
    let input = Decompressed { may_be_cut: true, ..decompress(compression, input, decoding)? };
    Ok(Tar { ending: Rc::clone(&input.ending), input: Box::new(input), is_compressed: true })
}

fn is_header(block: &[u8; HEADER]) -> bool {
    let mut header = tar::Header::from_byte_slice(block).clone();
    let stated = header.cksum().ok();
    header.set_cksum();
    stated.is_some() && stated == header.cksum().ok()
}

/// Moves zstd's skippable frames from the start of the input to a temporary file, since they may be
/// longer than any look ahead. What it reads past them stays in `lead`.
fn skip_frames(input: &mut impl Read, lead: &mut Vec<u8>) -> Result<Option<SpooledTempFile>> {
    let (mut frames, folder) = (None, std::env::temp_dir());
    loop {
        input.take(8).read_to_end(lead).map_err(Error::Input)?;
        let [0x50..=0x5F, 0x2A, 0x4D, 0x18, a, b, c, d] = lead[..] else { break };
        let frame = Cursor::new(std::mem::take(lead))
            .chain(input.take(u32::from_le_bytes([a, b, c, d]).into()));
        temporary::copy(
            frame,
            frames.get_or_insert_with(|| SpooledTempFile::new(LEAD_BYTES as usize)),
            &folder,
        )?;
    }
    frames.iter_mut().try_for_each(Seek::rewind).map_err(temporary::failed(&folder))?;
    Ok(frames)
}

/// Detects a tar, and also returns the input's first few bytes. An empty tar is all zeros, as other
/// files can be, so it counts only if a tar is `expected`.
pub(in crate::ingest) fn sniff<'a>(
    mut input: impl Read + 'a,
    expected: bool,
    decoding: Decoding,
) -> Result<(Sniffed<'a>, Vec<u8>)> {
    let (mut lead, mut block) = (Vec::new(), Vec::new());
    let frames = skip_frames(&mut input, &mut lead)?;
    (&mut input).take(LEAD_BYTES).read_to_end(&mut lead).map_err(Error::Input)?;
    let (compression, start) = (Compression::of(&lead), lead[..lead.len().min(16)].to_vec());
    let for_lead = if decoding == Decoding::Untrusted { decoding } else { Decoding::Serial };
    let first = open_tar(compression, lead.as_slice(), for_lead)
        .and_then(|tar| tar.input.take(HEADER as u64).read_to_end(&mut block));
    if expected && compression.is_some() {
        first.map_err(Error::Input)?;
    }
    let input = Cursor::new(lead).chain(input);
    let is_tar = |block: &&[u8; HEADER]| is_header(block) || expected && **block == [0; HEADER];
    let Some(block) = block.first_chunk().filter(is_tar) else {
        return Ok((
            Sniffed::Other(match frames {
                Some(frames) => Box::new(frames.chain(input)),
                None => Box::new(input),
            }),
            start,
        ));
    };
    let mut tar = open_tar(compression, input, decoding).map_err(Error::Input)?;
    // GNU tar's volume label has a blank size, which the tar crate refuses.
    let first = tar::Header::from_byte_slice(block);
    if first.entry_type().as_byte() == b'V' && first.entry_size().is_err() {
        tar.input.read_exact(&mut [0; HEADER]).map_err(Error::Input)?;
    }
    Ok((Sniffed::Tar(tar), start))
}
