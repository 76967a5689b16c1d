//! An export as one file, in any of its formats.

use std::io::{BufWriter, Write};
use std::str::FromStr;

use sha2::{Digest, Sha256};

use super::contents::{Export, Member};
use super::stream::Status;
use crate::coding::{Coding, Encoder, Levels};
use crate::store::Link;
use crate::store::names::refuse;
use crate::{Error, Result};

/// More saves calls to the output or the compressor, but leaves the CPU's cache.
const BUFFER_BYTES: usize = 128 << 10;

/// The format of an export that is one file. It parses from its usual extension.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Packing {
    /// `tar`
    #[default]
    Tar,
    /// `tar.gz`
    TarGzip,
    /// `tar.zst`
    TarZstd,
    /// `zip`
    Zip,
}

impl Packing {
    /// Without a dot before it.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Tar => "tar",
            Self::TarGzip => "tar.gz",
            Self::TarZstd => "tar.zst",
            Self::Zip => "zip",
        }
    }
}

impl FromStr for Packing {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut all = [Self::Tar, Self::TarGzip, Self::TarZstd, Self::Zip].into_iter();
        let found = all.find(|packing| packing.extension().eq_ignore_ascii_case(text));
        found.ok_or_else(|| refuse("format", text, "give tar, tar.gz, tar.zst or zip"))
    }
}

impl Export {
    /// Writes the documents and then the links as one file, each with the version's time. The same
    /// export gives the same bytes. After an error the file lacks its ending.
    pub fn pack(&self, packing: Packing, out: impl Write) -> Result<()> {
        let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
        // After an error the buffer is dropped unwritten, so that the output is not tried again.
        self.pack_to_buffer(packing, &mut out).inspect_err(|_| drop(out.into_parts()))
    }

    /// For an output that takes short writes well.
    pub(crate) fn pack_to_buffer(&self, packing: Packing, out: impl Write) -> Result<()> {
        self.check_prefix()?;
        let status = Status::default();
        let mut out = status.watch(out);
        let coding = match packing {
            Packing::Tar => return self.write_tar(&mut out, &status),
            Packing::Zip => return self.write_zip(&mut out, &status),
            Packing::TarGzip => Coding::Gzip,
            Packing::TarZstd => Coding::Zstd,
        };
        let encoder = Encoder::new(Some(coding), Levels::FAST, None, out).map_err(Error::Output)?;
        let mut encoder = BufWriter::with_capacity(BUFFER_BYTES, encoder);
        self.write_tar(&mut encoder, &status)?;
        let ended = encoder.into_parts().0.finish().and_then(|mut out| out.flush());
        status.check(ended.map_err(Error::Output))
    }

    /// A hash of all that decides the bytes of [`Self::pack`], made without reading a document.
    pub(crate) fn digest(&self, packing: Packing) -> [u8; 32] {
        let mut hasher = Sha256::new();
        // Another release may have another compressor.
        let release = if packing == Packing::Tar { "" } else { env!("CARGO_PKG_VERSION") };
        hasher.update(format!("{} {release} {}\0", packing.extension(), self.version.time));
        for Member { entry, mode } in &self.members {
            let fields =
                [entry.path.as_bytes(), b"\0d", &mode.to_le_bytes(), &entry.content.sha256];
            fields.iter().for_each(|field| hasher.update(field));
        }
        for Link { path, target } in &self.links {
            let fields = [path.as_bytes(), b"\0l", target.as_os_str().as_encoded_bytes(), b"\0"];
            fields.iter().for_each(|field| hasher.update(field));
        }
        hasher.finalize().into()
    }
}
