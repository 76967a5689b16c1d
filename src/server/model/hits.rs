//! Search results as JSON, for the service and the command line.

use std::ops::Range;

use serde::Serialize;
use utoipa::ToSchema;

use super::{Stamp, Stamps};
use crate::search::{Decoding, read_decoded};
use crate::search::{Hit, Query};
use crate::store::{LineHistory, Matched};
use crate::{Document, Result};

/// Bytes of a long line searched for the match to show. More finds later matches, at more memory.
const MAX_SEARCHED_BYTES: u64 = 16 << 20;
/// The most matches reported for one line, which bounds the size of a hit.
const MAX_HIGHLIGHTS: usize = 100;

/// A document, and how it is decoded if it is.
type Source<'a> = (&'a Document, Option<Decoding>);

/// A line, or a part of a long one.
#[derive(Serialize, ToSchema)]
pub(crate) struct Snippet {
    /// The line's number, from 1.
    pub line: u64,
    /// Where in the document `text` starts; or, if it had to be decoded, the line.
    pub text_offset: u64,
    /// Bytes that are not UTF-8 show as U+FFFD.
    pub text: String,
    /// Whether `text` is only a part of the line.
    pub truncated: bool,
    /// The first 100 matches, each as a start and an end in the UTF-8 of `text`.
    pub matches: Vec<[usize; 2]>,
}

impl Snippet {
    /// At most `longest` bytes, from a little before the first match.
    fn of(
        query: Option<&Query>,
        (document, decoding): Source<'_>,
        line: u64,
        range: Range<u64>,
        longest: u64,
    ) -> Result<Self> {
        let wanted = if query.is_some() { MAX_SEARCHED_BYTES } else { longest + 4 };
        let stored = document.to_vec(range.start..range.end.min(range.start + wanted))?;
        let bytes = decoding.map_or(stored.as_slice().into(), |decoding| decoding.decode(&stored));
        let found: Vec<_> =
            query.iter().flat_map(|query| query.find_in(&bytes)).take(MAX_HIGHLIGHTS).collect();
        let (longest, first) = (longest as usize, found.first().map_or(0, |found| found.start));
        let start = first.saturating_sub(longest / 4).min(bytes.len().saturating_sub(longest));
        let start = if query.is_some() { start } else { 0 };
        // Neither end may fall inside a character.
        let edge = |at: usize| {
            (at.saturating_sub(3)..=at)
                .rfind(|&at| bytes.get(at).is_none_or(|byte| byte & 0xC0 != 0x80))
                .unwrap_or(at)
        };
        let (start, end) = (edge(start), edge(bytes.len().min(start + longest)));
        let mut text = String::new();
        let mut matches = Vec::new();
        let mut copied = start;
        for found in found.iter().filter(|found| found.start < end && !found.is_empty()) {
            matches.push([found.start, found.end.min(end)].map(|until| {
                text +=
                    &String::from_utf8_lossy(&bytes[std::mem::replace(&mut copied, until)..until]);
                text.len()
            }));
        }
        text += &String::from_utf8_lossy(&bytes[copied..end]);
        let truncated =
            end - start < bytes.len() || (stored.len() as u64) < range.end - range.start;
        let text_offset = range.start + if *bytes == *stored { start as u64 } else { 0 };
        Ok(Self { line, text_offset, text, truncated, matches })
    }
}

/// A matching line, or an occurrence.
#[derive(Default, Serialize, ToSchema)]
pub(crate) struct HitInfo {
    /// In a history, the first version that holds the line.
    pub version: u64,
    pub path: String,
    /// Where in the document the line, or the occurrence, starts.
    pub offset: u64,
    /// Its length, without a line's newline.
    pub length: u64,
    /// For a motif, the name of its record.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<String>,
    /// For a motif, the number of its first base in that record, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<u64>,
    /// Absent for an occurrence.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snippet: Option<Snippet>,
    /// The lines of context, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub context: Vec<Snippet>,
    /// In a history, the first and last version of each span that holds the line.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub versions: Vec<[u64; 2]>,
    /// How many spans `max_spans` has left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub more_spans: Option<u64>,
    /// With `dates`, the label of `version`, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// With `dates`, its time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<String>,
    /// With `dates`, the first and last version of each of `versions`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub dates: Vec<[Stamp; 2]>,
    /// With `only_matching`, the texts that match in the line.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub texts: Vec<String>,
}

impl HitInfo {
    pub fn add_dates(&mut self, stamps: &mut Stamps<'_>) -> Result<()> {
        Stamp { label: self.label, time: self.time, .. } = stamps.of(self.version)?;
        for &[first, last] in &self.versions {
            self.dates.push([stamps.of(first)?, stamps.of(last)?]);
        }
        Ok(())
    }

    pub fn keep_spans(&mut self, most: usize) {
        let more = self.versions.len().saturating_sub(most);
        self.more_spans = (more > 0).then_some(more as u64);
        self.versions.truncate(most);
    }

    /// Gives the first 100 matches of the line, each cut to `longest` bytes.
    pub fn add_texts(
        &mut self,
        query: &Query,
        (document, decoding): Source<'_>,
        longest: u64,
    ) -> Result<()> {
        let place = self.offset..self.offset + self.length.min(MAX_SEARCHED_BYTES);
        let line = read_decoded(document, decoding, place)?;
        let found = query.find_in(&line).filter(|found| !found.is_empty()).take(MAX_HIGHLIGHTS);
        let text = |at: Range<usize>| &line[at.start..at.end.min(at.start + longest as usize)];
        self.texts = found.map(|at| String::from_utf8_lossy(text(at)).into_owned()).collect();
        Ok(())
    }

    fn new(
        query: &Query,
        (version, path, source): (u64, &str, Source<'_>),
        hit: &Hit,
        longest: u64,
    ) -> Result<Self> {
        let snippet = query
            .is_for_lines()
            .then(|| Snippet::of(Some(query), source, hit.line, hit.bytes.clone(), longest));
        let (offset, length) = (hit.bytes.start, hit.bytes.end - hit.bytes.start);
        Ok(Self {
            version,
            path: path.to_owned(),
            offset,
            length,
            record: hit.locus.as_ref().map(|locus| locus.record.to_string()),
            position: hit.locus.as_ref().map(|locus| locus.position),
            snippet: snippet.transpose()?,
            ..Self::default()
        })
    }

    pub fn of(
        query: &Query,
        matched: Matched<'_>,
        hit: &Hit,
        (before, after): (u64, u64),
        longest: u64,
    ) -> Result<Self> {
        let source = (matched.matches.document(), matched.matches.decoding());
        let mut info = Self::new(query, (matched.version, matched.path, source), hit, longest)?;
        let lines = hit.line.saturating_sub(before).max(1)..=hit.line.saturating_add(after);
        for line in lines.filter(|&line| line != hit.line && query.is_for_lines()) {
            let Some(range) = matched.matches.line_bytes(line)? else { break };
            info.context.push(Snippet::of(None, source, line, range, longest)?);
        }
        Ok(info)
    }

    pub fn of_history(query: &Query, line: &LineHistory<'_>, longest: u64) -> Result<Self> {
        let versions: Vec<_> =
            line.versions.iter().map(|span| [*span.start(), *span.end()]).collect();
        let first = versions.first().map_or(0, |span| span[0]);
        let source = (line.document, query.decoding_of(line.document)?);
        Ok(Self { versions, ..Self::new(query, (first, line.path, source), &line.first, longest)? })
    }
}
