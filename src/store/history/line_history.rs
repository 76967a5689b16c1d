//! When each matching line came, and when it went.
//!
//! The hits of each document are folded into the histories at once and then dropped, so the memory
//! follows the distinct lines, and not the hits.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use foldhash::HashMap;

use super::search::{BYTES_PER_ITEM, PathSpan, SearchTargets};
use crate::search::{Budget, DistinctLines, Hit, LineVisitor, Matches, Query, Sink, search_all};
use crate::store::{Results, Scope, Snapshot};
use crate::{Document, Result};

/// When a line was in a document.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LineHistory<'a> {
    /// The document's path.
    pub path: &'a str,
    /// The spans of versions that hold the line. A removed version does not break a span.
    pub versions: Vec<RangeInclusive<u64>>,
    /// The document in the first of those versions.
    pub document: &'a Document,
    /// The line's first place in that document.
    pub first: Hit,
}

/// One line of one path.
struct Line {
    /// The first span that holds it, and where.
    path_span: usize,
    first: Hit,
    /// Indexes into the scope's version numbers, in any order until the line is finished.
    spans: Vec<Range<usize>>,
}

impl Line {
    /// Returns the bytes of memory added.
    fn add_span(&mut self, span: Range<usize>) -> u64 {
        match self.spans.last_mut() {
            Some(last) if last.start <= span.start && span.start <= last.end => {
                last.end = last.end.max(span.end);
                0
            }
            _ => {
                self.spans.push(span);
                size_of::<Range<usize>>() as u64
            }
        }
    }

    fn history<'a>(
        &self,
        numbers: &[u64],
        path: &'a str,
        document: &'a Document,
    ) -> LineHistory<'a> {
        let versions = self.spans.iter().map(|span| numbers[span.start]..=numbers[span.end - 1]);
        LineHistory { path, versions: versions.collect(), document, first: self.first.clone() }
    }
}

/// The lines found so far, by the first span of their path and the number of their text.
#[derive(Default)]
struct Fold {
    texts: DistinctLines,
    lines: HashMap<(usize, u32), Line>,
    memory: u64,
}

/// A span's number, that of the first span of its path, and its versions.
type Holder = (usize, usize, Range<usize>);

impl Fold {
    fn add_line(
        &mut self,
        key: (usize, u32),
        path_span: usize,
        hit: &Hit,
        span: Range<usize>,
    ) -> u64 {
        let mut memory = 0;
        let line = self.lines.entry(key).or_insert_with(|| {
            memory += BYTES_PER_ITEM;
            Line { path_span, first: hit.clone(), spans: Vec::new() }
        });
        if path_span < line.path_span {
            (line.path_span, line.first) = (path_span, hit.clone());
        }
        memory + line.add_span(span)
    }

    fn add(
        &mut self,
        matches: &Matches,
        text: Option<&[u8]>,
        holders: &[Holder],
        budget: &Budget,
    ) -> Result<()> {
        let mut texts = std::mem::take(&mut self.texts);
        let added =
            texts.visit(matches, text, budget, &mut DocumentFold { fold: self, holders, budget });
        self.texts = texts;
        added
    }

    fn absorb(&mut self, other: Self, budget: &Budget) -> Result<()> {
        let numbers = self.texts.absorb(other.texts, budget)?;
        budget.give_back(other.memory);
        let before = self.memory;
        for ((path, number), Line { path_span, first, spans }) in other.lines {
            for span in spans {
                self.memory +=
                    self.add_line((path, numbers[number as usize]), path_span, &first, span);
            }
        }
        budget.take(self.memory - before)
    }

    /// By path, and then in order of first appearance.
    fn finish(self, budget: &Budget) -> Vec<Line> {
        budget.give_back(self.texts.memory);
        let mut lines = Vec::from_iter(self.lines.into_values());
        lines.sort_unstable_by_key(|line| (line.path_span, line.first.bytes.start));
        for line in &mut lines {
            let mut spans = std::mem::take(&mut line.spans);
            spans.sort_unstable_by_key(|span| span.start);
            spans.into_iter().for_each(|span| _ = line.add_span(span));
        }
        lines
    }
}

/// Folds the lines of one document, for each span that holds it.
struct DocumentFold<'a> {
    fold: &'a mut Fold,
    holders: &'a [Holder],
    budget: &'a Budget,
}

impl DocumentFold<'_> {
    /// Charges the budget for visiting one line, which allocated `memory` bytes.
    fn charge(&mut self, memory: u64) -> Result<()> {
        self.fold.memory += memory;
        self.budget.work(self.holders.len() as u64)?;
        if memory > 0 { self.budget.take(memory) } else { Ok(()) }
    }
}

impl LineVisitor for DocumentFold<'_> {
    fn visit(&mut self, number: u32, hit: &Hit) -> Result<()> {
        let add = |(path_span, path, versions): &Holder| {
            self.fold.add_line((*path, number), *path_span, hit, versions.clone())
        };
        let memory = self.holders.iter().map(add).sum();
        self.charge(memory)
    }

    /// A hit's position is needed only where its line first appears in a path.
    fn visit_unplaced(&mut self, number: u32) -> Result<bool> {
        let lines = &mut self.fold.lines;
        let has_appeared = |(path_span, path, _): &Holder| {
            lines.get(&(*path, number)).is_some_and(|line| line.path_span <= *path_span)
        };
        if !self.holders.iter().all(has_appeared) {
            return Ok(false);
        }
        let mut memory = 0;
        for (_, path, versions) in self.holders {
            memory +=
                lines.get_mut(&(*path, number)).map_or(0, |line| line.add_span(versions.clone()));
        }
        self.charge(memory).map(|()| true)
    }
}

/// Folds the documents of one thread's job.
struct JobFold<'a> {
    /// For each document, the spans that hold it.
    holders: &'a [Vec<Holder>],
    fold: Fold,
}

impl Sink for JobFold<'_> {
    const KEEPS_MATCHES: bool = false;

    fn add(
        &mut self,
        number: usize,
        matches: Matches,
        text: Option<&[u8]>,
        budget: &Budget,
    ) -> Result<()> {
        self.fold.add(&matches, text, &self.holders[number], budget)
    }

    fn end_job(&mut self) {
        self.fold.texts.forget_rules();
    }
}

/// Each distinct matching line of each path, with the versions that hold it.
pub struct LineHistories {
    targets: SearchTargets,
    lines: Vec<Line>,
    pub(crate) memory: u64,
}

impl LineHistories {
    /// The lines by path, and then in order of first appearance.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = LineHistory<'_>> {
        self.iter_from(0)
    }

    pub(crate) fn iter_from(&self, first: usize) -> impl ExactSizeIterator<Item = LineHistory<'_>> {
        let SearchTargets { numbers, path_spans, documents } = &self.targets;
        self.lines.get(first..).unwrap_or_default().iter().map(move |line| {
            let path_span = &path_spans[line.path_span];
            line.history(numbers, &path_span.path, &documents[path_span.content])
        })
    }

    pub(crate) fn of(targets: SearchTargets, query: &Query, budget: &Budget) -> Result<Self> {
        let (mut holders, mut path) = (vec![Vec::new(); targets.documents.len()], 0);
        for (number, path_span) in targets.path_spans.iter().enumerate() {
            path = if targets.path_spans[path].path == path_span.path { path } else { number };
            holders[path_span.content].push((number, path, path_span.versions.clone()));
        }
        let (mut all, holders) = (Fold::default(), &holders);
        let new_job = || JobFold { holders, fold: Fold::default() };
        search_all(&targets.documents, &query.for_history(), budget, true, new_job, |job| {
            all.absorb(job.fold, budget)
        })?;
        let lines = all.finish(budget);
        Ok(Self { targets, lines, memory: budget.used() })
    }
}

crate::debug::brief_debug!(LineHistories, |it| lines: it.lines.len());

impl Snapshot {
    /// What [`Results::history`] gives, without holding all the hits at once.
    pub fn line_histories(&self, query: &Query, scope: &Scope) -> Result<LineHistories> {
        let budget = query.budget();
        LineHistories::of(self.search_targets(query, scope, &budget)?, query, &budget)
    }
}

impl Results {
    /// Each distinct matching line of each path, with the versions that hold it: by path, and then
    /// in order of first appearance. Occurrences all count as the same line.
    pub fn history(&self) -> impl Iterator<Item = Result<LineHistory<'_>>> {
        self.path_spans.chunk_by(|a, b| a.path == b.path).flat_map(|path_spans| {
            let (lines, failure) = match self.history_of(path_spans) {
                Ok(lines) => (lines, None),
                Err(error) => (Vec::new(), Some(Err(error))),
            };
            lines.into_iter().map(Ok).chain(failure)
        })
    }

    fn history_of<'a>(
        &self,
        path_spans: &'a [PathSpan<Arc<Matches>>],
    ) -> Result<Vec<LineHistory<'a>>> {
        let (mut fold, budget) = (Fold::default(), Budget::within(Arc::clone(&self.limits)));
        for (number, path_span) in path_spans.iter().enumerate() {
            fold.add(
                &path_span.content,
                None,
                &[(number, 0, path_span.versions.clone())],
                &budget,
            )?;
        }
        budget.give_back(fold.memory);
        let history = |line: &Line| {
            let path_span = &path_spans[line.path_span];
            line.history(&self.numbers, &path_span.path, path_span.content.document())
        };
        Ok(fold.finish(&budget).iter().map(history).collect())
    }
}
