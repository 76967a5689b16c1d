//! Writes a stream in gzip or zstd.

use std::io::{self, Write};

use flate2::write::GzEncoder;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Coding {
    Gzip,
    Zstd,
}

/// A higher level is smaller and slower.
#[derive(Clone, Copy)]
pub(crate) struct Levels {
    pub gzip: u32,
    pub zstd: i32,
}

impl Levels {
    /// For files that somebody is waiting for.
    pub const FAST: Self = Self { gzip: 3, zstd: 3 };
    /// For results that are read once. Level 1 of gzip would not shrink base64.
    pub const FASTEST: Self = Self { gzip: 2, zstd: 1 };
}

impl Coding {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        }
    }
}

pub(crate) enum Encoder<W: Write> {
    Plain(W),
    Gzip(Box<GzEncoder<W>>),
    Zstd(zstd::Encoder<'static, W>),
}

impl<W: Write> Encoder<W> {
    /// Knowing the `length` of the input saves zstd memory, here and where it is read.
    pub fn new(
        coding: Option<Coding>,
        levels: Levels,
        length: Option<u64>,
        out: W,
    ) -> io::Result<Self> {
        Ok(match coding {
            None => Self::Plain(out),
            Some(Coding::Gzip) => {
                Self::Gzip(Box::new(GzEncoder::new(out, flate2::Compression::new(levels.gzip))))
            }
            Some(Coding::Zstd) => {
                let mut encoder = zstd::Encoder::new(out, levels.zstd)?;
                encoder.include_checksum(true)?;
                encoder.set_pledged_src_size(length)?;
                Self::Zstd(encoder)
            }
        })
    }

    pub fn get_mut(&mut self) -> &mut W {
        match self {
            Self::Plain(out) => out,
            Self::Gzip(encoder) => encoder.get_mut(),
            Self::Zstd(encoder) => encoder.get_mut(),
        }
    }

    pub fn finish(self) -> io::Result<W> {
        match self {
            Self::Plain(out) => Ok(out),
            Self::Gzip(encoder) => encoder.finish(),
            Self::Zstd(encoder) => encoder.finish(),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(out) => out,
            Self::Gzip(encoder) => encoder,
            Self::Zstd(encoder) => encoder,
        }
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}
