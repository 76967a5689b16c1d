//! Search, a page at a time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::view::{Source, View};
use super::{Access, Page, Paged, Service};
use crate::Document;
use crate::search::{Budget, Query};
use crate::server::model::Stamps;
use crate::server::model::hits::HitInfo;
use crate::server::problem::{Outcome, Problem};
use crate::server::whole_number;
use crate::store::serving::SearchTargets;
use crate::store::{LineHistories, Results, Scope};

/// The most of a line that one hit carries.
const SNIPPET: u64 = 1024;
const MAX_CONTEXT: u64 = 10;
const DATED_SPANS: u64 = 100;

pub(crate) struct Search {
    pub question: Question,
    pub context: u64,
    pub detail: Detail,
    pub page: Page,
}

/// How much to say of each hit.
#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Detail {
    /// Give the labels and times of the versions.
    pub dates: Option<bool>,
    /// Give the texts that match, too.
    pub only_matching: Option<bool>,
    /// The most bytes of a line to give. It is never more than 1024.
    pub max_columns: Option<u64>,
    /// In a history, the most spans of versions to give for a line. With `dates` it is at most 100.
    pub max_spans: Option<u64>,
}

/// All that decides what a search finds.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Question {
    pub pattern: Vec<u8>,
    pub fixed: bool,
    pub ignore_case: bool,
    pub offsets: bool,
    pub fasta: bool,
    pub crlf: bool,
    pub encoding: Option<String>,
    pub history: bool,
    pub no_index: bool,
    /// Only the total is wanted.
    pub count: bool,
    pub scope: Scope,
}

pub(crate) struct Searched {
    /// Of all pages.
    pub total: u64,
    pub page: Paged<HitInfo>,
    /// Why nothing may have been found.
    pub note: Option<String>,
}

pub(super) enum Found {
    /// With the memory that they take.
    Hits(Results, u64),
    Lines(LineHistories),
}

impl Found {
    pub fn memory(&self) -> u64 {
        match self {
            Self::Hits(_, memory) => *memory,
            Self::Lines(lines) => lines.memory,
        }
    }
}

/// Set when the request's future is dropped, as it is when the client leaves.
#[derive(Default)]
pub(super) struct CancelOnDrop(pub Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// A cursor is a version, and how many of its hits have been given; so later commits cannot
/// shift a listing. In a history it is 0, and the lines given.
fn cursor(page: &Page) -> Outcome<(u64, u64)> {
    let parse = |text: &str| {
        text.split_once('.')
            .and_then(|(version, given)| whole_number(version).zip(whole_number(given)))
    };
    page.cursor
        .as_deref()
        .map_or(Some((0, 0)), parse)
        .ok_or_else(|| Problem::bad_request("the cursor is not one of a search"))
}

impl Question {
    fn query(&self) -> crate::Result<Query> {
        let query = match self.fasta {
            true => Query::motif(&self.pattern, self.ignore_case),
            false => Query::new(&self.pattern, self.fixed, self.ignore_case, self.offsets),
        };
        let query = query?.for_text(self.crlf, self.encoding.as_deref())?;
        Ok(if self.no_index { query.no_index() } else { query })
    }

    /// Also returns a sample of the documents searched.
    fn answer(&self, view: &View, query: &Query) -> crate::Result<(Found, Vec<Document>)> {
        let (budget, scope) = (query.budget(), &self.scope);
        let targets = match &view.source {
            Source::Stored(snapshot) => snapshot.search_targets(query, scope, &budget)?,
            Source::Archive(archive, _) => {
                let mut versions = scope.first.iter().chain(&scope.last);
                versions.try_for_each(|version| view.version(version).map(drop))?;
                SearchTargets::of_document(&view.name, archive.text(), scope)?
            }
        };
        let sample = targets.sample();
        let found = match self.history {
            true => Found::Lines(LineHistories::of(targets, query, &budget)?),
            false => Found::Hits(Results::of(targets, query, &budget, !self.count)?, budget.used()),
        };
        Ok((found, sample))
    }
}

impl Search {
    fn page_of(
        &self,
        found: &Found,
        query: &Query,
        budget: &Budget,
        mut stamps: Stamps<'_>,
    ) -> Outcome<(u64, Paged<HitInfo>)> {
        let ((version, given), limit) = (cursor(&self.page)?, self.page.limit()?);
        let limit = if self.question.count { 0 } else { limit };
        let mut page = Paged { items: Vec::new(), next_cursor: None };
        let Detail { dates, only_matching, max_columns, max_spans } = self.detail;
        let longest =
            max_columns.filter(|&most| most > 0).map_or(SNIPPET, |most| most.min(SNIPPET));
        let spans = if dates == Some(true) { DATED_SPANS } else { u32::MAX.into() };
        let mut add = |page: &mut Paged<HitInfo>, mut hit: HitInfo, document: &Document| {
            hit.keep_spans(max_spans.map_or(spans, |most| most.min(spans)) as usize);
            if dates == Some(true) {
                hit.add_dates(&mut stamps)?;
            }
            if only_matching == Some(true) && query.is_for_lines() {
                hit.add_texts(query, (document, query.decoding_of(document)?), longest)?;
            }
            budget.work(1024 + 8 * hit.length).map(|()| page.items.push(hit))
        };
        let results = match found {
            Found::Hits(results, _) => results,
            Found::Lines(lines) => {
                let mut rest = lines.iter_from(usize::try_from(given).unwrap_or(usize::MAX));
                for line in rest.by_ref().take(limit) {
                    add(&mut page, HitInfo::of_history(query, &line, longest)?, line.document)?;
                }
                page.next_cursor =
                    (limit > 0 && rest.len() > 0).then(|| format!("0.{}", given + limit as u64));
                return Ok((lines.iter().len() as u64, page));
            }
        };
        let (mut current, mut passed) = (version, 0u64);
        for matched in results.documents_from(version).take_while(|_| limit > 0) {
            if std::mem::replace(&mut current, matched.version) != current {
                passed = 0;
            }
            let skip = if current == version { given.saturating_sub(passed) } else { 0 };
            for (number, hit) in
                (passed.saturating_add(skip)..=u64::MAX).zip(matched.matches.hits_from(skip))
            {
                if page.items.len() == limit {
                    page.next_cursor = Some(format!("{current}.{number}"));
                    return Ok((results.count(), page));
                }
                add(
                    &mut page,
                    HitInfo::of(query, matched, &hit?, (self.context, self.context), longest)?,
                    matched.matches.document(),
                )?;
            }
            passed += matched.matches.count();
        }
        Ok((results.count(), page))
    }
}

impl Service {
    pub(in crate::server) async fn search(
        &self,
        access: Access,
        name: &str,
        search: Search,
    ) -> Outcome<Searched> {
        let question = &search.question;
        let versions = Vec::from_iter(question.scope.first.iter().chain(&question.scope.last));
        let view = self.view(access, name, &versions).await?;
        if search.context > MAX_CONTEXT {
            return Err(Problem::bad_request(format!("context is at most {MAX_CONTEXT}")));
        }
        if [question.history, question.offsets, search.context > 0].iter().filter(|&&is| is).count()
            > 1
        {
            return Err(Problem::bad_request("give only one of history, offsets and context"));
        }
        if question.fasta && !question.offsets {
            return Err(Problem::bad_request("fasta goes with offsets"));
        }
        let timeout = self.config.search_timeout;
        let memory = self.config.search_memory;
        let cancel = CancelOnDrop::default();
        let cancelled = Arc::clone(&cancel.0);
        let kept = Arc::clone(&self.kept_searches);
        let reuses = self.metrics.searches_reused.clone();
        let work = move || {
            let query =
                search.question.query()?.timeout(timeout).memory(memory).cancelled_by(cancelled);
            cursor(&search.page).and(search.page.limit())?;
            let budget = query.budget();
            let (found, sample) = match kept.take(&view, &search.question) {
                Some(found) => {
                    reuses.inc();
                    (found, Vec::new())
                }
                None => search.question.answer(&view, &query)?,
            };
            let (total, page) =
                search.page_of(&found, &query, &budget, Stamps::new(view.snapshot()))?;
            let note = (total == 0).then(|| match view.snapshot() {
                Some(snapshot) => snapshot.search_hint(&query, &search.question.scope, sample),
                None => query.hint_for(&sample),
            });
            if page.next_cursor.is_some() {
                kept.keep(&view, search.question, found, memory);
            }

            Ok(Searched { total, page, note: note.flatten() })
        };
        self.queries.place().await?.run(work).await
    }
}
