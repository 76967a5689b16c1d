//! Search, a page at a time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::view::Source;
use super::{Access, Page, Paged, Service};
use crate::Document;
use crate::archive::whole_number;
use crate::search::{Budget, Query};
use crate::server::model::Stamps;
use crate::server::model::hits::HitInfo;
use crate::server::problem::{Outcome, Problem};
use crate::store::serving::Corpus;
use crate::store::{Found, SearchRequest};

/// The most bytes of a line in one hit. This and the next two limits bound the size of a page.
const MAX_SNIPPET_BYTES: u64 = 1024;
/// The most lines of context on each side of a hit.
const MAX_CONTEXT: u64 = 10;
/// The most version spans in one hit when dates are asked for, since each needs look-ups.
const MAX_DATED_SPANS: u64 = 100;

/// One page of a search.
pub(crate) struct Search {
    pub request: SearchRequest,
    pub context: u64,
    pub detail: HitDetail,
    pub page: Page,
}

/// How much to say of each hit.
#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct HitDetail {
    /// Give the labels and times of the versions.
    pub dates: Option<bool>,
    /// Give the texts that match, too.
    pub only_matching: Option<bool>,
    /// The most bytes of a line to give. It is never more than 1024.
    pub max_columns: Option<u64>,
    /// In a history, the most spans of versions to give for a line. With `dates` it is at most 100.
    pub max_spans: Option<u64>,
}

pub(crate) struct SearchPage {
    /// The number of hits on all pages.
    pub total: u64,
    pub page: Paged<HitInfo>,
    /// Why nothing may have been found.
    pub note: Option<String>,
}

/// Set when the request's future is dropped, as it is when the client leaves.
#[derive(Default)]
pub(super) struct CancelOnDrop(pub Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// A cursor is a version and how many of its hits have been returned, so later commits cannot shift
/// the pages. In a history search it is 0 and the number of lines returned.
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

impl Search {
    fn page_of(
        &self,
        found: &Found,
        query: &Query,
        budget: &Budget,
        mut stamps: Stamps<'_>,
    ) -> Outcome<Paged<HitInfo>> {
        let ((version, given), limit) = (cursor(&self.page)?, self.page.limit()?);
        let limit = if self.request.count { 0 } else { limit };
        let mut page = Paged { items: Vec::new(), next_cursor: None };
        let HitDetail { dates, only_matching, max_columns, max_spans } = self.detail;
        let longest = max_columns
            .filter(|&most| most > 0)
            .map_or(MAX_SNIPPET_BYTES, |most| most.min(MAX_SNIPPET_BYTES));
        let spans = if dates == Some(true) { MAX_DATED_SPANS } else { u32::MAX.into() };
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
            Found::Hits(results) => results,
            Found::Lines(lines) => {
                let mut rest = lines.iter_from(usize::try_from(given).unwrap_or(usize::MAX));
                for line in rest.by_ref().take(limit) {
                    add(&mut page, HitInfo::of_history(query, &line, longest)?, line.document)?;
                }
                page.next_cursor =
                    (limit > 0 && rest.len() > 0).then(|| format!("0.{}", given + limit as u64));
                return Ok(page);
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
                    return Ok(page);
                }
                let hit =
                    HitInfo::of(query, matched, &hit?, (self.context, self.context), longest)?;
                add(&mut page, hit, matched.matches.document())?;
            }
            passed += matched.matches.count();
        }
        Ok(page)
    }
}

impl Service {
    pub(in crate::server) async fn search(
        &self,
        access: Access,
        name: &str,
        mut search: Search,
    ) -> Outcome<SearchPage> {
        let request = &search.request;
        let versions = Vec::from_iter(request.scope.first.iter().chain(&request.scope.last));
        let view = self.view(access, name, &versions).await?;
        if search.context > MAX_CONTEXT {
            return Err(Problem::bad_request(format!("context is at most {MAX_CONTEXT}")));
        }
        if [request.history, request.offsets, search.context > 0].iter().filter(|&&is| is).count()
            > 1
        {
            return Err(Problem::bad_request("give only one of history, offsets and context"));
        }
        if request.fasta && !request.offsets {
            return Err(Problem::bad_request("fasta goes with offsets"));
        }
        let memory = self.config.search_memory;
        search.request.timeout = Some(self.config.search_timeout);
        search.request.memory = Some(memory);
        let cancel = CancelOnDrop::default();
        let cancelled = Arc::clone(&cancel.0);
        let kept = Arc::clone(&self.kept_searches);
        let reuses = self.metrics.searches_reused.clone();
        let work = move || {
            let Search { request, page, .. } = &search;
            let corpus = match &view.source {
                Source::Stored(snapshot) => Corpus::Collection(snapshot),
                Source::Archive(archive, _) => {
                    let mut versions = request.scope.first.iter().chain(&request.scope.last);
                    versions.try_for_each(|version| view.version(version).map(drop))?;
                    Corpus::Document(&view.name, archive.text())
                }
            };
            let mut run = request.prepare_for(corpus, Some(cancelled))?;
            cursor(page).and(page.limit())?;
            let (found, bytes) = match kept.take(&view, request).inspect(|_| _ = reuses.inc()) {
                Some(earlier) => earlier,
                None => match run.run()? {
                    Found::Lines(lines) => {
                        let bytes = lines.memory;
                        (Found::Lines(lines), bytes)
                    }
                    hits => (hits, run.budget.used()),
                },
            };
            let stamps = Stamps::new(view.snapshot());
            let (total, page) =
                (found.count(), search.page_of(&found, run.query(), &run.budget, stamps)?);
            if page.next_cursor.is_some() {
                kept.keep(&view, request.clone(), (found, bytes), memory);
            }
            Ok(SearchPage { total, page, note: (total == 0).then(|| run.hint()).flatten() })
        };
        self.queries.acquire().await?.run(work).await
    }
}
