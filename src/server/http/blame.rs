//! The blame route.

use axum::extract::State;
use axum::response::IntoResponse;
use axum::{Extension, Json};

use super::Shared;
use super::extractors::{Params, PathParams};
use super::listings::BlamePage;
use crate::server::problem::Outcome;
use crate::server::service::{Access, Blame, Page};

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct BlameParams {
    /// Lines `A-B`, `A-` or `A`, from 1; or `-N`, the last N.
    #[param(example = "1-10")]
    lines: Option<String>,
    /// The most bytes of each line to give. It is never more than 4096.
    max_columns: Option<u64>,
    /// Follow the document back across renames.
    follow: Option<bool>,
}

/// For each line of a document, the version that brought it.
#[utoipa::path(get, path = "/v1/collections/{collection}/versions/{version}/blame/{path}",
    params(BlameParams, Page),
    responses((status = 200, description = "A page", body = BlamePage)))]
pub(super) async fn blame(
    State(service): Shared,
    access: Access,
    PathParams((name, version, path)): PathParams<(String, String, String)>,
    Params(BlameParams { lines, max_columns, follow }): Params<BlameParams>,
    Params(page): Params<Page>,
) -> Outcome<impl IntoResponse> {
    let lines = lines.map(|text| text.parse()).transpose()?;
    let blame = Blame {
        version: version.parse()?,
        path,
        lines,
        max_columns,
        follow: follow.unwrap_or_default(),
        page,
    };
    let held = Extension(service.hold(access).await?);
    Ok((held, Json(BlamePage::from(service.blame(access, &name, blame).await?))))
}
