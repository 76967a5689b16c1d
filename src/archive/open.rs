//! An open archive: its text is that of its segments, joined.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::borrowed::Borrowed;
use super::file::directory::Directory;
use super::file::envelope;
use super::file::part::{Part, Place};
use super::file::source::{DataFile, Source};
use super::read::character_caches::CharacterCaches;
use super::read::popular::PopularDocuments;
use super::segment::{Opened, Segment};
use crate::cache::Budget;
use crate::compress::Kind;
use crate::extent::Extent;
use crate::format::Format;
use crate::succinct::Fault;
use crate::{Error, Profile, Result};

/// Bytes of a remote directory fetched on opening: enough to locate 80,000 documents. More slows
/// every open, and less costs a large archive another request.
const DIRECTORY_PREFETCH_BYTES: u64 = 176 << 10;

/// An immutable file of compressed documents, read in place.
///
/// Opening reads only the two ends of the file. Each block's checksum is checked the first time
/// a read touches it, so damage gives an error and never wrong text. The paper profile decodes its
/// rules on the first read. Clones are cheap, and any number of threads can read at once.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("notes.gcis");
/// gcis::compress("one\ntwo\n".as_bytes(), std::fs::File::create(&path)?, &gcis::Options::new())?;
///
/// let text = gcis::Archive::open(&path)?.text();
/// assert_eq!(text.extract(4, 6)?, b"two");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Archive(pub(super) Arc<Contents>);

pub(super) struct Contents {
    pub path: PathBuf,
    pub format: Format,
    pub profile: Profile,
    pub source: Arc<Source>,
    pub directory_part: Part,
    pub directory: Directory,
    pub segments: Vec<Segment>,
    /// Each borrowed document's archive, and its place in the stored text there.
    pub borrowed: OnceLock<Borrowed<(Archive, Range<u64>)>>,
    popular: OnceLock<PopularDocuments>,
    character_caches: OnceLock<CharacterCaches>,
    is_stale: AtomicBool,
}

pub(super) fn read_envelope(source: &Source, path: &Path) -> Result<(Profile, Place)> {
    let end = source.len() as u64;
    let ends =
        [0..envelope::HEADER_SIZE as u64, end.saturating_sub(envelope::FOOTER_SIZE as u64)..end];
    ends.into_iter().try_for_each(|range| source.want(range)).map_err(|f| f.in_file(path))?;
    envelope::read(source, path)
}

impl Archive {
    /// Maps the archive at `path`.
    ///
    /// While it is open the file may be deleted, or replaced by renaming, but must not be written
    /// to: the system kills a process that reads a mapped file past a new, shorter end.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|source| Error::Open { path: path.into(), source })?;
        Self::from_file(file, path)
    }

    /// Maps an open file, as [`open`](Self::open) does, and calls it `name` in errors. A pipe is
    /// first copied to a temporary file.
    pub fn from_file(file: File, name: impl AsRef<Path>) -> Result<Self> {
        Self::from_data(DataFile::Whole(file), name.as_ref(), None)
    }

    /// `outline` is the format and the directory's length. A store knows them, and passing them
    /// saves two requests for a remote file.
    pub(crate) fn from_data(
        file: DataFile,
        path: &Path,
        outline: Option<(Format, u64)>,
    ) -> Result<Self> {
        let source = Source::of_data(file, envelope::starts_as_archive).map_err(|source| {
            match source.downcast() {
                Ok(Error::Input(source)) | Err(source) => Error::Open { path: path.into(), source },
                Ok(error) => error,
            }
        })?;
        let place = |(format, body)| envelope::directory_place(source.len() as u64, body, format);
        match outline.filter(|_| source.fetcher().is_some()).and_then(place) {
            Some(place) => Self::with_directory(source, path, Profile::Default, place),
            None => Self::new(source, path),
        }
    }

    /// Opens an archive that is in memory.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::new(Source::Owned(bytes), Path::new("<memory>"))
    }

    fn new(source: Source, path: &Path) -> Result<Self> {
        let (profile, place) = read_envelope(&source, path)?;
        Self::with_directory(source, path, profile, place)
    }

    fn with_directory(source: Source, path: &Path, profile: Profile, place: Place) -> Result<Self> {
        let (source, format) = (Arc::new(source), place.format);
        let directory_part = Part::new(Arc::clone(&source), place);
        let directory = directory_part
            .want_front(DIRECTORY_PREFETCH_BYTES)
            .and_then(|()| Directory::read(&directory_part.bytes(), place.offset, format))
            .map_err(|fault| Error::damaged(path, fault))?;
        let segments = directory.segments.iter().scan(Extent::default(), |before, &entry| {
            let segment = Segment::new(entry, *before);
            *before = segment.end();
            Some(segment)
        });
        let segments = segments.collect();
        Ok(Self(Arc::new(Contents {
            path: path.into(),
            format,
            profile,
            source,
            directory_part,
            directory,
            segments,
            borrowed: OnceLock::new(),
            popular: OnceLock::new(),
            character_caches: OnceLock::new(),
            is_stale: AtomicBool::new(false),
        })))
    }

    /// The number of documents.
    pub fn document_count(&self) -> u64 {
        self.0.directory.document_count()
    }

    /// The length of the file.
    pub(crate) fn stored_bytes(&self) -> u64 {
        self.0.source.len() as u64
    }

    pub(crate) fn has_a_grammar(&self) -> bool {
        self.0.segments.iter().any(|segment| segment.entry.kind == Kind::Grammar)
    }

    pub(crate) fn has_only_grammars(&self) -> bool {
        self.0.segments.iter().all(|segment| segment.entry.kind == Kind::Grammar)
    }

    pub(crate) fn directory_length(&self) -> u64 {
        self.0.directory_part.bytes().len()
    }

    /// Whether it should be reopened: a read has found damage, or `mark_stale` was called.
    pub(crate) fn is_stale(&self) -> bool {
        self.0.is_stale.load(Relaxed)
    }

    pub(crate) fn mark_stale(&self) {
        self.0.mark_stale();
    }

    /// Expands its grammars' blocks now, as far as the [cache budget](crate::set_cache_budget)
    /// allows. Reads are then several times faster. Otherwise they expand the blocks they use most.
    pub fn warm(&self) -> Result<()> {
        // Frames are cached as they are read, since each takes little time.
        for segment in &self.0.segments {
            if let Opened::Grammar(opened) = self.0.open(segment)? {
                // Damage is left for the reads that meet it.
                opened.grammar().warm().ok();
            }
        }
        Ok(())
    }
}

crate::debug::brief_debug!(Archive, |it| path: it.0.path);

/// Positions here are in the whole text, and the caller has checked them.
impl Contents {
    pub fn mark_stale(&self) {
        self.is_stale.store(true, Relaxed);
    }

    #[cold]
    pub fn damaged(&self, fault: Fault) -> Error {
        if !fault.is_outage() {
            self.mark_stale();
        }
        fault.in_file(&self.path)
    }

    /// Turns a read's fault into an error. Even a successful read fails if the mapped file was
    /// truncated or overwritten meanwhile.
    #[inline]
    pub fn check_read<T>(&self, outcome: Result<T, Fault>) -> Result<T> {
        self.source.check_intact().and(outcome).map_err(|fault| self.damaged(fault))
    }

    #[inline]
    pub fn open<'a>(&self, segment: &'a Segment) -> Result<&'a Opened> {
        segment.open(&self.source, self.profile).map_err(|fault| self.damaged(fault))
    }

    pub fn popular(&self) -> &PopularDocuments {
        let new = || PopularDocuments::new(Budget::of_process(), self.directory.document_count());
        self.popular.get_or_init(new)
    }

    pub fn character_caches(&self) -> &CharacterCaches {
        self.character_caches.get_or_init(CharacterCaches::default)
    }

    /// The segments from the one that holds `position`.
    #[inline]
    pub fn segments_from(&self, position: u64) -> &[Segment] {
        &self.segments[self.segments.partition_point(|s| s.end().bytes <= position)..]
    }

    /// Where the parts of documents lie in a segment's text.
    pub fn places_in(&self, segment: &Segment) -> Result<Vec<Range<u64>>> {
        let (bytes, text) =
            (self.directory_part.bytes(), segment.before.bytes..segment.end().bytes);
        let (mut number, _) = self.check_read(self.directory.document_at(&bytes, text.start))?;
        let (mut places, mut start) = (Vec::new(), text.start);
        while start < text.end {
            let end = self
                .check_read(self.directory.document(&bytes, number))?
                .end
                .clamp(start, text.end);
            places.extend((start < end).then(|| start - text.start..end - text.start));
            (start, number) = (end, number + 1);
        }
        Ok(places)
    }
}
