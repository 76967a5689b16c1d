//! The bytes of an archive, mapped or owned. This is the only place that maps a file.

use std::fs::File;
use std::io::{self, Seek};
use std::ops::Deref;

use memmap2::Mmap;

pub(super) enum Source {
    Mapped(Mmap),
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
            return Self::map(&file);
        }
        let mut lead = Vec::new();
        io::copy(&mut io::Read::take(&mut file, 16), &mut lead)?;
        if !looks_right(&lead) {
            return Ok(Self::Owned(lead));
        }
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut lead.as_slice(), &mut copy)?;
        io::copy(&mut file, &mut copy)?;
        Self::map(&copy)
    }

    #[allow(unsafe_code)]
    fn map(file: &File) -> io::Result<Self> {
        // SAFETY: a map is sound while nobody changes the file in place. Archives are immutable:
        // gcis writes a new file and renames it, and `Archive::open` asks the same of others.
        unsafe { Mmap::map(file) }.map(Self::Mapped)
    }
}

impl Deref for Source {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map,
            Self::Owned(bytes) => bytes,
        }
    }
}
