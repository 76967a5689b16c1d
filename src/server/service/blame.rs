//! Blame, a page at a time.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use axum::http::StatusCode;

use super::search::CancelOnDrop;
use super::tables::OVERHEAD;
use super::view::{Source, View};
use super::{Access, Page, Paged, Service};
use crate::server::model::Stamps;
use crate::server::model::blamed::{BlamedLine, blamed_lines};
use crate::server::problem::{Outcome, Problem};
use crate::store::{Origin, Selector};
use crate::{Error, Selection, Span};

/// The most bytes of a line that are sent, which bounds the size of a page.
const LONGEST_LINE: u64 = 4096;

pub(crate) struct Blame {
    pub version: Selector,
    pub path: String,
    pub lines: Option<Span>,
    pub max_columns: Option<u64>,
    pub follow: bool,
    pub page: Page,
}

impl Blame {
    fn page_in(
        self,
        view: &View,
        check: &(dyn Fn() -> crate::Result<()> + Sync),
    ) -> Outcome<Paged<BlamedLine>> {
        let version = view.version(&self.version)?.version;
        let (after, _) = (self.page.cursor_number()?, self.page.limit()?);
        let (document, snapshot) = match &view.source {
            Source::Stored(snapshot) => {
                let entry = snapshot.entry_numbered(version, &self.path)?;
                (snapshot.open(&entry)?, Some(snapshot))
            }
            Source::Archive(archive, _) if self.path == view.name => (archive.text(), None),
            Source::Archive(..) => {
                return Err(
                    Error::NoSuchPath { path: self.path, version: Some(1), hint: None }.into()
                );
            }
        };
        let last = *document.line_numbers(self.lines.unwrap_or(Span::From(1)))?.end();
        let wanted = after.map(|after| Span::Between(after.saturating_add(1), last)).or(self.lines);
        wanted.map(|lines| document.range_of(Selection::Lines(lines))).transpose()?;
        // The blame is cached for the following pages.
        let key = (view.id, version, self.path.clone(), self.follow);
        let origins = match (view.tables.blames.get(&key), snapshot) {
            (Some(kept), _) => kept,
            (None, Some(snapshot)) => {
                Arc::new(snapshot.blame_while(version, &self.path, self.follow, check)?)
            }
            (None, None) => Arc::new(vec![Origin { lines: 1..=document.line_count()?, version }]),
        };
        let bytes = origins.capacity() * size_of::<Origin>() + self.path.len();
        view.tables.blames.keep(key, &origins, bytes as u64 + OVERHEAD);
        let longest = self.max_columns.map_or(LONGEST_LINE, |most| most.min(LONGEST_LINE));
        let lines = blamed_lines(&document, &origins, wanted, longest, Stamps::new(snapshot))?;
        self.page.of(lines, |blamed| blamed.line.to_string())
    }
}

impl Service {
    /// A blame is limited by `search_timeout`, like a search.
    pub(in crate::server) async fn blame(
        &self,
        access: Access,
        name: &str,
        blame: Blame,
    ) -> Outcome<Paged<BlamedLine>> {
        let view = self.view(access, name, &[&blame.version]).await?;
        let (timeout, cancel) = (self.config.search_timeout, CancelOnDrop::default());
        let cancelled = Arc::clone(&cancel.0);
        let work = move || {
            let began = Instant::now();
            let is_over = || began.elapsed() > timeout || cancelled.load(Relaxed);
            let check = || if is_over() { Err(Error::SearchTimeout { timeout }) } else { Ok(()) };
            blame.page_in(&view, &check).map_err(|problem| match problem.status {
                StatusCode::UNPROCESSABLE_ENTITY if is_over() => Problem::new(
                    problem.status,
                    format!(
                        "the blame took longer than the server's search_timeout of {timeout:?}"
                    ),
                ),
                _ => problem,
            })
        };
        self.queries.acquire().await?.run(work).await
    }
}
