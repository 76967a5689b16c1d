//! Every route, in one place.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::middleware::{Next, from_fn};
use axum::response::Response;
use axum::routing::get;

use super::catalog::Catalog;
use super::problem::Problem;
use super::{documents, listings};

pub(super) fn router(catalog: Arc<Catalog>) -> Router {
    let under = |rest: &str| format!("/v1/collections/{{collection}}{rest}");
    Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/v1/collections", get(listings::collections))
        .route(&under(""), get(listings::collection))
        .route(&under("/versions"), get(listings::versions))
        .route(&under("/versions/{version}"), get(listings::version))
        .route(&under("/versions/{version}/documents"), get(listings::documents))
        .route(&under("/versions/{version}/documents/{*path}"), get(documents::get))
        .route(&under("/history/{*path}"), get(listings::history))
        .fallback(async || Problem::not_found("there is no such route; start at /v1/collections"))
        .method_not_allowed_fallback(async || {
            Problem::new(StatusCode::METHOD_NOT_ALLOWED, "this route does not take that method")
        })
        .layer(from_fn(log))
        .with_state(catalog)
}

async fn log(request: Request, next: Next) -> Response {
    if !tracing::enabled!(tracing::Level::DEBUG) {
        return next.run(request).await;
    }
    let (method, uri, start) =
        (request.method().clone(), request.uri().to_string(), Instant::now());
    let response = next.run(request).await;
    tracing::debug!(%method, ?uri, status = response.status().as_u16(), elapsed = ?start.elapsed());
    response
}
