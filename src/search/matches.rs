//! The hits in one document.

use std::ops::Range;
use std::sync::Arc;

use super::events::{Event, Nodes, Walk, count_of};
use super::query::Pattern;
use super::scan::hit_ends;
use super::{Query, motif};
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
    /// For a motif, where it is in its sequence.
    pub locus: Option<Locus>,
}

/// A place in a FASTA document, as a region names it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Locus {
    /// The record's name.
    pub record: Arc<str>,
    /// The number of a base, from 1.
    pub position: u64,
}

#[derive(Clone)]
pub(super) enum Hits {
    /// One hit, or a symbol with the nodes that tell where its hits are.
    Event(Event, Option<Arc<Nodes>>),
    /// Plain text that is searched again to list them.
    Stretch {
        start: Extent,
        length: usize,
        count: u64,
    },
    Bases(motif::Stretch),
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
    /// Known only to a search for a motif.
    pub(crate) is_fasta: bool,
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
        Self {
            document,
            pattern: query.pattern.clone(),
            count: 0,
            found: Vec::new(),
            is_fasta: false,
        }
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
            let (count, skipped) = (found.hits.count(), skip);
            skip = skip.saturating_sub(count);
            let hits = (skipped < count).then(|| self.hits_of(found, skipped, once_each));
            hits.map(|hits| hits.unwrap_or_else(|error| Box::new(std::iter::once(Err(error)))))
                .into_iter()
                .flatten()
        })
    }

    fn hits_of<'a>(&'a self, found: &'a Found, skip: u64, once_each: bool) -> Result<Listed<'a>> {
        let ending_at = move |end: Extent| {
            let (line, start) = match self.pattern.literal() {
                Some(literal) => (0, end.bytes - literal.len() as u64),
                None => (end.newlines + 1, line_start(&self.document, found.floor, end.bytes)?),
            };
            Ok(Hit { line, bytes: start..end.bytes, locus: None })
        };
        Ok(match found.hits {
            Hits::Event(event, None) => Box::new(std::iter::once(ending_at(event.at))),
            Hits::Event(event, Some(ref nodes)) => {
                Box::new(Walk::new(nodes, event, skip, once_each).map(ending_at))
            }
            Hits::Stretch { start, length, .. } => {
                let text = self.document.to_vec(start.bytes..start.bytes + length as u64)?;
                let (_, ends) = hit_ends(&self.pattern, &text, usize::MAX);
                Box::new(
                    ends.into_iter().skip(skip as usize).map(move |end| ending_at(start + end)),
                )
            }
            Hits::Bases(ref stretch) => {
                let hits = self.pattern.literal().map(|motif| stretch.hits(motif, &self.document));
                Box::new(hits.transpose()?.into_iter().flatten().skip(skip as usize).map(Ok))
            }
        })
    }
}

type Listed<'a> = Box<dyn Iterator<Item = Result<Hit>> + Send + Sync + 'a>;

impl Hits {
    fn count(&self) -> u64 {
        match self {
            Self::Event(event, nodes) => {
                nodes.as_ref().map_or(1, |nodes| count_of(nodes, event.what))
            }
            Self::Stretch { count, .. } => *count,
            Self::Bases(stretch) => stretch.count,
        }
    }
}

impl std::fmt::Debug for Matches {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Matches").field("count", &self.count).finish_non_exhaustive()
    }
}
