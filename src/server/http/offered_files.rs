//! The routes that show the store as a static host shows a published one.

use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::binary::Binary;
use super::extractors::PathParams;
use super::{Shared, range};
use crate::server::problem::Outcome;
use crate::server::service::Access;
use crate::store::serving::ENTRY;

fn json(bytes: Vec<u8>) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], bytes).into_response()
}

/// The collections whose files are offered, for `gcis --store`.
#[utoipa::path(get, path = "/store.v1/collections.json", responses((status = 200, description = "Their names", body = Object)))]
pub(super) async fn list_offered(State(service): Shared, access: Access) -> Outcome<Response> {
    service.offered_collections(access).await.map(json)
}

/// A collection's `entry.json`, or a file that this names, for `gcis --store`. It is a 409 while the
/// files hold removed content.
#[utoipa::path(get, path = "/store.v1/{folder}/{file}",
    params(("folder" = String, Path), ("file" = String, Path), ("Range" = Option<String>, Header, nullable = false, example = "bytes=0-99")),
    responses(
        (status = 200, description = "The file", body = Binary, content_type = "*/*"),
        (status = 206, description = "One range of it", body = Binary, content_type = "*/*"),
    ),
)]
pub(super) async fn get_offered(
    State(service): Shared,
    access: Access,
    PathParams((folder, name)): PathParams<(String, String)>,
    request: HeaderMap,
) -> Outcome<Response> {
    if name == ENTRY {
        return service.offered_entry(access, &folder).await.map(json);
    }
    let file = service.offered_file(access, &folder, name).await?;
    let length = file.length;
    let ranges =
        request.get(header::RANGE).and_then(|header| range::parse(header.to_str().ok()?, length));
    let (status, range) = match ranges.as_deref() {
        Some([]) => return Err(range::none_satisfiable(length)),
        Some([only]) => (StatusCode::PARTIAL_CONTENT, only.clone()),
        _ => (StatusCode::OK, 0..length),
    };
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream".to_owned()),
        (header::CONTENT_LENGTH, (range.end - range.start).to_string()),
        (header::ACCEPT_RANGES, "bytes".to_owned()),
    ];
    let part = (status != StatusCode::OK)
        .then(|| [(header::CONTENT_RANGE, range::content_range(&range, length))]);
    Ok((status, headers, part, Body::from(service.chunks_of_file(file, range)?)).into_response())
}
