//! The search route.

use axum::extract::State;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};

use super::Shared;
use super::extractors::{Params, PathParams};
use crate::server::model::hits::HitInfo;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Access, HitDetail, Page, Search, SearchPage};
use crate::store::{Scope, SearchRequest, Selector};

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct SearchParams {
    /// A regular expression, in the syntax of ripgrep, matched against each line.
    #[param(example = "heron")]
    q: String,
    /// Take `q` as a literal.
    fixed: Option<bool>,
    ignore_case: Option<bool>,
    /// Give every occurrence of the literal `q`, overlapping or across lines, and not lines.
    offsets: Option<bool>,
    /// With `offsets`, search FASTA sequences across their line breaks, and give record and position.
    fasta: Option<bool>,
    /// Give each distinct line of each path once, with the versions that hold it.
    history: Option<bool>,
    /// Let `$` match before the CR of a CR LF line end.
    crlf: Option<bool>,
    /// The encoding of documents that have no byte-order mark; or `none`, to ignore marks.
    #[param(example = "latin1")]
    encoding: Option<String>,
    /// Do without the search index, which finds the same more slowly.
    no_index: Option<bool>,
    /// Give only the total.
    count: Option<bool>,
    /// Lines to give before and after each hit.
    #[param(maximum = 10)]
    context: Option<u64>,
    /// Search only this version.
    version: Option<String>,
    /// Leave out the versions before this one.
    from: Option<String>,
    /// Leave out the versions after this one.
    to: Option<String>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub(super) struct HitPage {
    /// The exact number of hits on all pages.
    total: u64,
    hits: Vec<HitInfo>,
    next_cursor: Option<String>,
    /// If nothing is found, what line ends or an encoding may have to do with that.
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<String>,
}

/// Searches every version. Hits come by version, path and position; a history comes by path.
#[utoipa::path(get, path = "/v1/collections/{collection}/search", 
    params(SearchParams,
        ("glob" = Option<Vec<String>>, Query, nullable = false,
            description = "Search only the paths that match. It may be given several times."),
        HitDetail, Page),
    responses((status = 200, description = "A page", body = HitPage)))]
pub(super) async fn search(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    Params(question): Params<SearchParams>,
    Params(pairs): Params<Vec<(String, String)>>,
    Params(detail): Params<HitDetail>,
    Params(page): Params<Page>,
) -> Outcome<impl IntoResponse> {
    if question.version.is_some() && (question.from.is_some() || question.to.is_some()) {
        return Err(Problem::bad_request("give version, or from and to"));
    }
    let selector = |edge: Option<String>| {
        question.version.clone().or(edge).map(|text| text.parse::<Selector>()).transpose()
    };
    let context = question.context.unwrap_or_default();
    let request = SearchRequest {
        scope: Scope {
            first: selector(question.from)?,
            last: selector(question.to)?,
            globs: pairs
                .into_iter()
                .filter_map(|(key, glob)| (key == "glob").then_some(glob))
                .collect(),
        },
        pattern: question.q.into_bytes(),
        fixed: question.fixed.unwrap_or_default(),
        ignore_case: question.ignore_case.unwrap_or_default(),
        offsets: question.offsets.unwrap_or_default(),
        fasta: question.fasta.unwrap_or_default(),
        crlf: question.crlf.unwrap_or_default(),
        encoding: question.encoding,
        history: question.history.unwrap_or_default(),
        no_index: question.no_index.unwrap_or_default(),
        count: question.count.unwrap_or_default(),
        ..SearchRequest::default()
    };
    let search = Search { request, context, detail, page };
    let held = Extension(service.hold(access).await?);
    let SearchPage { total, page, note } = service.search(access, &name, search).await?;
    Ok((held, Json(HitPage { total, hits: page.items, next_cursor: page.next_cursor, note })))
}
