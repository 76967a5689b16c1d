//! Converts between byte positions and newline counts, in an archive's whole text.

use std::ops::Range;

use crate::Result;
use crate::archive::open::Contents;
use crate::archive::segment::{Opened, Segment};
use crate::extent::{Extent, MISCOUNTED, Sought};
use crate::succinct::Fault;

/// Bytes read at a time to find a newline. More reads further past it; less takes more reads.
const CHUNK: u64 = 8 << 10;

/// The caller has checked the positions and ranks.
impl Contents {
    pub fn newlines_before(&self, position: u64) -> Result<u64> {
        let Some(segment) = self.segments_from(position).first() else {
            return Ok(self.directory.extent.newlines);
        };
        let (before, offset) = (segment.before, position - segment.before.bytes);
        if offset == 0 {
            return Ok(before.newlines);
        }
        let marks = self.marks_around(segment, Sought::Byte(offset))?;
        let count = if offset - marks.start.bytes <= marks.end.bytes - offset {
            let since = self.count_newlines(before.bytes + marks.start.bytes, position)?;
            Some(marks.start.newlines + since)
        } else {
            let until = self.count_newlines(position, before.bytes + marks.end.bytes)?;
            marks.end.newlines.checked_sub(until)
        };
        let count = count.filter(|&count| count <= marks.end.newlines);
        Ok(before.newlines + self.check_read(count.ok_or_else(|| Fault::new(MISCOUNTED)))?)
    }

    fn marks_around(&self, segment: &Segment, sought: Sought) -> Result<Range<Extent>> {
        self.check_read(match self.open(segment)? {
            Opened::Grammar(opened) => opened.grammar().marks_around(sought),
            Opened::Patchwork(opened) => opened.patchwork().marks_around(sought),
        })
    }

    fn count_newlines(&self, start: u64, end: u64) -> Result<u64> {
        let mut text = vec![0; (end - start) as usize];
        self.read(start, &mut text).map(|()| Extent::of(&text).newlines)
    }

    /// The position of the newline that has `rank` others before it.
    pub fn newline_position(&self, rank: u64) -> Result<u64> {
        let segment = &self.segments[self.segments.partition_point(|s| s.end().newlines <= rank)];
        let (origin, rank) = (segment.before.bytes, rank - segment.before.newlines);
        let marks = self.marks_around(segment, Sought::Newline(rank))?;
        let (mut left, mut buffer) = (rank - marks.start.newlines, [0; CHUNK as usize]);
        for start in (marks.start.bytes..marks.end.bytes).step_by(CHUNK as usize) {
            let chunk = &mut buffer[..(marks.end.bytes - start).min(CHUNK) as usize];
            self.read(origin + start, chunk)?;
            match memchr::memchr_iter(b'\n', chunk).nth(left as usize) {
                Some(offset) => return Ok(origin + start + offset as u64),
                None => left -= Extent::of(chunk).newlines,
            }
        }
        Err(self.damaged(Fault::new(MISCOUNTED)))
    }
}
