//! Reading a document by bytes or by lines.

use std::ops::Range;
use std::sync::Arc;

use super::kept_texts::KeptTexts;
use super::original::Original;
use super::relocator::Relocator;
use crate::archive::open::Contents;
use crate::archive::{Archive, SegmentPart, SegmentText};
use crate::extent::Extent;
use crate::format::Format;
use crate::succinct::{Fault, ensure};
use crate::wrapping::{Lines, RunList};
use crate::{Error, Result};

/// A text in an [`Archive`], which it keeps open.
///
/// Byte positions count from 0 and lines from 1. A line ends after `\n`, or at the end of the
/// text, as for `sed`.
///
/// ```
/// let bytes = gcis::compress("one\ntwo\nthree".as_bytes(), Vec::new(), &gcis::Options::new())?;
/// let document = gcis::Archive::from_bytes(bytes)?.document(0)?;
/// assert_eq!(document.extract(0, 2)?, b"one");
/// assert_eq!(document.line_count()?, 3);
/// assert_eq!(document.lines(2, 3)?, b"two\nthree");
/// # Ok::<(), gcis::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Document {
    pub(in crate::archive) archive: Archive,
    /// Its place in the archive's stored text.
    pub(in crate::archive) stored: Range<u64>,
    /// Its range in the original text if it has wrapped lines, and otherwise equal to `stored`.
    place: Range<u64>,
    /// The archive's documents that it is made of.
    members: Range<u64>,
    relocator: Option<Arc<Relocator<Self>>>,
}

impl Archive {
    /// A document, by the order in which it was added, from 0.
    pub fn document(&self, index: u64) -> Result<Document> {
        let count = self.document_count();
        if index >= count {
            return Err(Error::NoSuchDocument { index, count });
        }
        let range = self.0.directory.document(&self.0.directory_part.bytes(), index);
        let stored = self.0.check_read(range)?;
        let place = match self.0.original() {
            Some(original) => {
                original.position_of(stored.start)?..original.position_of(stored.end)?
            }
            None => stored.clone(),
        };
        let fits = place.start + (stored.end - stored.start) <= place.end
            && place.end <= self.0.directory.original_length();
        self.0.check_read(ensure(fits, "a document lies outside the text"))?;
        Ok(Document::new(self.clone(), place, stored, index..index + 1))
    }

    /// All the documents joined, as one. For an archive of one document, that document.
    pub fn text(&self) -> Document {
        let directory = &self.0.directory;
        Document::new(
            self.clone(),
            0..directory.original_length(),
            0..directory.extent.bytes,
            0..self.document_count(),
        )
    }
}

impl Document {
    /// Compresses generated text in memory, so that it can be read like a stored document.
    pub(crate) fn of_bytes(text: &[u8]) -> Result<Self> {
        let stored = crate::compress(text, Vec::new(), &crate::Options::new().threads(1))?;
        Ok(crate::Archive::from_bytes(stored)?.text())
    }

    pub(in crate::archive) fn new(
        archive: Archive,
        original: Range<u64>,
        stored: Range<u64>,
        members: Range<u64>,
    ) -> Self {
        let is_wrapped = original.end - original.start != stored.end - stored.start;
        let place = if is_wrapped { original } else { stored.clone() };
        Self { archive, place, stored, members, relocator: None }
    }

    pub(crate) fn with_relocator(self, relocator: Relocator<Self>) -> Self {
        Self { relocator: Some(Arc::new(relocator)), ..self }
    }

    /// Runs `read`. If a compaction has deleted the file, retries on the content's new location.
    #[inline]
    pub(in crate::archive) fn read_relocating<T>(
        &self,
        mut read: impl FnMut(&Self) -> Result<T>,
    ) -> Result<T> {
        match &self.relocator {
            None => read(self),
            Some(relocator) => relocator.read(self, read),
        }
    }

    /// Its archive, and where it starts in the stored text.
    #[inline]
    pub(in crate::archive) fn place_in_archive(&self) -> (&Contents, u64) {
        (&self.archive.0, self.stored.start)
    }

    /// Whether it is stored without some of its line ends.
    #[inline]
    pub(crate) fn is_wrapped(&self) -> bool {
        self.place.end != self.stored.end
    }

    /// The document as it is stored, which is what references point into.
    pub(crate) fn into_stored(self) -> Self {
        Self { place: self.stored.clone(), members: 0..0, relocator: None, ..self }
    }

    #[inline]
    fn original(&self) -> Option<Original<'_>> {
        if self.is_wrapped() { self.archive.0.original() } else { None }
    }

    /// The run of wrapped lines that starts at `position`, if any. This reads no text.
    pub(crate) fn wrapped_lines_at(&self, position: u64) -> Result<Option<Lines>> {
        self.original()
            .map_or(Ok(None), |original| original.lines_starting_at(self.place.start + position))
    }

    pub(crate) fn format(&self) -> Format {
        self.archive.0.format
    }

    /// Appends its runs of wrapped lines, unchanged, to the `list` of an archive being written.
    pub(in crate::archive) fn copy_runs(&self, list: &mut RunList) -> Result<()> {
        let newlines = self.newlines()?;
        let mut done = Extent { bytes: self.place.start, newlines: newlines.start };
        if let Some(original) = self.original() {
            done = original.copy_runs(self.place.clone(), done, list)?;
        }
        let last_newlines =
            newlines.end.checked_sub(done.newlines).ok_or_else(|| self.miscounted())?;
        list.add_kept(self.place.end - done.bytes, last_newlines);
        Ok(())
    }

    /// Given that `other` has the same original text, whether it has the same stored text too.
    pub(crate) fn is_stored_like(&self, other: &Self) -> Result<bool> {
        let digest = |document: &Self| {
            let (contents, stored) = (&document.archive.0, &document.stored);
            let directory = contents.directory_part.bytes();
            let checksum = contents.directory.checksum(&directory, document.number(), false);
            Ok::<_, Error>((stored.end - stored.start, contents.check_read(checksum)?))
        };
        Ok(self.is_wrapped() == other.is_wrapped()
            && (!self.is_wrapped() || digest(self)? == digest(other)?))
    }

    /// Its number in its archive. It must be one document, and not several joined.
    pub(in crate::archive) fn number(&self) -> u64 {
        self.members.start
    }

    /// Positions and ranks here and in `newline_position` count from the start of the archive.
    fn newlines_before(&self, position: u64) -> Result<u64> {
        match self.original() {
            Some(original) => original.newlines_before(position),
            None => self.archive.0.newlines_before(position),
        }
    }

    fn newline_position(&self, rank: u64) -> Result<u64> {
        match self.original() {
            Some(original) => original.newline_position(rank),
            None => self.archive.0.newline_position(rank),
        }
    }

    /// The length in bytes.
    pub fn len(&self) -> u64 {
        self.place.end - self.place.start
    }

    /// Whether the document has no bytes.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Bytes `l` to `r`, both included.
    pub fn extract(&self, l: u64, r: u64) -> Result<Vec<u8>> {
        self.to_vec(self.byte_range(l, r)?)
    }

    /// Bytes `l` to `r` as a half-open range, or the error that [`extract`](Self::extract) gives.
    pub fn byte_range(&self, l: u64, r: u64) -> Result<Range<u64>> {
        match (l <= r, r < self.len()) {
            (false, _) => Err(Error::ReversedRange { first: l, last: r }),
            (_, false) => Err(Error::PastTheEnd { position: r, length: self.len() }),
            _ => Ok(l..r + 1),
        }
    }

    /// Fills `buffer` with the bytes from `offset`.
    #[inline]
    pub fn read_exact_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let range = offset..offset.saturating_add(buffer.len() as u64);
        self.check(&range)?;
        self.read_relocating(|document| {
            let Some(text) = document.cached_text(range.clone())? else {
                return document.read_segments(offset, buffer);
            };
            buffer.copy_from_slice(&text[offset as usize..][..buffer.len()]);
            Ok(())
        })
    }

    /// The whole text, if it is cached or this read of `part` makes it worth caching.
    #[inline]
    pub(in crate::archive) fn cached_text(&self, part: Range<u64>) -> Result<Option<Arc<Vec<u8>>>> {
        let contents = &self.archive.0;
        let segment = contents.segments_from(self.stored.start).first();
        let Some(segment) = segment.filter(|_| self.is_single()) else { return Ok(None) };
        let load = || {
            let mut text = vec![0; self.len() as usize];
            self.read_segments(0, &mut text).map(|()| text)
        };
        let document = (self.number(), self.len(), segment.entry.kind);
        contents.check_read(Ok(contents.popular().text(document, part, load)))
    }

    #[inline]
    pub(in crate::archive) fn read_segments(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        match self.original() {
            Some(original) => original.read(self.place.start + offset, buffer),
            None => self.archive.0.read(self.place.start + offset, buffer),
        }
    }

    /// Reads one chunk of a stream. References into the `kept` texts are copied from there.
    pub(super) fn read_reusing(
        &self,
        kept: &KeptTexts,
        offset: u64,
        buffer: &mut [u8],
    ) -> Result<()> {
        self.read_relocating(|document| match document.is_wrapped() {
            true => document.read_segments(offset, buffer),
            false => {
                document.archive.0.read_reusing(document.stored.start + offset, buffer, Some(kept))
            }
        })
    }

    pub(crate) fn start_in_archive(&self) -> u64 {
        self.stored.start
    }

    #[inline]
    pub(in crate::archive) fn check(&self, range: &Range<u64>) -> Result<()> {
        if range.start > range.end {
            return Err(Error::ReversedRange { first: range.start, last: range.end });
        }
        if range.end > self.len() {
            let position = range.start.max(range.end - 1);
            return Err(Error::PastTheEnd { position, length: self.len() });
        }
        Ok(())
    }

    pub(crate) fn to_vec(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.append_to(range, &mut bytes).map(|()| bytes)
    }

    pub(crate) fn append_to(&self, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        let (length, before) = (range.end - range.start, out.len());
        let size = usize::try_from(length).unwrap_or(usize::MAX);
        out.try_reserve(size).map_err(|_| Error::ExtractTooLarge { length })?;
        out.resize(before + size, 0);
        self.read_exact_at(range.start, &mut out[before..])
    }

    /// The number of lines. A last line without `\n` counts.
    pub fn line_count(&self) -> Result<u64> {
        self.read_relocating(|document| document.count_lines(&document.newlines()?))
    }

    /// The document's newlines, numbered among those of the whole archive.
    fn newlines(&self) -> Result<Range<u64>> {
        Ok(self.newlines_before(self.place.start)?..self.newlines_before(self.place.end)?)
    }

    fn count_lines(&self, newlines: &Range<u64>) -> Result<u64> {
        let mut last = [b'\n'];
        if !self.is_empty() {
            self.read_exact_at(self.len() - 1, &mut last)?;
        }
        let ended = newlines.end.checked_sub(newlines.start).ok_or_else(|| self.miscounted())?;
        Ok(ended + u64::from(last != [b'\n']))
    }

    fn miscounted(&self) -> Error {
        self.archive.0.damaged(Fault::new("the newline counts are out of order"))
    }

    /// Lines `first` to `last`, both included, with their line ends. `first` must exist; a
    /// `last` past the end means the last line.
    pub fn lines(&self, first: u64, last: u64) -> Result<Vec<u8>> {
        self.to_vec(self.line_range(first, last)?)
    }

    /// The half-open range of the bytes that [`lines`](Self::lines) gives.
    pub fn line_range(&self, first: u64, last: u64) -> Result<Range<u64>> {
        self.read_relocating(|document| document.find_lines(first, last))
    }

    fn find_lines(&self, first: u64, last: u64) -> Result<Range<u64>> {
        if first > last {
            return Err(Error::ReversedRange { first, last });
        }
        let newlines = self.newlines()?;
        let count = self.count_lines(&newlines)?;
        if !(1..=count).contains(&first) {
            return Err(Error::NoSuchLine { line: first, count });
        }
        let end_of = |line: u64| match line {
            0 => Ok(self.place.start),
            _ if line >= count => Ok(self.place.end),
            _ => self.newline_position(newlines.start + line - 1).map(|at| at + 1),
        };
        let (start, end) = (end_of(first - 1)?, end_of(last)?);
        if start < self.place.start || end <= start || end > self.place.end {
            return Err(self.miscounted());
        }
        Ok(start - self.place.start..end - self.place.start)
    }

    /// The number of the line that holds byte `position`.
    pub(crate) fn line_at(&self, position: u64) -> Result<u64> {
        self.read_relocating(|document| {
            let [start, here] =
                [0, position].map(|offset| document.newlines_before(document.place.start + offset));
            Ok(here?.saturating_sub(start?) + 1)
        })
    }

    /// The start of the line that holds byte `position`, or of the document.
    pub(crate) fn start_of_line_at(&self, position: u64) -> Result<u64> {
        let start = match self.newlines_before(self.place.start + position)?.checked_sub(1) {
            Some(rank) => self.newline_position(rank)? + 1,
            None => 0,
        };
        Ok(start.saturating_sub(self.place.start))
    }

    /// Whether it is one of its archive's documents, and not several joined.
    pub(crate) fn is_single(&self) -> bool {
        self.members.end - self.members.start == 1
    }

    pub(super) fn member_numbers(&self) -> Range<u64> {
        self.members.clone()
    }

    pub(crate) fn members(&self) -> impl Iterator<Item = Result<Self>> {
        let member =
            |index| if self.is_single() { Ok(self.clone()) } else { self.archive.document(index) };
        self.members.clone().map(member)
    }

    /// Fails if the file was lost while its rules were being read.
    pub(crate) fn check_intact(&self) -> Result<()> {
        self.archive.0.check_read(Ok(()))
    }

    /// The segment that holds a byte of the document, which must not be wrapped.
    pub(crate) fn segment_at(&self, position: u64) -> Result<SegmentPart> {
        SegmentPart::at(&self.archive, self.place.start + position)
    }
}

impl SegmentText {
    pub fn text(&self) -> Document {
        let stored = self.start..self.start + self.grammar().extent().bytes;
        Document::new(self.archive.clone(), stored.clone(), stored, 0..0)
    }
}
