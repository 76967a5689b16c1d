//! The text as it was given, with the line ends of wrapped sequences back in their places.

use std::ops::Range;

use crate::Result;
use crate::archive::open::Contents;
use crate::extent::Extent;
use crate::succinct::{Bytes, Fault, ensure};
use crate::wrapping::{Lines, RunList, Runs};

const MISFIT: &str = "the table of wrapped lines does not fit the text";

/// Over a gap of up to this many bytes, newlines are counted by reading on, and not from a mark,
/// which may be a mebibyte back. More suits sparse marks, and less dense ones.
const SHORT_GAP: u64 = 8 << 10;

/// The original of an archive that has wrapped lines. The caller has checked the positions.
#[derive(Clone, Copy)]
pub(in crate::archive) struct Original<'a> {
    contents: &'a Contents,
    runs: &'a Runs,
    bytes: Bytes<'a>,
}

impl Contents {
    pub fn original(&self) -> Option<Original<'_>> {
        let runs = self.directory.runs.as_ref()?;
        Some(Original { contents: self, runs, bytes: self.directory_part.bytes() })
    }
}

impl Original<'_> {
    /// Where a position is in the stored text, and how many newlines before it were taken out.
    fn to_stored(self, position: u64) -> Result<(u64, u64), Fault> {
        let at = self.runs.at_original(self.bytes, position)?;
        ensure(at.stored <= self.contents.directory.extent.bytes, MISFIT)?;
        Ok((at.stored, at.removed))
    }

    /// Converts a position in the stored text to one in the original.
    pub fn position_of(self, stored: u64) -> Result<u64> {
        self.contents.check_read(self.runs.to_original(self.bytes, stored))
    }

    /// Where the stored text of a range starts, and its length.
    fn stored_range(self, position: u64, length: usize) -> Result<(u64, usize), Fault> {
        let start = self.to_stored(position)?.0;
        let end = self.to_stored(position + length as u64)?.0;
        let stored = end.checked_sub(start).filter(|&stored| stored <= length as u64);
        Ok((start, stored.ok_or_else(|| Fault::new(MISFIT))? as usize))
    }

    pub fn read(self, position: u64, out: &mut [u8]) -> Result<()> {
        let (start, stored) = self.contents.check_read(self.stored_range(position, out.len()))?;
        let gap = out.len() - stored;
        self.contents.read(start, &mut out[gap..])?;
        self.contents.check_read(self.runs.put_back(self.bytes, position, out, stored))
    }

    pub fn newlines_before(self, position: u64) -> Result<u64> {
        let (stored, removed) = self.contents.check_read(self.to_stored(position))?;
        Ok(self.contents.newlines_before(stored)? + removed)
    }

    /// The position of the newline that has `rank` others before it.
    pub fn newline_position(self, rank: u64) -> Result<u64> {
        match self.contents.check_read(self.runs.newline(self.bytes, rank))? {
            Ok(position) => Ok(position),
            Err(kept) => {
                self.contents
                    .check_read(ensure(kept < self.contents.directory.extent.newlines, MISFIT))?;
                self.position_of(self.contents.newline_position(kept)?)
            }
        }
    }

    pub fn lines_starting_at(self, position: u64) -> Result<Option<Lines>> {
        self.contents.check_read(self.runs.starting_at(self.bytes, position))
    }

    /// Adds the runs of a document to `list`, and returns where the last ends. `start` is the text
    /// before the document.
    pub fn copy_runs(
        self,
        place: Range<u64>,
        mut start: Extent,
        list: &mut RunList,
    ) -> Result<Extent> {
        let copied = self.runs.within(self.bytes, place, |run| {
            let newlines =
                run.start.newlines.checked_sub(start.newlines).ok_or_else(|| Fault::new(MISFIT))?;
            list.add_kept(run.start.original - start.bytes, newlines);
            list.add_lines(run.lines);
            start = Extent { bytes: run.end.original, newlines: run.end.newlines };
            Ok(())
        });
        self.contents.check_read(copied).map(|()| start)
    }

    /// Checks each run's newline count, and that it lies inside one stored line of one document.
    pub fn verify(self) -> Result<()> {
        let contents = self.contents;
        let mut cursor = self.contents.check_read(self.runs.cursor(self.bytes, 0))?;
        let (mut counted, mut text) = (Extent::default(), Vec::new());
        let mut newlines_before = |position: u64| {
            counted = match position.checked_sub(counted.bytes).filter(|&gap| gap <= SHORT_GAP) {
                Some(gap) => {
                    text.resize(gap as usize, 0);
                    contents.read(counted.bytes, &mut text)?;
                    counted + Extent::of(&text)
                }
                None => Extent { bytes: position, newlines: contents.newlines_before(position)? },
            };
            Ok::<_, crate::Error>(counted.newlines)
        };
        loop {
            let run = contents.check_read(cursor.next())?;
            if run.lines.count == 0 {
                return Ok(());
            }
            let (_, document) = contents
                .check_read(contents.directory.document_at(&self.bytes, run.start.stored))?;
            let kept = run.start.newlines - run.start.removed;
            let fits = run.end.stored < document.end
                && newlines_before(run.start.stored)? == kept
                && newlines_before(run.end.stored)? == kept;
            contents.check_read(ensure(fits, MISFIT))?;
        }
    }
}
