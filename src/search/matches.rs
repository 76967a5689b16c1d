//! The hits in one document.

use std::ops::Range;
use std::sync::Arc;

use super::Query;
use super::events::{Event, Nodes, Walk, count_of};
use super::query::Pattern;
use crate::{Document, Result};

/// A matching line, or one occurrence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hit {
    /// The line's number, from 1; or 0 for an occurrence.
    pub line: u64,
    /// Its bytes in the document. A line's `\n` is not among them.
    pub bytes: Range<u64>,
}

/// A hit, or a part of the document that has some.
#[derive(Clone)]
pub(super) struct Found {
    pub event: Event,
    /// No line reaches back past here, where a document of the archive starts.
    pub floor: u64,
    pub nodes: Arc<Nodes>,
}

/// The hits in one document. They take memory in proportion to the grammar, not to their number.
#[derive(Clone)]
pub struct Matches {
    document: Document,
    /// The literal's length, in a search for occurrences.
    occurrence: Option<u64>,
    pub(super) count: u64,
    pub(super) found: Vec<Found>,
}

/// The start of the line that ends at `end`, at the earliest `floor`.
pub(super) fn line_start(document: &Document, floor: u64, end: u64) -> Result<u64> {
    // Most lines are short, and reading them is quicker than counting newlines.
    let mut buffer = [0; 256];
    let near = end.saturating_sub(buffer.len() as u64).max(floor);
    let before = &mut buffer[..(end - near) as usize];
    document.read_exact_at(near, before)?;
    match memchr::memrchr(b'\n', before) {
        Some(newline) => Ok(near + newline as u64 + 1),
        None if near == floor => Ok(floor),
        None => Ok(document.start_of_line_at(near)?.clamp(floor, near)),
    }
}

impl Matches {
    pub(super) fn new(document: Document, query: &Query) -> Self {
        let occurrence = match &query.pattern {
            Pattern::Lines(_) => None,
            Pattern::Occurrences { literal, .. } => Some(literal.len() as u64),
        };
        Self { document, occurrence, count: 0, found: Vec::new() }
    }

    /// The document that was searched.
    pub fn document(&self) -> &Document {
        &self.document
    }

    /// The number of hits.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The hits, in order.
    pub fn hits(&self) -> impl Iterator<Item = Result<Hit>> {
        self.hits_from(0)
    }

    /// The hits after the first `skip`, which are not visited.
    pub fn hits_from(&self, skip: u64) -> impl Iterator<Item = Result<Hit>> {
        self.walk(skip, false)
    }

    /// Among them, the first of each distinct line; and perhaps some others.
    pub(crate) fn representatives(&self) -> impl Iterator<Item = Result<Hit>> {
        self.walk(0, true)
    }

    fn walk(&self, mut skip: u64, once_each: bool) -> impl Iterator<Item = Result<Hit>> {
        self.found.iter().flat_map(move |found| {
            let walk = Walk::new(&found.nodes, found.event, skip, once_each);
            skip = skip.saturating_sub(count_of(&found.nodes, found.event.what));
            walk.map(|end| match self.occurrence {
                Some(length) => Ok(Hit { line: 0, bytes: end.bytes - length..end.bytes }),
                None => Ok(Hit {
                    line: end.newlines + 1,
                    bytes: line_start(&self.document, found.floor, end.bytes)?..end.bytes,
                }),
            })
        })
    }
}

impl std::fmt::Debug for Matches {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Matches").field("count", &self.count).finish_non_exhaustive()
    }
}
