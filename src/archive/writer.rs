//! Writes an archive from front to back, so that it can go to a pipe.

use std::io::{Read, Write};

use super::Document;
use super::file::directory::{Listing, MAX_ARCHIVE_TEXT, SegmentEntry};
use super::file::envelope::{self, HEADER_SIZE};
use super::file::part::{Place, write_part};
use crate::characters::{Counted, Counter};
use crate::compress::{
    Compressed, Compressor, Digest, Figures, Lender, Likeness, Loan, MakeFile, Sink,
};
use crate::format::Format;
use crate::wrapping::Unwrapper;
use crate::{Error, Options, Profile, Result};

/// Compresses `input` as an archive of one document, and returns the flushed `output`.
///
/// ```
/// let text = "to be or not to be\n".repeat(10_000);
/// let bytes = gcis::compress(text.as_bytes(), Vec::new(), &gcis::Options::new())?;
/// assert!(bytes.len() < text.len() / 100);
/// # Ok::<(), gcis::Error>(())
/// ```
pub fn compress<W: Write>(input: impl Read, output: W, options: &Options) -> Result<W> {
    let mut writer = ArchiveWriter::new(output, options)?;
    writer.add_document(input)?;
    writer.finish()
}

/// Writes an archive of many documents, in which what they have in common is stored once.
///
/// The output is an archive only once [`finish`](Self::finish) has succeeded.
///
/// ```
/// use gcis::{Archive, ArchiveWriter, Options};
///
/// let mut writer = ArchiveWriter::new(Vec::new(), &Options::new())?;
/// writer.add_document("first draft".as_bytes())?;
/// let second = writer.add_document("second draft".as_bytes())?;
/// let archive = Archive::from_bytes(writer.finish()?)?;
/// assert_eq!(archive.document(second)?.extract(0, 5)?, b"second");
/// # Ok::<(), gcis::Error>(())
/// ```
pub struct ArchiveWriter<W> {
    /// None after an error, since that leaves a document half read.
    compressor: Option<Compressor>,
    /// None in format 1.
    unwrapper: Option<Unwrapper>,
    original_length: u64,
    file: Output<W>,
}

struct Output<W> {
    out: W,
    format: Format,
    profile: Profile,
    listing: Listing,
}

impl<W: Write> Output<W> {
    fn write_part(&mut self, pieces: &[Vec<u8>]) -> Result<Place> {
        let offset = match self.listing.segments.last() {
            Some(last) => last.place.end(),
            None => {
                self.out
                    .write_all(&envelope::header(self.format, self.profile))
                    .map_err(Error::Output)?;
                HEADER_SIZE as u64
            }
        };
        write_part(&mut self.out, offset, self.format, pieces).map_err(Error::Output)
    }

    fn write_segment(&mut self, segment: Compressed) -> Result<()> {
        let place = self.write_part(&segment.pieces)?;
        self.listing.segments.push(SegmentEntry {
            kind: segment.kind,
            place,
            extent: segment.extent,
        });
        self.listing
            .stages
            .resize(segment.stages.len().max(self.listing.stages.len()), Figures::default());
        for (total, stage) in self.listing.stages.iter_mut().zip(segment.stages) {
            total.rules += stage.rules;
            total.symbols += stage.symbols;
        }
        Ok(())
    }
}

impl<W: Write> ArchiveWriter<W> {
    /// Begins an archive. Writes are few and large, so `output` needs no buffer.
    pub fn new(output: W, options: &Options) -> Result<Self> {
        let folder = options.scratch_folder.clone().unwrap_or_else(std::env::temp_dir);
        let format = if options.profile == Profile::Paper {
            Format::OF_PAPER_PROFILE
        } else {
            Format::NEWEST
        };
        Self::in_format(output, options, format, Box::new(move || tempfile::tempfile_in(&folder)))
    }

    pub(crate) fn in_format(
        output: W,
        options: &Options,
        format: Format,
        make_scratch: MakeFile,
    ) -> Result<Self> {
        let has_patchworks = format.has_references() && !options.has_only_grammars;
        let compressor = Compressor::new(options, format, has_patchworks.then_some(make_scratch))?;
        let file =
            Output { out: output, format, profile: options.profile, listing: Listing::default() };
        let unwrapper = format.has_wrapping().then(|| Unwrapper::new(options.memory_limit() / 32));
        Ok(Self { compressor: Some(compressor), unwrapper, original_length: 0, file })
    }

    /// Lets references point at documents outside the archive, which only a store can then read.
    pub(crate) fn borrow_from(&mut self, lender: Box<dyn Lender>) {
        if let Some(compressor) = &mut self.compressor {
            compressor.borrow_from(lender);
        }
    }

    /// Reads one of the lender's documents, so that repeats of any part of it are found.
    pub(crate) fn lend(&mut self, loan: Loan) {
        if let Some(compressor) = &mut self.compressor {
            compressor.lend(loan);
        }
    }

    /// The hint that a new document is an edit of this earlier one. None if that one is empty.
    pub(crate) fn likeness_to(&self, document: u64) -> Option<Likeness> {
        let ends = &self.file.listing.document_ends;
        let start = document.checked_sub(1).map_or(0, |before| ends[before as usize]);
        (start < ends[document as usize]).then_some(Likeness::Own(start))
    }

    /// Reads `input` to its end as the next document, and returns that document's index.
    /// After an error the archive cannot be completed.
    pub fn add_document(&mut self, input: impl Read) -> Result<u64> {
        self.add_document_like(input, None)
    }

    pub(crate) fn add_document_like(
        &mut self,
        input: impl Read,
        likeness: Option<Likeness>,
    ) -> Result<u64> {
        self.add_with(|compressor, unwrapper, counter, sink| {
            let mut input = Counted(input, counter);
            let Some(unwrapper) = unwrapper else {
                return compressor
                    .add_document(&mut input, likeness, sink)
                    .map(|digest| [digest; 2]);
            };
            let mut text = unwrapper.document(input);
            let stored = compressor.add_document(&mut text, likeness, sink)?;
            Ok([stored, Digest { length: text.length, checksum: text.checksum.finalize() }])
        })
    }

    /// Adds one document of another archive, and checks it against its checksum there.
    ///
    /// Unless either archive is of format 1, the stored text is copied unchanged. Other archives
    /// may refer to it, and unwrapping it again could give different bytes.
    pub(crate) fn copy_document(
        &mut self,
        document: &Document,
        likeness: Option<Likeness>,
    ) -> Result<u64> {
        let ((contents, _), number) = (document.place_in_archive(), document.number());
        if !document.format().min(self.file.format).has_wrapping() {
            let index = self.add_document_like(document.reader(), likeness)?;
            return contents
                .check_document(number, self.file.listing.checksums[index as usize], true)
                .map(|()| index);
        }
        self.add_with(|compressor, unwrapper, counter, sink| {
            let mut text = Counted(document.clone().into_stored().reader(), counter);
            let stored = compressor.add_document(&mut text, likeness, sink)?;
            // Marks count the original, so the line ends that were taken out move them.
            if let Some(counter) = text.1.filter(|it| document.is_wrapped() && !it.is_ascii()) {
                *counter = document.count_characters(document.len())?;
            }
            contents.check_document(number, stored.checksum, false)?;
            unwrapper.map_or(Ok(()), |unwrapper| document.copy_runs(&mut unwrapper.runs))?;
            let checksum =
                contents.directory.checksum(&contents.directory_part.bytes(), number, true);
            Ok([
                stored,
                Digest { length: document.len(), checksum: contents.check_read(checksum)? as u32 },
            ])
        })
    }

    /// `compress` returns the digests of the stored text and of the original.
    fn add_with(
        &mut self,
        compress: impl FnOnce(
            &mut Compressor,
            Option<&mut Unwrapper>,
            Option<&mut Counter>,
            &mut Sink<'_>,
        ) -> Result<[Digest; 2]>,
    ) -> Result<u64> {
        let mut compressor = self.compressor.take().ok_or(Error::Abandoned)?;
        let mut counter = self.file.format.has_character_marks().then(Counter::default);
        let sink = &mut |segment| self.file.write_segment(segment);
        let [stored, original] =
            compress(&mut compressor, self.unwrapper.as_mut(), counter.as_mut(), sink)?;
        self.original_length += original.length;
        if self.original_length > MAX_ARCHIVE_TEXT {
            return Err(Error::InputTooLong { limit: MAX_ARCHIVE_TEXT });
        }
        let listing = &mut self.file.listing;
        listing.document_ends.push(listing.document_ends.last().unwrap_or(&0) + stored.length);
        listing.checksums.push(original.checksum);
        listing.stored_checksums.push(stored.checksum);
        listing
            .character_marks
            .add_document(&counter.and_then(Counter::finish).unwrap_or_default());
        self.compressor = Some(compressor);
        Ok(listing.checksums.len() as u64 - 1)
    }

    /// Completes the archive, and returns the flushed output.
    pub fn finish(self) -> Result<W> {
        self.finish_with_loans().map(|(output, _)| output)
    }

    /// Also returns the documents that the archive borrows, in its own order.
    pub(crate) fn finish_with_loans(self) -> Result<(W, Vec<Loan>)> {
        let Self { compressor, unwrapper, mut file, .. } = self;
        let compressor = compressor.ok_or(Error::Abandoned)?;
        let loans = compressor.finish(&mut |segment| file.write_segment(segment))?;
        let directory = file.write_part(&file.listing.encode(file.format, &loans, unwrapper))?;
        file.out.write_all(&envelope::footer(directory)).map_err(Error::Output)?;
        file.out.flush().map_err(Error::Output)?;
        Ok((file.out, loans))
    }
}

crate::debug::brief_debug!(ArchiveWriter<W>, |it| documents: it.file.listing.checksums.len());

#[test]
fn text_past_the_limit_of_the_format_is_refused() {
    let mut writer = ArchiveWriter::new(Vec::new(), &Options::new()).unwrap();
    writer.original_length = MAX_ARCHIVE_TEXT - 1;
    assert!(writer.add_document(&b"a"[..]).is_ok());
    assert!(matches!(writer.add_document(&b"a"[..]), Err(Error::InputTooLong { .. })));
}
