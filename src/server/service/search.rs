//! Search, a page at a time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::view::{Source, View};
use super::{Access, Page, Paged, Service};
use crate::search::{Budget, Query};
use crate::server::hits::HitInfo;
use crate::server::problem::{Outcome, Problem};
use crate::server::whole_number;
use crate::store::{Results, Scope};

/// The most of a line that one hit carries.
const SNIPPET: u64 = 1024;
const MAX_CONTEXT: u64 = 10;

pub(crate) struct Search {
    pub pattern: Vec<u8>,
    pub fixed: bool,
    pub ignore_case: bool,
    pub offsets: bool,
    pub fasta: bool,
    pub history: bool,
    /// Only the total is wanted.
    pub count: bool,
    pub context: u64,
    pub scope: Scope,
    pub page: Page,
}

/// Set when the request's future is dropped, as it is when the client leaves.
struct CancelOnDrop(Arc<AtomicBool>);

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

impl Search {
    fn run(&self, view: &View, query: &Query) -> Outcome<(u64, Paged<HitInfo>)> {
        let (budget, (version, given), limit) =
            (Budget::new(query), cursor(&self.page)?, self.page.limit()?);
        let (limit, lists) = (if self.count { 0 } else { limit }, self.history || !self.count);
        let results = match &view.source {
            Source::Stored(snapshot) => snapshot.find_hits(query, &self.scope, lists)?,
            Source::Archive(archive) => {
                self.scope
                    .first
                    .iter()
                    .chain(&self.scope.last)
                    .try_for_each(|version| view.version(version).map(drop))?;
                Results::of_document(&view.name, &archive.text(), query, &self.scope, lists)?
            }
        };
        let mut page = Paged { items: Vec::new(), next_cursor: None };
        let add = |page: &mut Paged<HitInfo>, hit: HitInfo| {
            budget.work(1024 + 8 * hit.length).map(|()| page.items.push(hit))
        };
        if self.history {
            let mut total = 0;
            for line in results.history() {
                let line = line?;
                if total >= given && page.items.len() < limit {
                    add(&mut page, HitInfo::of_history(query, &line, SNIPPET)?)?;
                } else if total >= given && limit > 0 {
                    page.next_cursor.get_or_insert(format!("0.{total}"));
                }
                total += 1;
            }
            return Ok((total, page));
        }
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
                    HitInfo::of(query, matched, &hit?, (self.context, self.context), SNIPPET)?,
                )?;
            }
            passed += matched.matches.count();
        }
        Ok((results.count(), page))
    }
}

impl Service {
    /// The exact total, and one page.
    pub(in crate::server) async fn search(
        &self,
        access: Access,
        name: &str,
        search: Search,
    ) -> Outcome<(u64, Paged<HitInfo>)> {
        let view = self
            .view(
                access,
                name,
                &search.scope.first.iter().chain(&search.scope.last).collect::<Vec<_>>(),
            )
            .await?;
        if search.context > MAX_CONTEXT {
            return Err(Problem::bad_request(format!("context is at most {MAX_CONTEXT}")));
        }
        if [search.history, search.offsets, search.context > 0].iter().filter(|&&is| is).count() > 1
        {
            return Err(Problem::bad_request("give only one of history, offsets and context"));
        }
        if search.fasta && !search.offsets {
            return Err(Problem::bad_request("fasta goes with offsets"));
        }
        let (timeout, memory, cancel) =
            (self.config.search_timeout, self.config.search_memory, CancelOnDrop(Arc::default()));
        let cancelled = Arc::clone(&cancel.0);
        let work = move || {
            let query = match search.fasta {
                true => Query::motif(&search.pattern, search.ignore_case)?,
                false => {
                    Query::new(&search.pattern, search.fixed, search.ignore_case, search.offsets)?
                }
            };
            search.run(&view, &query.timeout(timeout).memory(memory).cancelled_by(cancelled))
        };
        self.queries.place().await?.run(work).await
    }
}
