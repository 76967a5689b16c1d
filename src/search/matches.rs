//! The hits in one document.

use std::ops::Range;
use std::sync::Arc;

use super::Query;
use super::events::{Event, Nodes, Walk, count_of};
use super::query::Pattern;
use super::scan::hit_ends;
use crate::grammar::Extent;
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

#[derive(Clone)]
pub(super) enum Hits {
    /// One hit, or a symbol with the nodes that tell where its hits are.
    Event(Event, Option<Arc<Nodes>>),
    /// Plain text that is searched again to list them.
    Stretch { start: Extent, length: usize, count: u64 },
}

/// A hit, or a part of the document that has some.
#[derive(Clone)]
pub(super) struct Found {
    pub hits: Hits,
    /// No line reaches back past here, where a document of the archive starts.
    pub floor: u64,
}

/// The hits in one document. They take memory in proportion to the archive, not to their number.
#[derive(Clone)]
pub struct Matches {
    document: Document,
    pattern: Pattern,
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
        Self { document, pattern: query.pattern.clone(), count: 0, found: Vec::new() }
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
            self.ends(&found.hits, &mut skip, once_each).map(|end| {
                let end = end?;
                Ok(match &self.pattern {
                    Pattern::Occurrences(literal) => {
                        Hit { line: 0, bytes: end.bytes - literal.len() as u64..end.bytes }
                    }
                    Pattern::Lines(_) => Hit {
                        line: end.newlines + 1,
                        bytes: line_start(&self.document, found.floor, end.bytes)?..end.bytes,
                    },
                })
            })
        })
    }

    /// Where the hits after the first `skip` end. Takes those that it passes over off `skip`.
    fn ends<'a>(&'a self, hits: &'a Hits, skip: &mut u64, once_each: bool) -> Ends<'a> {
        let count = match hits {
            Hits::Event(event, nodes) => {
                nodes.as_ref().map_or(1, |nodes| count_of(nodes, event.what))
            }
            Hits::Stretch { count, .. } => *count,
        };
        let skipped = std::mem::replace(skip, skip.saturating_sub(count));
        match *hits {
            _ if skipped >= count => Box::new(std::iter::empty()),
            Hits::Event(event, None) => Box::new(std::iter::once(Ok(event.at))),
            Hits::Event(event, Some(ref nodes)) => {
                Box::new(Walk::new(nodes, event, skipped, once_each).map(Ok))
            }
            Hits::Stretch { start, length, .. } => {
                match self.document.to_vec(start.bytes..start.bytes + length as u64) {
                    Err(error) => Box::new(std::iter::once(Err(error))),
                    Ok(mut text) => {
                        let (_, ends) = hit_ends(&self.pattern, &mut text, usize::MAX);
                        Box::new(
                            ends.into_iter().skip(skipped as usize).map(move |end| Ok(start + end)),
                        )
                    }
                }
            }
        }
    }
}

type Ends<'a> = Box<dyn Iterator<Item = Result<Extent>> + Send + Sync + 'a>;

impl std::fmt::Debug for Matches {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Matches").field("count", &self.count).finish_non_exhaustive()
    }
}
