//! Reads many short ranges of one grammar in a single descent. Each range alone is a chain of trips
//! to memory; together, those overlap.

use std::ops::Range;

use super::document::Document;
use crate::Result;
use crate::archive::open::Contents;
use crate::archive::segment::{GrammarSegment, Opened};

/// In bytes. A longer range has enough jobs of its own to keep memory busy.
const LONGEST: u64 = 4 << 10;

/// A short range that lies in one grammar.
#[derive(Clone, Copy)]
pub(crate) struct GrammarRange<'a> {
    contents: &'a Contents,
    segment: &'a GrammarSegment,
    position: u64,
    length: u32,
}

impl Document {
    /// None unless the range is short, and lies as it is in one grammar that is open.
    pub(crate) fn grammar_range(&self, range: Range<u64>) -> Option<GrammarRange<'_>> {
        let ((contents, start), length) = (self.place_in_archive(), range.end - range.start);
        let segment = contents.segments_from(start + range.start).first()?;
        let Opened::Grammar(opened) = segment.if_open()? else { return None };
        let is_inside = range.end <= self.len() && start + range.end <= segment.end().bytes;
        (is_inside && !self.is_wrapped() && (1..=LONGEST).contains(&length)).then(|| GrammarRange {
            contents,
            segment: opened,
            position: start + range.start - segment.before.bytes,
            length: length as u32,
        })
    }
}

impl GrammarRange<'_> {
    /// Tells its grammar from others, and gives its place there.
    pub fn address(&self) -> (usize, u64) {
        (std::ptr::from_ref(self.segment).addr(), self.position)
    }

    /// Appends the texts of ranges of one grammar, which must be in the order of their addresses.
    pub fn append_all(ranges: &[Self], out: &mut Vec<u8>) -> Result<()> {
        let (Some(first), before) = (ranges.first(), out.len()) else { return Ok(()) };
        let places = Vec::from_iter(ranges.iter().map(|range| (range.position, range.length)));
        out.resize(before + places.iter().map(|place| place.1 as usize).sum::<usize>(), 0);
        first.contents.check_read(first.segment.grammar().read_many(&places, &mut out[before..]))
    }
}
