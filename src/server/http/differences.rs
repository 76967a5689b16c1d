//! The differences between two versions.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Deserialize;

use super::Shared;
use super::extractors::{Params, PathParams};
use super::listings::DifferencePage;
use crate::server::problem::Outcome;
use crate::server::service::{Access, ChangeDetail, Page};
use crate::store::Selector;

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Comparison {
    /// The version to compare from.
    #[param(example = "1")]
    from: String,
    /// The version to compare to.
    #[param(example = "latest")]
    to: String,
    /// Only this document or folder.
    path: Option<String>,
}

impl Comparison {
    fn versions(&self) -> Outcome<[Selector; 2]> {
        Ok([self.from.parse()?, self.to.parse()?])
    }
}

/// The differences between two versions, as a patch for `patch -p1`.
#[utoipa::path(get, path = "/v1/collections/{collection}/diff", params(Comparison), responses((status = 200, description = "A unified diff", body = String)))]
pub(super) async fn diff(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    Params(query): Params<Comparison>,
) -> Outcome<impl IntoResponse> {
    let chunks =
        service.diff(access, &name, query.versions()?, query.path.unwrap_or_default()).await?;
    Ok(([(header::CONTENT_TYPE, "text/plain; charset=utf-8")], Body::from_stream(chunks)))
}

/// The paths that differ between two versions.
#[utoipa::path(get, path = "/v1/collections/{collection}/changes", params(Comparison, ChangeDetail, Page), responses((status = 200, description = "A page", body = DifferencePage)))]
pub(super) async fn list_changes(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    Params(query): Params<Comparison>,
    Params(detail): Params<ChangeDetail>,
    Params(page): Params<Page>,
) -> Outcome<Json<DifferencePage>> {
    let (versions, under) = (query.versions()?, query.path.unwrap_or_default());
    let changes = service.changes(access, &name, versions, under, detail, page).await?;
    Ok(Json(changes.into()))
}
