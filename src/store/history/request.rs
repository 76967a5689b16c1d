//! A search with all its options, as the command, the server and Python take it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::line_history::LineHistories;
use super::search::{PathSpan, Results, Scope, SearchTargets};
use crate::search::{Budget, Query};
use crate::store::Snapshot;
use crate::store::globs::glob_set;
use crate::{Document, Result};

/// Documents sampled for a hint. More miss fewer causes, but slow a search that finds nothing.
const SAMPLED_DOCUMENTS: usize = 512;

/// All that decides what a search finds, and what it may cost. Start from [`Default`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SearchRequest {
    /// A regular expression in the syntax of ripgrep, which each line is matched against.
    pub pattern: Vec<u8>,
    /// Takes the pattern as a literal.
    pub fixed: bool,
    /// Ignores letter case.
    pub ignore_case: bool,
    /// Finds [every occurrence](Query::occurrences) of a literal, and not lines.
    pub offsets: bool,
    /// Finds the pattern [in FASTA sequences](Query::motif), across their line breaks.
    pub fasta: bool,
    /// Lets `$` match [before a CR LF](Query::crlf).
    pub crlf: bool,
    /// The [encoding](Query::encoding) of documents that have no byte-order mark.
    pub encoding: Option<String>,
    /// Gives each distinct line of a path once, with the versions that hold it.
    pub history: bool,
    /// Counts the hits of each document, which then cannot be listed.
    pub count: bool,
    /// Does without the search index.
    pub no_index: bool,
    /// The versions and paths.
    pub scope: Scope,
    /// Fails a search that takes longer.
    pub timeout: Option<Duration>,
    /// Fails a search whose tables would take more bytes.
    pub memory: Option<u64>,
}

/// What a [`SearchRequest`] finds.
#[derive(Debug)]
pub enum Found {
    /// The hits of each document in each version.
    Hits(Results),
    /// The distinct lines, if it asked for their `history`.
    Lines(LineHistories),
}

impl Found {
    /// The number of hits, or of distinct lines.
    pub fn count(&self) -> u64 {
        match self {
            Self::Hits(results) => results.count(),
            Self::Lines(lines) => lines.iter().len() as u64,
        }
    }
}

#[derive(Clone)]
pub(crate) enum Corpus<'a> {
    Collection(&'a Snapshot),
    /// An archive's text under this path, as version 1.
    Document(&'a str, Document),
}

/// One run of a request. Its time and memory count from when it is made.
pub struct Search<'a> {
    request: &'a SearchRequest,
    corpus: Corpus<'a>,
    query: Query,
    pub(crate) budget: Budget,
    /// Some of the documents that were searched, evenly spread.
    sample: Vec<Document>,
}

impl SearchRequest {
    /// Compiles the pattern, for a search of this state of a collection.
    pub fn prepare<'a>(&'a self, snapshot: &'a Snapshot) -> Result<Search<'a>> {
        self.prepare_for(Corpus::Collection(snapshot), None)
    }

    /// The search fails soon after `cancelled` is set.
    pub(crate) fn prepare_for<'a>(
        &'a self,
        corpus: Corpus<'a>,
        cancelled: Option<Arc<AtomicBool>>,
    ) -> Result<Search<'a>> {
        let mut query = match self.fasta {
            true => Query::motif(&self.pattern, self.ignore_case)?,
            false => Query::new(&self.pattern, self.fixed, self.ignore_case, self.offsets)?,
        };
        query = if self.crlf { query.crlf()? } else { query };
        query = self.encoding.as_deref().into_iter().try_fold(query, Query::encoding)?;
        query = if self.no_index { query.no_index() } else { query };
        query = self.timeout.into_iter().fold(query, Query::timeout);
        query = self.memory.into_iter().fold(query, Query::memory).cancelled_by(cancelled);
        Ok(Search { request: self, corpus, budget: query.budget(), query, sample: Vec::new() })
    }
}

impl Search<'_> {
    /// The compiled pattern, which gives the text of a hit.
    pub fn query(&self) -> &Query {
        &self.query
    }

    /// Searches.
    pub fn run(&mut self) -> Result<Found> {
        let (query, budget) = (&self.query, &self.budget);
        let targets = self.targets(query, budget)?;
        self.sample = sample_of(&targets);
        match self.request.history {
            true => LineHistories::of(targets, query, budget).map(Found::Lines),
            false => Results::of(targets, query, budget, !self.request.count).map(Found::Hits),
        }
    }

    fn targets(&self, query: &Query, budget: &Budget) -> Result<SearchTargets> {
        let scope = &self.request.scope;
        let (path, document) = match &self.corpus {
            Corpus::Collection(snapshot) => return snapshot.search_targets(query, scope, budget),
            Corpus::Document(path, document) => (*path, document),
        };
        let is_in_scope = glob_set(&scope.globs)?.is_none_or(|globs| globs.is_match(path));
        let span = is_in_scope.then(|| PathSpan { path: path.into(), versions: 0..1, content: 0 });
        let documents = Vec::from_iter(is_in_scope.then(|| document.clone()));
        Ok(SearchTargets { numbers: vec![1], path_spans: Vec::from_iter(span), documents })
    }

    /// After a run that found nothing: a sentence on why it may have missed what was meant, such as
    /// line ends or an encoding. It names the remedy by its flag on the command line.
    pub fn hint(&self) -> Option<String> {
        let Corpus::Collection(snapshot) = self.corpus else {
            return self.query.hint_for(&self.sample);
        };
        let has_globs = !self.request.scope.globs.is_empty();
        // The index may have ruled out the very documents that would explain it.
        let needs_all = snapshot.manifest().is_indexed
            && (self.sample.is_empty() && has_globs || self.query.may_miss_by_bytes());
        let all = || self.targets(&self.query.clone().no_index(), &self.query.budget()).ok();
        let wider = needs_all.then(all).flatten().as_ref().map(sample_of);
        match wider.as_ref().unwrap_or(&self.sample).as_slice() {
            [] if has_globs => Some("the globs leave no document to search".to_owned()),
            sample => self.query.hint_for(sample),
        }
    }
}

fn sample_of(SearchTargets { documents, .. }: &SearchTargets) -> Vec<Document> {
    documents.iter().step_by(documents.len().div_ceil(SAMPLED_DOCUMENTS).max(1)).cloned().collect()
}

crate::debug::brief_debug!(Search<'a>, |it| request: it.request);
