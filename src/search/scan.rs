//! Searches text by reading it: a patchwork, which has no rules to visit, or a small part of a grammar.
//!
//! Each chunk is searched on its own. Only a line or an occurrence that crosses its edges goes
//! through the machine, whose state also carries over to and from a grammar.

use std::ops::Range;

use super::Budget;
use super::events::{Event, What};
use super::machine::{Crossing, Machine, State};
use super::matches::{Found, Hits};
use super::query::Pattern;
use crate::grammar::Extent;
use crate::{Document, Result};

const CHUNK: u64 = 256 << 10;

const LONGEST_WHOLE: u64 = 8 << 20;

/// A chunk with more hits keeps only their number, and is read again to list them.
const MOST_KEPT: usize = 16;

/// Where a chunk stands in its document.
#[derive(Clone, Copy)]
pub(super) struct Edges {
    pub starts_line: bool,
    pub ends_document: bool,
    /// Whether the next chunk can start with a line that this one leaves unfinished.
    pub may_leave_rest: bool,
}

/// What a machine made of a chunk's edges.
pub(super) struct Framed {
    /// The part whose hits depend on nothing outside it.
    pub inner: Range<usize>,
    /// How much of the chunk is dealt with.
    pub taken: usize,
    pub state: State,
}

/// The ends of the hits in the inner part of a chunk, each as the extent of the text before it.
pub(super) fn hit_ends(pattern: &Pattern, text: &[u8], most: usize) -> (u64, Vec<Extent>) {
    let (mut count, mut ends) = (0, Vec::new());
    pattern.find_all(text, &mut |end| {
        count += 1;
        ends.extend((ends.len() < most).then_some(end));
    });
    let (mut before, mut last) = (Extent::default(), 0);
    let measure = |end| {
        before = before + Extent::of(&text[std::mem::replace(&mut last, end)..end]);
        before
    };
    (count, ends.into_iter().map(measure).collect())
}

pub(super) struct Scanner<'a> {
    pub pattern: &'a Pattern,
    pub budget: &'a Budget,
    pub lists: bool,
    pub texts: Texts,
}

/// Reads the chunks. A document of moderate length is read whole and kept, since the next is
/// mostly references to it, and copying from here spares following those down their chains.
#[derive(Default)]
pub(super) struct Texts {
    /// Buffers never shrink, so each may have more bytes than its text.
    buffer: Vec<u8>,
    last: Option<(Document, Vec<u8>)>,
}

impl Texts {
    fn fill(&mut self, length: u64, read: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<&[u8]> {
        self.buffer.resize(self.buffer.len().max(length as usize), 0);
        read(&mut self.buffer[..length as usize]).map(|()| &self.buffer[..length as usize])
    }

    fn read_whole(&mut self, document: &Document) -> Result<()> {
        let last = self.last.take();
        self.fill(document.len(), |out| match &last {
            Some((earlier, text)) => document.read_after(earlier, text, out),
            None => document.read_exact_at(0, out),
        })?;
        let spare = last.map(|(_, text)| text).unwrap_or_default();
        self.last = Some((document.clone(), std::mem::replace(&mut self.buffer, spare)));
        Ok(())
    }

    fn chunk(
        &mut self,
        document: &Document,
        is_whole: bool,
        start: u64,
        length: u64,
    ) -> Result<&[u8]> {
        if !is_whole {
            return self.fill(length, |out| document.read_exact_at(start, out));
        }
        Ok(self.last.as_ref().map_or(&[], |(_, text)| &text[start as usize..][..length as usize]))
    }
}

/// How far a document has been searched.
pub(super) struct Progress<'a> {
    pub document: &'a Document,
    /// Where it starts in the text of the matches.
    pub origin: Extent,
    pub at: Extent,
    pub state: State,
    pub count: u64,
    pub found: &'a mut Vec<Found>,
}

impl Progress<'_> {
    fn keep(&mut self, hits: Hits, budget: &Budget) -> Result<()> {
        self.found.push(Found { hits, floor: self.origin.bytes });
        budget.take(size_of::<Found>() as u64)
    }

    fn keep_hit(&mut self, end: Extent, budget: &Budget) -> Result<()> {
        let event = Event { at: self.origin + self.at + end, what: What::Hit };
        self.keep(Hits::Event(event, None), budget)
    }
}

impl Scanner<'_> {
    /// Searches on up to `end`. `confirm` asks the full regex engine about a line, by its end.
    pub fn scan<M: Machine>(
        &mut self,
        machine: &mut M,
        progress: &mut Progress<'_>,
        end: u64,
        confirm: &dyn Fn(u64) -> Result<bool>,
    ) -> Result<()> {
        let (room, mut crossings) = ((end - progress.at.bytes).min(CHUNK), Vec::new());
        self.budget.take(room)?;
        let mut starts_line = progress.at.bytes == 0;
        let is_whole = starts_line
            && end == progress.document.len()
            && end <= LONGEST_WHOLE.min(self.budget.to_spare());
        if is_whole {
            self.texts.read_whole(progress.document)?;
        }
        while progress.at.bytes < end {
            let length = (end - progress.at.bytes).min(CHUNK);
            self.budget.work(64 + length / 8)?;
            let text = self.texts.chunk(progress.document, is_whole, progress.at.bytes, length)?;
            let edges = Edges {
                starts_line,
                ends_document: progress.at.bytes + length == progress.document.len(),
                may_leave_rest: progress.at.bytes + length < end,
            };
            let Framed { inner, taken, state } =
                machine.frame(text, edges, progress.state, &mut crossings);
            for (offset, crossing) in crossings.drain(..) {
                let end = Extent { bytes: offset as u64, newlines: 0 };
                if !matches!(crossing, Crossing::PerhapsLine)
                    || confirm(progress.at.bytes + end.bytes)?
                {
                    progress.count += 1;
                    if self.lists {
                        progress.keep_hit(end, self.budget)?;
                    }
                }
            }
            let extent_of = |text: &[u8]| match self.lists {
                true => Extent::of(text),
                false => Extent { bytes: text.len() as u64, newlines: 0 },
            };
            let (before, most) =
                (extent_of(&text[..inner.start]), if self.lists { MOST_KEPT } else { 0 });
            let (count, ends) = hit_ends(self.pattern, &text[inner.clone()], most);
            if self.lists && count > ends.len() as u64 {
                let start = progress.origin + progress.at + before;
                progress.keep(Hits::Stretch { start, length: inner.len(), count }, self.budget)?;
            } else {
                ends.into_iter()
                    .try_for_each(|end| progress.keep_hit(before + end, self.budget))?;
            }
            starts_line = text[..taken].ends_with(b"\n");
            progress.at = progress.at + extent_of(&text[..taken]);
            (progress.state, progress.count) = (state, progress.count + count);
        }
        self.budget.give_back(room);
        Ok(())
    }
}
