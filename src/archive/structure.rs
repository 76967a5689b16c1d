//! Lists a document's references and stored text, for the store's writer.

use std::ops::Range;

use super::open::Contents;
use super::read::kept_texts::{Address, address};
use super::segment::Opened;
use super::{Archive, Document};
use crate::Result;
use crate::patchwork::{Origin, Pieces, Source};
use crate::succinct::Fault;

/// Bytes of a grammar's text read at once. More takes memory; less expands more rules twice.
const CHUNK: u64 = 256 << 10;

/// The document that a reference repeats, by its number, and the offset in it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Target {
    Own(u64, u64),
    Borrowed(u64, u64),
}

/// A part of a document that is either one reference or stored in place.
pub(crate) struct Stretch {
    pub length: u64,
    /// The depth of its reference, or 0 if its bytes are stored in place.
    pub depth: u8,
    /// None for stored bytes, and for a reference that spans documents.
    pub target: Option<Target>,
}

impl Contents {
    fn target_of(&self, source: Source, length: u64) -> Result<Option<Target>, Fault> {
        Ok(match source {
            Source::Borrowed(position) => {
                let (number, _, offset) = self.locate_borrowed(position, length)?;
                Some(Target::Borrowed(number, offset))
            }
            Source::Own(position) => {
                let (number, place) =
                    self.directory.document_at(&self.directory_part.bytes(), position)?;
                (position + length <= place.end)
                    .then(|| Target::Own(number, position - place.start))
            }
        })
    }
}

impl Document {
    /// The stretches of a range within the document. Targets are looked up only if `with_targets`.
    pub(crate) fn stretches(&self, range: Range<u64>, with_targets: bool) -> Result<Vec<Stretch>> {
        let (contents, mut stretches) = (self.place_in_archive().0, Vec::new());
        self.for_each_piece(range, |length, earlier| {
            let target = earlier
                .filter(|_| with_targets)
                .map(|(source, _)| contents.target_of(source, length));
            let target = contents.check_read(target.transpose())?.flatten();
            stretches.push(Stretch {
                length,
                depth: earlier.map_or(0, |(_, depth)| depth),
                target,
            });
            Ok(())
        })?;
        Ok(stretches)
    }

    /// Visits the source address of each reference of at least `shortest` bytes.
    pub(super) fn for_each_source(
        &self,
        shortest: u64,
        mut visit: impl FnMut(Address),
    ) -> Result<()> {
        let contents = self.place_in_archive().0;
        self.for_each_piece(0..self.len(), |length, earlier| {
            match earlier.filter(|_| length >= shortest) {
                None => {}
                Some((Source::Own(position), _)) => visit(address(contents, position)),
                Some((Source::Borrowed(position), _)) => {
                    let (number, whole, offset) =
                        contents.check_read(contents.locate_borrowed(position, length))?;
                    let (lender, start) = contents.borrowed_document(number, whole)?;
                    visit(address(lender, start + offset));
                }
            }
            Ok(())
        })
    }

    /// Visits the length of each piece of a range, and the source and the depth of a reference.
    fn for_each_piece(
        &self,
        range: Range<u64>,
        mut visit: impl FnMut(u64, Option<(Source, u8)>) -> Result<()>,
    ) -> Result<()> {
        let (contents, start) = self.place_in_archive();
        let range = start + range.start..start + range.end;
        let segments = contents.segments_from(range.start).iter();
        for segment in segments.take_while(|segment| segment.before.bytes < range.end) {
            let origin = segment.before.bytes;
            let wanted =
                range.start.max(origin) - origin..range.end.min(segment.end().bytes) - origin;
            let Opened::Patchwork(opened) = contents.open(segment)? else {
                visit(wanted.end - wanted.start, None)?;
                continue;
            };
            let patchwork = opened.patchwork();
            let mut pieces = contents.check_read(Pieces::of(&patchwork, origin, wanted))?;
            while let Some((length, origin)) = contents.check_read(pieces.next())? {
                match origin {
                    Origin::New(_) => visit(length, None)?,
                    Origin::Earlier { source, depth } => visit(length, Some((source, depth)))?,
                }
            }
        }
        Ok(())
    }
}

impl Archive {
    /// Visits the text that the archive holds itself, and not by reference.
    pub(crate) fn for_each_own_text(&self, visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        for segment in &self.0.segments {
            if let Opened::Patchwork(opened) = self.0.open(segment)? {
                let patchwork = opened.patchwork();
                for frame in 0..patchwork.frame_count() {
                    visit(&self.0.check_read(opened.frames.decompress(&patchwork, frame))?);
                }
                continue;
            }
            let (mut buffer, end) = (vec![0; CHUNK as usize], segment.end().bytes);
            for start in (segment.before.bytes..end).step_by(CHUNK as usize) {
                let chunk = &mut buffer[..(end - start).min(CHUNK) as usize];
                self.0.read(start, chunk)?;
                visit(chunk);
            }
        }
        Ok(())
    }
}
