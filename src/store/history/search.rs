//! Search over versions. Each distinct content is searched once, however many versions hold it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use crate::parallel::map_in_order;
use crate::search::{Budget, Limits, Matches, Query, search_all};
use crate::store::globs::glob_set;
use crate::store::layout::index::REMOVED;
use crate::store::read::candidates::Candidates;
use crate::store::read::listing::Paths;
use crate::store::{Selector, Snapshot};
use crate::{Document, Result};

/// The estimated memory of one content or path span, charged to a search's budget.
pub(super) const BYTES_PER_ITEM: u64 = 160;

/// Documents that a thread opens per batch. Larger batches have less overhead, but balance worse.
const OPENED_AT_ONCE: usize = 2048;

/// Which versions and paths to search. By default, all.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Scope {
    pub(crate) first: Option<Selector>,
    pub(crate) last: Option<Selector>,
    pub(crate) globs: Vec<String>,
}

impl Scope {
    /// Every document of every version.
    pub fn all() -> Self {
        Self::default()
    }

    /// Leaves out the versions before this one.
    pub fn since(self, version: Selector) -> Self {
        Self { first: Some(version), ..self }
    }

    /// Leaves out the versions after this one.
    pub fn until(self, version: Selector) -> Self {
        Self { last: Some(version), ..self }
    }

    /// Keeps only the paths that match this glob or another one given. One without a slash
    /// matches a name in any folder.
    pub fn glob(mut self, glob: impl Into<String>) -> Self {
        self.globs.push(glob.into());
        self
    }
}

/// The consecutive versions through which a path kept one content.
pub(in crate::store) struct PathSpan<T> {
    pub path: Arc<str>,
    /// Indexes into the scope's version numbers.
    pub versions: Range<usize>,
    pub content: T,
}

/// A scope, resolved to versions, paths and documents.
pub(crate) struct SearchTargets {
    /// The version numbers, ascending.
    pub(in crate::store) numbers: Vec<u64>,
    /// By path and then by version, each with its place among the documents.
    pub(in crate::store) path_spans: Vec<PathSpan<usize>>,
    /// The distinct contents in that order, so that each follows the one that it is an edit of.
    pub(in crate::store) documents: Vec<Document>,
}

/// One document of one version, with its hits.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Matched<'a> {
    /// The version's number.
    pub version: u64,
    /// The document's path.
    pub path: &'a str,
    /// Its hits.
    pub matches: &'a Matches,
}

/// The hits in a collection.
pub struct Results {
    pub(in crate::store) numbers: Vec<u64>,
    /// Those with hits, by path and then by version.
    pub(in crate::store) path_spans: Vec<PathSpan<Arc<Matches>>>,
    pub(super) limits: Arc<Limits>,
}

impl Snapshot {
    /// The number of hits in every document of every version in scope, without listing them.
    pub fn count(&self, query: &Query, scope: &Scope) -> Result<u64> {
        Ok(self.find_hits(query, scope, false)?.count())
    }

    /// The hits, ready to be listed.
    pub fn search(&self, query: &Query, scope: &Scope) -> Result<Results> {
        self.find_hits(query, scope, true)
    }

    fn find_hits(&self, query: &Query, scope: &Scope, lists: bool) -> Result<Results> {
        let budget = query.budget();
        Results::of(self.search_targets(query, scope, &budget)?, query, &budget, lists)
    }

    /// Leaves out the contents that the search index shows to have no match.
    pub(crate) fn search_targets(
        &self,
        query: &Query,
        scope: &Scope,
        budget: &Budget,
    ) -> Result<SearchTargets> {
        let numbers = self.numbers_in(scope)?;
        let mut places = HashMap::default();
        let mut ids = Vec::new();
        let mut documents = Vec::new();
        let place = |PathSpan { path, versions, content }| {
            let place = *places.entry(content).or_insert(ids.len());
            ids.extend((place == ids.len()).then_some(content));
            PathSpan { path, versions, content: place }
        };
        let path_spans =
            self.path_spans(&numbers, scope, self.candidates(query)?.as_ref(), budget)?;
        let path_spans = path_spans.into_iter().map(place).collect();
        let open = |&id: &u64| self.open(&self.listed_content(id)?.entry());
        let open_all = |ids: &[u64]| ids.iter().map(open).collect::<Result<Vec<_>>>();
        map_in_order(
            ids.chunks(OPENED_AT_ONCE),
            || open_all,
            |opened| budget.work(256 * opened.len() as u64).map(|()| documents.extend(opened)),
        )?;
        Ok(SearchTargets { numbers, path_spans, documents })
    }

    fn numbers_in(&self, scope: &Scope) -> Result<Vec<u64>> {
        let number = |version: &Option<Selector>, otherwise| {
            version.as_ref().map_or(Ok(otherwise), |v| self.version(v).map(|v| v.number))
        };
        let (first, last) = (number(&scope.first, 0)?, number(&scope.last, u64::MAX - 1)?);
        if first > last {
            return Err(crate::Error::ReversedRange { first, last });
        }
        let mut numbers = Vec::new();
        for layer in self.layers() {
            numbers.extend(layer.query(|index| index.numbers_in(first..last + 1))?);
        }
        Ok(numbers)
    }

    fn path_spans(
        &self,
        numbers: &[u64],
        scope: &Scope,
        candidates: Option<&Candidates>,
        budget: &Budget,
    ) -> Result<Vec<PathSpan<u64>>> {
        let (globs, mut path_spans) = (glob_set(&scope.globs)?, Vec::new());
        let mut paths = Paths::new(self, globs.as_ref().map_or("", |globs| &globs.prefix), "")?;
        let Some(&first) = numbers.first() else { return Ok(path_spans) };
        let looked_up = candidates.map(|candidates| self.paths_of(candidates)).transpose()?;
        let mut looked_up = looked_up.flatten().map(Vec::into_iter);
        let is_wanted =
            |id| id != REMOVED && candidates.is_none_or(|candidates| candidates.contains(id));
        while let Some(found) =
            looked_up.as_mut().map_or_else(|| paths.next(), |few| Ok(few.next()))?
        {
            budget.work(256)?;
            if globs.as_ref().is_some_and(|globs| !globs.is_match(&found.path)) {
                continue;
            }
            let mut changes = vec![(0, found.content_at(first)?.map_or(REMOVED, |(_, id)| id))];
            for &(layer, row) in &found.rows {
                for change in layer.query(|index| index.changes(row, first))? {
                    let (version, id) = change.map_err(|fault| layer.damaged(fault))?;
                    let index = numbers.partition_point(|&number| number < version);
                    if index == numbers.len() {
                        break;
                    }
                    changes.push((index, id));
                }
            }
            budget.take(BYTES_PER_ITEM * changes.len() as u64)?;
            changes.push((numbers.len(), REMOVED));
            let path: Arc<str> = found.path.into();
            let held =
                changes.windows(2).filter(|pair| is_wanted(pair[0].1) && pair[0].0 < pair[1].0);
            path_spans.extend(held.map(|pair| PathSpan {
                path: Arc::clone(&path),
                versions: pair[0].0..pair[1].0,
                content: pair[0].1,
            }));
        }
        Ok(path_spans)
    }
}

impl Results {
    /// Runs the search. Unless `lists` is set, the hits are only counted.
    pub(crate) fn of(
        targets: SearchTargets,
        query: &Query,
        budget: &Budget,
        lists: bool,
    ) -> Result<Self> {
        let SearchTargets { numbers, path_spans, documents } = targets;
        let mut found = vec![None; documents.len()];
        search_all(&documents, query, budget, lists, Vec::new, |job| {
            job.into_iter().for_each(|(number, matches)| found[number] = Some(Arc::new(matches)));
            Ok(())
        })?;
        let with_hits = |PathSpan { path, versions, content }: PathSpan<usize>| {
            Some(PathSpan { path, versions, content: found[content].clone()? })
        };
        let path_spans = path_spans.into_iter().filter_map(with_hits).collect();
        Ok(Self { numbers, path_spans, limits: budget.shared() })
    }

    /// The number of hits. A document counts once for each version that holds it.
    pub fn count(&self) -> u64 {
        let hits = |path_span: &PathSpan<Arc<Matches>>| {
            path_span.content.count().saturating_mul(path_span.versions.len() as u64)
        };
        self.path_spans.iter().map(hits).fold(0, u64::saturating_add)
    }

    /// The documents that have hits, by version and then by path.
    pub fn documents(&self) -> impl Iterator<Item = Matched<'_>> {
        self.documents_from(0)
    }

    pub(crate) fn documents_from(&self, first_version: u64) -> impl Iterator<Item = Matched<'_>> {
        let mut waiting: Vec<_> = self.path_spans.iter().collect();
        waiting.sort_by_key(|path_span| std::cmp::Reverse(path_span.versions.start));
        let mut present = BTreeMap::new();
        let first = self.numbers.partition_point(|&number| number < first_version);
        (first..self.numbers.len()).flat_map(move |index| {
            while let Some(path_span) =
                waiting.pop_if(|path_span| path_span.versions.start <= index)
            {
                present.insert(&*path_span.path, path_span);
            }
            present.retain(|_, path_span| index < path_span.versions.end);
            let matched = present.iter().map(|(path, path_span)| Matched {
                version: self.numbers[index],
                path,
                matches: &path_span.content,
            });
            matched.collect::<Vec<_>>()
        })
    }
}

crate::debug::brief_debug!(Results, |it| count: it.count());
