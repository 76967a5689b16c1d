//! Batches and diffs.

use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use base64::Engine;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Shared;
use super::documents::selection;
use super::extractors::{Params, PathParams, chunks_of};
use super::listings::DifferencePage;
use super::problems::ProblemDocument;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Access, Extracted, Page, PartRequest};
use crate::store::Selector;

/// Request bytes allowed for each part: enough for the longest path and label, JSON-escaped.
const BYTES_PER_PART: usize = 13 << 10;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Batch {
    parts: Vec<BatchPart>,
}

/// A version, named in any way.
#[derive(Deserialize, ToSchema)]
#[serde(untagged)]
enum VersionName {
    Number(u64),
    Text(String),
}

/// A document; or its bytes `l` to `r`; or its `lines`, as `A-B`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct BatchPart {
    version: Option<VersionName>,
    path: String,
    l: Option<u64>,
    r: Option<u64>,
    lines: Option<String>,
}

impl BatchPart {
    fn wanted(self) -> Outcome<PartRequest> {
        let version = match self.version {
            None => Selector::Latest,
            Some(VersionName::Number(number)) => Selector::Number(number),
            Some(VersionName::Text(text)) => text.parse()?,
        };
        Ok(PartRequest {
            version,
            path: self.path,
            selection: selection(self.l, self.r, self.lines.as_deref())?,
        })
    }
}

/// One result for each part, in order.
#[derive(Serialize, ToSchema)]
pub(super) struct BatchResults {
    results: Vec<BatchResult>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum BatchResult {
    Read {
        version: u64,
        /// The bytes, in base64.
        data: String,
    },
    Failed {
        error: ProblemDocument,
    },
}

/// Many parts of many documents, all from one state of the collection.
#[utoipa::path(post, path = "/v1/collections/{collection}/extract", request_body = Batch, responses((status = 200, description = "The results", body = BatchResults)))]
pub(super) async fn extract(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    body: Body,
) -> Outcome<impl IntoResponse> {
    let held = Extension(service.hold(access).await?);
    let mut chunks = chunks_of(body);
    let mut json = Vec::new();
    let most = service.config.max_batch_parts;
    while let Some(chunk) = service.receive(&mut chunks).await? {
        json.extend_from_slice(&chunk);
        if json.len() > most * BYTES_PER_PART {
            return Err(Problem::too_large(
                "the request, at 13 KiB a part,",
                "max_batch_parts",
                most,
            ));
        }
    }
    let batch: Batch = serde_json::from_slice(&json)
        .map_err(|error| Problem::bad_request(format!("the batch is malformed: {error}")))?;
    let encode = |outcomes: Vec<Extracted>| {
        let result = |outcome: Extracted| match outcome {
            Ok((version, bytes)) => {
                BatchResult::Read { version, data: base64::prelude::BASE64_STANDARD.encode(bytes) }
            }
            Err(problem) => BatchResult::Failed { error: (&problem).into() },
        };
        Json(BatchResults { results: outcomes.into_iter().map(result).collect() }).into_response()
    };
    let parts = batch.parts.into_iter().map(BatchPart::wanted).collect();
    Ok((held, service.batch(access, &name, parts, encode).await?))
}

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

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct StatParams {
    /// Count the lines that are added and removed.
    stat: Option<bool>,
}

/// The paths that differ between two versions.
#[utoipa::path(get, path = "/v1/collections/{collection}/changes", params(Comparison, StatParams, Page), responses((status = 200, description = "A page", body = DifferencePage)))]
pub(super) async fn list_changes(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    Params(query): Params<Comparison>,
    Params(StatParams { stat }): Params<StatParams>,
    Params(page): Params<Page>,
) -> Outcome<Json<DifferencePage>> {
    let (versions, under) = (query.versions()?, query.path.unwrap_or_default());
    let changes = service.changes(access, &name, versions, under, stat == Some(true), page).await?;
    Ok(Json(changes.into()))
}
