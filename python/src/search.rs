//! Searches, with their hits as plain values.

use std::time::Duration;

use gcis::store::{Found, Scope, SearchRequest, Snapshot};
use pyo3::prelude::*;

/// A path, a line's number, its text, and the spans of versions that hold it.
pub type HitRow = (String, u64, String, Vec<(u64, u64)>);

/// The arguments of `Collection.search`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Question {
    pattern: String,
    fixed: bool,
    ignore_case: bool,
    crlf: bool,
    encoding: Option<String>,
    history: bool,
    first: Option<String>,
    last: Option<String>,
    globs: Vec<String>,
    limit: Option<usize>,
    no_index: bool,
    timeout: Option<Duration>,
    memory: Option<u64>,
}

impl Question {
    fn into_request(self) -> gcis::Result<SearchRequest> {
        let [first, last] =
            [self.first, self.last].map(|name| name.map(|name| name.parse()).transpose());
        let scope = self.globs.into_iter().fold(Scope::all(), Scope::glob);
        let scope = first?.into_iter().fold(scope, Scope::since);
        let mut request = SearchRequest::default();
        request.scope = last?.into_iter().fold(scope, Scope::until);
        request.pattern = self.pattern.into_bytes();
        (request.fixed, request.ignore_case) = (self.fixed, self.ignore_case);
        (request.crlf, request.encoding) = (self.crlf, self.encoding);
        (request.history, request.no_index) = (self.history, self.no_index);
        (request.timeout, request.memory) = (self.timeout, self.memory);
        Ok(request)
    }

    pub fn answer(self, snapshot: &Snapshot) -> gcis::Result<Vec<HitRow>> {
        let (limit, request) = (self.limit.unwrap_or(usize::MAX), self.into_request()?);
        let mut search = request.prepare(snapshot)?;
        let found = search.run()?;
        let row = |path: &str, document: &gcis::Document, hit: &gcis::search::Hit, versions| {
            let text =
                String::from_utf8_lossy(&search.query().text_of(document, hit)?).into_owned();
            Ok((path.to_owned(), hit.line, text, versions))
        };
        match found {
            Found::Lines(lines) => {
                let rows = lines.iter().take(limit).map(|line| {
                    let spans = line.versions.iter().map(|span| (*span.start(), *span.end()));
                    row(line.path, line.document, &line.first, spans.collect())
                });
                rows.collect()
            }
            Found::Hits(results) => {
                let hits =
                    results.documents().flat_map(|it| it.matches.hits().map(move |hit| (it, hit)));
                let rows = hits.take(limit).map(|(it, hit)| {
                    row(it.path, it.matches.document(), &hit?, vec![(it.version, it.version)])
                });
                rows.collect()
            }
        }
    }
}
