//! Searches text by reading it: a patchwork, which has no rules, or a small part of a grammar.
//!
//! Each chunk is searched on its own. Only a line or an occurrence that crosses its edges goes
//! through the machine, whose state also carries over to and from a grammar.

use crate::extent::Extent;
use crate::search::Budget;
use crate::search::query::pattern::Pattern;
use crate::search::results::events::{Event, EventKind};
use crate::search::results::matches::{Found, Hits, hit_ends};
use crate::search::rules::machine::{Crossing, EdgeScan, Edges, Machine, State};
use crate::{Document, Result};

/// Larger chunks have fewer edges, but listing a dense chunk's hits rereads all of it.
const CHUNK_BYTES: u64 = 256 << 10;

/// A chunk with more hits keeps only their count, which saves memory but is reread to list them.
const MAX_KEPT_HITS: usize = 16;

/// Extends a chunk to the end of its last line, since a line split between chunks is much slower.
fn to_end_of_line(text: &[u8]) -> usize {
    let rest = text.get(CHUNK_BYTES as usize..).unwrap_or_default();
    memchr::memchr(b'\n', rest).map_or(text.len(), |newline| CHUNK_BYTES as usize + newline + 1)
}

pub(in crate::search) struct Scanner<'a> {
    pub pattern: &'a Pattern,
    pub budget: &'a Budget,
    pub lists: bool,
}

/// How far a document has been searched.
pub(in crate::search) struct Progress<'a> {
    pub document: &'a Document,
    /// Its whole text, if already in memory.
    pub text: Option<&'a [u8]>,
    /// Where it starts in `Matches::document`.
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
        let event = Event { at: self.origin + self.at + end, what: EventKind::Hit };
        self.keep(Hits::Event(event, None), budget)
    }
}

impl Scanner<'_> {
    /// Searches up to `end`. `confirm` checks a line, given its end, with the full regex.
    pub fn scan<M: Machine>(
        &self,
        machine: &mut M,
        progress: &mut Progress<'_>,
        end: u64,
        confirm: &dyn Fn(u64) -> Result<bool>,
    ) -> Result<()> {
        let (start, document) = (progress.at.bytes, progress.document);
        let (room, mut starts_line) = ((end - start).min(CHUNK_BYTES), start == 0);
        self.budget.take(room)?;
        let whole = progress.text;
        let mut scan_chunk = |text: &[u8]| {
            let ends_document = progress.at.bytes + text.len() as u64 == document.len();
            let edges = Edges { starts_line, ends_document };
            starts_line = text.ends_with(b"\n");
            self.scan_chunk(machine, progress, text, edges, confirm)
        };
        match whole {
            Some(text) => {
                let mut text = &text[start as usize..end as usize];
                let is_for_lines = matches!(self.pattern, Pattern::Lines(_));
                while !text.is_empty() {
                    let length = if is_for_lines {
                        to_end_of_line(text)
                    } else {
                        text.len().min(CHUNK_BYTES as usize)
                    };
                    scan_chunk(&text[..length])?;
                    text = &text[length..];
                }
            }
            None => document.for_each_chunk(start..end, &mut scan_chunk)?,
        }
        self.budget.give_back(room);
        Ok(())
    }

    fn scan_chunk<M: Machine>(
        &self,
        machine: &mut M,
        progress: &mut Progress<'_>,
        text: &[u8],
        edges: Edges,
        confirm: &dyn Fn(u64) -> Result<bool>,
    ) -> Result<()> {
        self.budget.work(64 + text.len() as u64 / 8)?;
        let mut crossings = Vec::new();
        let EdgeScan { inner, state } =
            machine.read_edges(text, edges, progress.state, &mut crossings);
        for (offset, crossing) in crossings {
            let end = Extent { bytes: offset as u64, newlines: 0 };
            if !matches!(crossing, Crossing::PerhapsLine) || confirm(progress.at.bytes + end.bytes)?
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
        let before = extent_of(&text[..inner.start]);
        let most = if self.lists { MAX_KEPT_HITS } else { 0 };
        let (count, ends) = hit_ends(self.pattern, &text[inner.clone()], most);
        if self.lists && count > ends.len() as u64 {
            let start = progress.origin + progress.at + before;
            progress.keep(Hits::Stretch { start, length: inner.len(), count }, self.budget)?;
        } else {
            ends.into_iter().try_for_each(|end| progress.keep_hit(before + end, self.budget))?;
        }
        progress.at = progress.at + extent_of(text);
        (progress.state, progress.count) = (state, progress.count + count);
        Ok(())
    }
}
