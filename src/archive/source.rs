//! The bytes of an archive, mapped or owned.

use std::fs::File;
use std::io::{self, Seek};
use std::ops::Deref;

use super::map::Map;
use crate::succinct::{Fault, ensure};

pub(super) enum Source {
    Mapped(Map),
    Owned(Vec<u8>),
}

impl Source {
    /// Maps a file. A pipe or a device is first copied to a temporary file, unless its first
    /// bytes fail `looks_right`; they are then all that is kept, for the error.
    pub fn of(mut file: File, looks_right: impl FnOnce(&[u8]) -> bool) -> io::Result<Self> {
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        if metadata.is_file() && metadata.len() > 0 && file.stream_position()? == 0 {
            return Map::new(&file).map(Self::Mapped);
        }
        let mut lead = Vec::new();
        io::copy(&mut io::Read::take(&mut file, 16), &mut lead)?;
        if !looks_right(&lead) {
            return Ok(Self::Owned(lead));
        }
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut lead.as_slice(), &mut copy)?;
        io::copy(&mut file, &mut copy)?;
        Map::new(&copy).map(Self::Mapped)
    }

    /// Whether what has been read so far was the file that was opened.
    #[inline]
    pub fn check_intact(&self) -> Result<(), Fault> {
        let is_intact = match self {
            Self::Mapped(map) => map.is_intact(),
            Self::Owned(_) => true,
        };
        ensure(is_intact, "it was cut short, overwritten or unreadable while it was open")
    }
}

impl Deref for Source {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map.bytes(),
            Self::Owned(bytes) => bytes,
        }
    }
}
