//! Checks a whole archive.

use crc32fast::Hasher;

use super::checksums::root_checksums;
use super::open::{Contents, read_envelope};
use super::segment::{Opened, PatchworkSegment, Segment};
use super::{Archive, Part};
use crate::Result;
use crate::extent::{Extent, MISCOUNTED};
use crate::parallel::map_in_order;
use crate::succinct::{Fault, ensure};

/// Mark intervals in one thread's task. More means fewer hand-overs, but less even sharing.
const INTERVALS_PER_TASK: u64 = 64;

impl Archive {
    /// Checks every byte of the file against its checksum, every rule and table against the
    /// others, and every document against the checksum taken of the original.
    ///
    /// A grammar takes time in proportion to its own size. Other text is read through.
    pub fn verify(&self) -> Result<()> {
        self.verify_with(&mut |_, _| {})
    }

    /// Checks the block checksums only, and decodes nothing.
    pub(crate) fn check_blocks(&self) -> Result<()> {
        let segment =
            |segment: &Segment| Part::new(self.0.source.clone(), segment.entry.place).check_all();
        self.0
            .segments
            .iter()
            .try_for_each(segment)
            .and_then(|()| self.0.directory_part.check_all())
            .map_err(|fault| self.0.damaged(fault))
    }

    /// Calls `progress` with the number of bytes of the file checked so far, and their total.
    pub(crate) fn verify_with(&self, progress: &mut dyn FnMut(u64, u64)) -> Result<()> {
        let contents = &*self.0;
        let damaged = |fault| contents.damaged(fault);
        contents.source.want(0..self.stored_bytes()).map_err(damaged)?;
        read_envelope(&contents.source, &contents.path)?;
        contents.directory_part.check_all().map_err(damaged)?;
        let mut documents = DocumentChecker { archive: self, index: 0, left: 0, hasher: None };
        documents.advance()?;
        for segment in &contents.segments {
            match contents.open(segment)? {
                Opened::Patchwork(opened) => {
                    contents.verify_patchwork(segment, opened, &mut documents)?
                }
                Opened::Grammar(opened) => {
                    opened.part.check_all().map_err(damaged)?;
                    let places = contents.places_in(segment)?;
                    let draft = opened.grammar().verify(&places).map_err(damaged)?;
                    for (place, checksum) in places.iter().zip(root_checksums(&draft)) {
                        documents.add(place.end - place.start, &checksum)?;
                    }
                }
            }
            progress(segment.entry.place.end(), self.stored_bytes());
        }
        contents.original().map_or(Ok(()), |original| original.verify())?;
        contents.check_read(Ok(()))
    }
}

/// Adds up the checksums of the documents from their parts, in order.
struct DocumentChecker<'a> {
    archive: &'a Archive,
    /// The next document to begin.
    index: u64,
    /// The bytes that the open document still lacks, and its checksum so far.
    left: u64,
    hasher: Option<Hasher>,
}

impl DocumentChecker<'_> {
    fn add(&mut self, length: u64, checksum: &Hasher) -> Result<()> {
        ensure(length <= self.left, "a document ends inside a rule, or between marks")
            .map_err(|fault| self.archive.0.damaged(fault))?;
        self.hasher.get_or_insert_default().combine(checksum);
        self.left -= length;
        self.advance()
    }

    /// Closes complete documents, until one is open that lacks bytes or none is left.
    fn advance(&mut self) -> Result<()> {
        while self.left == 0 {
            if let Some(checksum) = self.hasher.take() {
                self.archive.0.check_document(self.index - 1, checksum.finalize(), false)?;
            }
            if self.index == self.archive.document_count() {
                break;
            }
            let document = self.archive.document(self.index)?;
            self.archive.0.check_read(document.check_character_marks())?;
            self.left = document.into_stored().len();
            self.hasher = Some(Hasher::new());
            self.index += 1;
        }
        Ok(())
    }
}

impl Contents {
    /// Reading all of its text checks every step and every frame.
    fn verify_patchwork(
        &self,
        segment: &Segment,
        opened: &PatchworkSegment,
        documents: &mut DocumentChecker<'_>,
    ) -> Result<()> {
        self.check_read(opened.part.check_all())?;
        let check = |number| {
            let marks = self.check_read(opened.patchwork().interval(number))?;
            let mut text = vec![0; (marks.end.bytes - marks.start.bytes) as usize];
            self.read(segment.before.bytes + marks.start.bytes, &mut text)?;
            let is_counted = marks.start + Extent::of(&text) == marks.end;
            self.check_read(ensure(is_counted, MISCOUNTED))?;
            let mut checksum = Hasher::new();
            checksum.update(&text);
            Ok((text.len() as u64, checksum))
        };
        let count = opened.patchwork().interval_count();
        let check_from =
            |first| (first..count.min(first + INTERVALS_PER_TASK)).map(check).collect();
        let add = |checked: Vec<(u64, Hasher)>| {
            checked.iter().try_for_each(|(length, sum)| documents.add(*length, sum))
        };
        map_in_order((0..count).step_by(INTERVALS_PER_TASK as usize), || check_from, add)
    }

    pub fn check_document(&self, index: u64, checksum: u32, of_original: bool) -> Result<()> {
        let stored = self.directory.checksum(&self.directory_part.bytes(), index, of_original);
        if self.check_read(stored)? == u64::from(checksum) {
            return Ok(());
        }
        Err(self.damaged(Fault::new(format!("document {index} differs from its original"))))
    }
}
