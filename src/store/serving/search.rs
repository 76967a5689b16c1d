//! A search in two steps, and hints when it finds nothing.

use crate::search::Query;
use crate::store::globs::glob_set;
use crate::store::history::search::{PathSpan, SearchTargets};
use crate::store::{Scope, Snapshot};
use crate::{Document, Result};

impl SearchTargets {
    /// Some of its documents, evenly spread, to look at if nothing is found.
    pub fn sample(&self) -> Vec<Document> {
        const MOST: usize = 512;
        self.documents.iter().step_by(self.documents.len().div_ceil(MOST).max(1)).cloned().collect()
    }

    /// The length of its documents.
    pub fn text_bytes(&self) -> u64 {
        self.documents.iter().map(Document::len).fold(0, u64::saturating_add)
    }

    /// A lone document, as version 1 of a collection.
    pub fn of_document(path: &str, document: Document, scope: &Scope) -> Result<Self> {
        let is_in_scope = glob_set(&scope.globs)?.is_none_or(|globs| globs.is_match(path));
        let path_span =
            is_in_scope.then(|| PathSpan { path: path.into(), versions: 0..1, content: 0 });
        let documents = Vec::from_iter(is_in_scope.then_some(document));
        Ok(Self { numbers: vec![1], path_spans: path_span.into_iter().collect(), documents })
    }
}

impl Snapshot {
    /// What may be why a search found nothing, given a `sample` of the documents that it read.
    pub(crate) fn search_hint(
        &self,
        query: &Query,
        scope: &Scope,
        sample: Vec<Document>,
    ) -> Option<String> {
        let has_lost_all = sample.is_empty() && !scope.globs.is_empty();
        let needs_more = self.manifest().is_indexed && (has_lost_all || query.may_miss_by_bytes());
        let whole = needs_more
            .then(|| self.search_targets(&query.clone().no_index(), scope, &query.budget()).ok());
        let sample = whole.flatten().map_or(sample, |targets| targets.sample());
        match sample.is_empty() && !scope.globs.is_empty() {
            true => Some("the globs leave no document to search".to_owned()),
            false => query.hint_for(&sample),
        }
    }
}
