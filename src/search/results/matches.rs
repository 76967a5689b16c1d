//! The hits in one document.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::bases;
use super::events::{Event, Nodes, Walk, count_of};
use super::hit::Hit;
use crate::extent::Extent;
use crate::search::Query;
use crate::search::query::encoding::Decoding;
use crate::search::query::literal::Literal;
use crate::search::query::pattern::Pattern;
use crate::{Document, Error, Result};

#[derive(Clone)]
pub(in crate::search) enum Hits {
    /// One hit, or a symbol with the nodes that tell where its hits are.
    Event(Event, Option<Arc<Nodes>>),
    /// Plain text with too many hits to keep. It is searched again to list them.
    Stretch {
        start: Extent,
        length: usize,
        count: u64,
    },
    Bases(bases::Stretch),
    /// In a document that had to be decoded.
    Listed(Arc<[Hit]>),
}

type ChunkStart = (u64, u64);

/// A hit, or a part of the document that has some.
#[derive(Clone)]
pub(in crate::search) struct Found {
    pub hits: Hits,
    /// The start of the archive's document that holds these hits. No line begins before it.
    pub floor: u64,
}

/// The hits in one document. They take memory in proportion to the archive, not to their number.
#[derive(Clone)]
pub struct Matches {
    document: Document,
    pattern: Pattern,
    pub(in crate::search) count: u64,
    pub(in crate::search) found: Vec<Found>,
    /// If the document was decoded: how, and the line and byte at which each chunk starts.
    pub(in crate::search) decoded: Option<(Decoding, Arc<[ChunkStart]>)>,
    /// Set only by a search for a motif.
    pub(crate) is_fasta: bool,
}

/// The start of the line that ends at `end`, at the earliest `floor`.
pub(in crate::search) fn line_start(document: &Document, floor: u64, end: u64) -> Result<u64> {
    // Most lines are short, and reading them is quicker than counting newlines.
    let (mut buffer, mut near) = ([0; 256], end);
    for length in [48, buffer.len() as u64] {
        let before = &mut buffer[..length.min(near - floor) as usize];
        near -= before.len() as u64;
        document.read_exact_at(near, before)?;
        match memchr::memrchr(b'\n', before) {
            Some(newline) => return Ok(near + newline as u64 + 1),
            None if near == floor => return Ok(floor),
            None => {}
        }
    }
    Ok(document.start_of_line_at(near)?.clamp(floor, near))
}

impl Matches {
    pub(in crate::search) fn new(document: Document, query: &Query) -> Self {
        Self {
            document,
            pattern: query.pattern.clone(),
            count: 0,
            found: Vec::new(),
            decoded: None,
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
    pub fn hits_from(&self, mut skip: u64) -> impl Iterator<Item = Result<Hit>> {
        self.found.iter().flat_map(move |found| {
            let (count, skipped) = (found.hits.count(), skip);
            skip = skip.saturating_sub(count);
            let hits = (skipped < count).then(|| self.hits_of(found, skipped, None));
            hits.map(|hits| hits.unwrap_or_else(|error| Box::new(std::iter::once(Err(error)))))
                .into_iter()
                .flatten()
        })
    }

    pub(in crate::search) fn hit_of_length(&self, end: Extent, length: u64) -> Hit {
        let line = if self.pattern.literal().is_some() { 0 } else { end.newlines + 1 };
        Hit { line, bytes: end.bytes - length..end.bytes, locus: None }
    }

    /// `before` is text that ends where the hit does, and starts a line.
    fn hit_after(&self, end: Extent, before: &[u8]) -> Hit {
        let line = || before.len() - memchr::memrchr(b'\n', before).map_or(0, |at| at + 1);
        self.hit_of_length(end, self.pattern.literal().map_or_else(line, Literal::len) as u64)
    }

    pub(in crate::search) fn is_of_lines(&self) -> bool {
        self.pattern.literal().is_none()
    }

    /// `text` is the whole document, if already in memory.
    pub(in crate::search) fn hit_ending_at(
        &self,
        end: Extent,
        floor: u64,
        text: Option<&[u8]>,
    ) -> Result<Hit> {
        Ok(match (text, self.pattern.literal()) {
            (Some(text), _) => self.hit_after(end, &text[floor as usize..end.bytes as usize]),
            (None, Some(_)) => self.hit_after(end, &[]),
            (None, None) => {
                self.hit_of_length(end, end.bytes - line_start(&self.document, floor, end.bytes)?)
            }
        })
    }

    pub(in crate::search) fn hits_of<'a>(
        &'a self,
        found: &'a Found,
        skip: u64,
        text: Option<&'a [u8]>,
    ) -> Result<Listed<'a>> {
        let ending_at = move |end| self.hit_ending_at(end, found.floor, text);
        Ok(match found.hits {
            Hits::Event(event, None) => Box::new(std::iter::once(ending_at(event.at))),
            Hits::Event(event, Some(ref nodes)) => {
                Box::new(Walk::new(nodes, event, skip, false).map(ending_at))
            }
            Hits::Stretch { start, length, .. } => {
                let text = match text {
                    Some(text) => Cow::Borrowed(&text[start.bytes as usize..][..length]),
                    None => self.document.to_vec(start.bytes..start.bytes + length as u64)?.into(),
                };
                let (_, ends) = hit_ends(&self.pattern, &text, usize::MAX);
                let hit =
                    move |end: Extent| Ok(self.hit_after(start + end, &text[..end.bytes as usize]));
                Box::new(ends.into_iter().skip(skip as usize).map(hit))
            }
            Hits::Listed(ref hits) => Box::new(hits.iter().skip(skip as usize).cloned().map(Ok)),
            Hits::Bases(ref stretch) => {
                let hits = self.pattern.literal().map(|motif| stretch.hits(motif, &self.document));
                Box::new(hits.transpose()?.into_iter().flatten().skip(skip as usize).map(Ok))
            }
        })
    }

    /// The byte range of a line without its line end, or none past the last line.
    pub fn line_bytes(&self, line: u64) -> Result<Option<Range<u64>>> {
        let document = self.document();
        if let Some((decoding, chunk_starts)) = &self.decoded {
            let Some(&(first, start)) =
                chunk_starts[..chunk_starts.partition_point(|chunk| chunk.0 <= line)].last()
            else {
                return Ok(None);
            };
            let chunk = decoding.chunk(document, None, start, None)?;
            return Ok(decoding
                .lines(&chunk, start)
                .nth(usize::try_from(line - first).unwrap_or(usize::MAX)));
        }
        let range = match document.line_range(line, line) {
            Err(Error::NoSuchLine { .. }) => return Ok(None),
            range => range?,
        };
        let is_ended = document.extract(range.end - 1, range.end - 1)? == b"\n";
        Ok(Some(range.start..range.end - u64::from(is_ended)))
    }

    pub(crate) fn decoding(&self) -> Option<Decoding> {
        self.decoded.as_ref().map(|(decoding, _)| *decoding)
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
            Self::Listed(hits) => hits.len() as u64,
        }
    }
}

crate::debug::brief_debug!(Matches, |it| count: it.count);

impl Query {
    /// The text of a hit's line as it was searched: without a byte-order mark, and turned into
    /// UTF-8 if the document is in another encoding.
    pub fn text_of(&self, document: &Document, hit: &Hit) -> Result<Vec<u8>> {
        read_decoded(document, self.decoding_of(document)?, hit.bytes.clone())
    }
}

/// A range of a document as it is searched.
pub(crate) fn read_decoded(
    document: &Document,
    decoding: Option<Decoding>,
    range: Range<u64>,
) -> Result<Vec<u8>> {
    let stored = document.to_vec(range)?;
    Ok(match decoding {
        Some(decoding) => decoding.decode(&stored).into_owned(),
        None => stored,
    })
}

/// Counts the hits in `text`, and returns the ends of the first `most` as extents from its start.
pub(in crate::search) fn hit_ends(
    pattern: &Pattern,
    text: &[u8],
    most: usize,
) -> (u64, Vec<Extent>) {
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
