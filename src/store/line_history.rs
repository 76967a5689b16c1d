//! When each matching line came, and when it went.

use std::sync::Arc;

use foldhash::HashMap;

use super::Results;
use super::search::{BYTES_PER_ITEM, Stay};
use crate::search::{Hit, Matches};
use crate::{Document, Result};

/// When a line was in a document.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LineHistory<'a> {
    /// The document's path.
    pub path: &'a str,
    /// The spans of versions that hold the line. A removed version does not break a span.
    pub versions: Vec<std::ops::RangeInclusive<u64>>,
    /// The document in the first of those versions.
    pub document: &'a Document,
    /// The line's first place in that document.
    pub first: Hit,
}

impl Results {
    /// Each distinct matching line of each path, with the versions that hold it: by path, and then
    /// in order of first appearance. Occurrences all count as the same line.
    pub fn history(&self) -> impl Iterator<Item = Result<LineHistory<'_>>> {
        self.stays.chunk_by(|a, b| a.path == b.path).flat_map(|stays| {
            let (lines, failure) = match self.history_of(stays) {
                Ok(lines) => (lines, None),
                Err(error) => (Vec::new(), Some(Err(error))),
            };
            lines.into_iter().map(Ok).chain(failure)
        })
    }

    fn history_of<'a>(&self, stays: &'a [Stay<Arc<Matches>>]) -> Result<Vec<LineHistory<'a>>> {
        let (mut lines, mut known, mut memory) =
            (Vec::<(LineHistory<'a>, usize)>::new(), HashMap::default(), 0);
        for Stay { path, versions, content } in stays {
            let (document, span) =
                (content.document(), self.numbers[versions.start]..=self.numbers[versions.end - 1]);
            for hit in content.representatives() {
                let hit = hit?;
                let length = hit.bytes.end - hit.bytes.start;
                self.budget.work(64 + length / 16)?;
                self.budget.take(length + BYTES_PER_ITEM)?;
                let index =
                    *known.entry(document.to_vec(hit.bytes.clone())?).or_insert(lines.len());
                let Some((line, end)) = lines.get_mut(index) else {
                    memory += length + BYTES_PER_ITEM;
                    lines.push((
                        LineHistory { path, versions: vec![span.clone()], document, first: hit },
                        versions.end,
                    ));
                    continue;
                };
                self.budget.give_back(length + BYTES_PER_ITEM);
                match line.versions.last_mut() {
                    Some(last) if *end >= versions.start => *last = *last.start()..=*span.end(),
                    _ => line.versions.push(span.clone()),
                }
                *end = versions.end;
            }
        }
        self.budget.give_back(memory);
        Ok(lines.into_iter().map(|(line, _)| line).collect())
    }
}
