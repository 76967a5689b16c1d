//! The bytes of an archive, mapped or owned, or fetched as they are needed.

use std::fs::File;
use std::io::{self, Seek};
use std::ops::{Deref, Range};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::mapped::Map;
use crate::succinct::{Fault, ensure};
use crate::temporary;

/// Fills in a local copy of a remote file.
pub(crate) trait Fetch: Send + Sync {
    /// Downloads the range into the copy unless it is there. Bytes past the end are ignored.
    fn want(&self, range: Range<u64>) -> crate::Result<()>;

    /// Fetches again bytes that have failed their check.
    fn mend(&self, range: Range<u64>) -> crate::Result<()>;
}

pub(crate) enum DataFile {
    Whole(File),
    /// A partly downloaded file: the first `length` bytes of `copy`, whose holes `fetch` fills.
    Sparse {
        copy: File,
        length: u64,
        fetch: Arc<dyn Fetch>,
    },
}

pub(in crate::archive) enum Source {
    Mapped(Map),
    Owned(Vec<u8>),
    Sparse { map: Map, length: usize, fetch: AssertUnwindSafe<Arc<dyn Fetch>> },
}

impl Source {
    pub fn of_data(file: DataFile, looks_right: impl FnOnce(&[u8]) -> bool) -> io::Result<Self> {
        let (copy, length, fetch) = match file {
            DataFile::Whole(file) => return Self::of(file, looks_right),
            DataFile::Sparse { copy, length, fetch } => (copy, length, AssertUnwindSafe(fetch)),
        };
        let map = Map::new(&copy)?;
        let length = usize::try_from(length).ok().filter(|&length| length <= map.bytes().len());
        Ok(Self::Sparse { map, length: length.ok_or(io::ErrorKind::UnexpectedEof)?, fetch })
    }

    pub fn fetcher(&self) -> Option<&dyn Fetch> {
        match self {
            Self::Sparse { fetch, .. } => Some(&*fetch.0),
            Self::Mapped(_) | Self::Owned(_) => None,
        }
    }

    /// Downloads the range if the file is remote.
    pub fn want(&self, range: Range<u64>) -> Result<(), Fault> {
        self.fetcher().map_or(Ok(()), |fetch| fetch.want(range).map_err(Fault::not_fetched))
    }

    /// Maps a file. A pipe or a device is first copied to a temporary file, unless its first
    /// bytes fail `looks_right`; they are then all that is kept, for the error.
    fn of(mut file: File, looks_right: impl FnOnce(&[u8]) -> bool) -> io::Result<Self> {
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
        let copy = temporary::file()?;
        temporary::copy(io::Read::chain(lead.as_slice(), file), &copy, &std::env::temp_dir())?;
        Map::new(&copy).map(Self::Mapped)
    }

    /// Fails if the mapped file has been truncated or overwritten since it was opened.
    #[inline]
    pub fn check_intact(&self) -> Result<(), Fault> {
        let is_intact = match self {
            Self::Mapped(map) | Self::Sparse { map, .. } => map.is_intact(),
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
            Self::Sparse { map, length, .. } => &map.bytes()[..*length],
        }
    }
}
