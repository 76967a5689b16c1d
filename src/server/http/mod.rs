//! The HTTP routes: one router, and a file for each kind of resource.
//!
//! A handler parses its request, makes one call to the service, and writes the answer with its
//! caching headers. Its `utoipa` attribute is the route's entry in the OpenAPI document.

mod accept_encoding;
mod batches;
mod binary;
mod blame;
mod caching;
mod differences;
mod documents;
mod exports;
mod extractors;
mod header_names;
mod listings;
mod offered_files;
mod openapi;
mod page;
mod parameters;
mod probes;
mod problems;
mod range;
mod refget;
mod search;
mod sending;
mod site;
mod upload_body;
mod writes;

use extractors::Shared;
use header_names::{LINE, LINES, OFFSET, VERSION};

use std::sync::Arc;

use anyhow::{Context, Result};
use axum::Router;
use axum::http::{HeaderName, HeaderValue, Method, StatusCode, header};
use axum::routing::{delete, get, post, put};
use tower_http::compression::predicate::SizeAbove;
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tower_http::cors::{AllowOrigin, CorsLayer};

use super::Service;
use super::problem::Problem;

pub(super) use caching::CachePolicy;
pub(super) use documents::{document_route_params, respond};
pub(super) use site::Site;

/// A fast level, since compression runs on the threads that answer reads.
const GZIP_LEVEL: i32 = 2;
/// In bytes. Compressing a shorter response costs time and saves almost nothing.
const SHORTEST_COMPRESSED: u64 = 512;

pub(super) fn router(service: Arc<Service>) -> Result<Router> {
    let under = |rest: &str| format!("/v1/collections/{{collection}}{rest}");
    let compression = CompressionLayer::new()
        .quality(CompressionLevel::Precise(GZIP_LEVEL))
        .compress_when(SizeAbove::new(SHORTEST_COMPRESSED));
    let router = page::routes()
        .route("/metrics", get(probes::metrics))
        .route("/openapi.json", get(openapi::openapi))
        .route("/v1/collections", get(listings::list_collections))
        .route(&under("/versions"), get(listings::list_versions).post(writes::post_version))
        .route(&under("/versions/{version}/documents"), get(listings::list_documents))
        .route(&under("/versions/{version}/links"), get(listings::list_links))
        .route(&under("/versions/{version}/blame/{*path}"), get(blame::blame))
        .route(&under("/history/{*path}"), get(listings::list_history).delete(writes::purge))
        .route(&under("/search"), get(search::search))
        .route(&under("/diff"), get(differences::diff))
        .route(&under("/changes"), get(differences::list_changes))
        .route_layer(compression)
        // Not compressed: the routes below are short, must be fast, have strong ETags and
        // ranges, or compress on a worker.
        .route("/v1/access", get(probes::access))
        .route("/store.v1/collections.json", get(offered_files::list_offered))
        .route("/store.v1/{folder}/{file}", get(offered_files::get_offered))
        .route("/healthz", get(probes::healthz))
        .route("/readyz", get(probes::readyz))
        .route(&under(""), get(listings::get_collection).delete(writes::delete_collection))
        .route(
            &under("/versions/{version}"),
            get(listings::get_version).delete(writes::delete_version),
        )
        .route(&under("/versions/{version}/documents/{*path}"), get(documents::get_document))
        .route(
            &under("/documents/{*path}"),
            put(writes::put_document).delete(writes::delete_document),
        )
        .route(&under("/links/{*path}"), put(writes::put_link))
        .route(&under("/paths/{*path}"), delete(writes::delete_path))
        .route(&under("/extract"), post(batches::extract))
        .route(&under("/versions/{version}/archive"), get(exports::get_archive))
        .route(&under("/compact"), post(writes::compact))
        .route(&under("/index"), post(writes::index).delete(writes::drop_index))
        .route(&under("/refget/sequence/service-info"), get(refget::get_refget_info))
        .route(&under("/refget/sequence/{id}"), get(refget::get_sequence))
        .route(&under("/refget/sequence/{id}/metadata"), get(refget::get_sequence_metadata))
        .route_layer(axum::middleware::map_request(parameters::check))
        .fallback(async || Problem::not_found("there is no such route; /openapi.json lists them"))
        .method_not_allowed_fallback(async || {
            Problem::new(StatusCode::METHOD_NOT_ALLOWED, "this route does not take that method")
        });
    let router = match service.config.cors_origins.as_slice() {
        [] => router,
        origins => router.layer(cors(origins)?),
    };
    Ok(router.with_state(service))
}

fn cors(origins: &[String]) -> Result<CorsLayer> {
    let origin = |text: &String| {
        let value =
            HeaderValue::try_from(text.trim_end_matches('/')).ok().filter(|_| text.contains("://"));
        value.with_context(|| {
            format!("cors_origins has {text:?}, which is not like https://example.org")
        })
    };
    let allowed = match origins.iter().any(|origin| origin == "*") {
        true => AllowOrigin::any(),
        false => AllowOrigin::list(origins.iter().map(origin).collect::<Result<Vec<_>>>()?),
    };
    let request_id = HeaderName::from_static("x-request-id");
    let [content_digest, repr_digest] = upload_body::DIGEST_FIELDS;
    Ok(CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods([Method::GET, Method::HEAD, Method::POST, Method::PUT, Method::DELETE])
        .allow_headers([
            header::AUTHORIZATION,
            header::CONTENT_TYPE,
            header::RANGE,
            header::IF_RANGE,
            header::IF_MATCH,
            header::IF_NONE_MATCH,
            header::IF_MODIFIED_SINCE,
            header::IF_UNMODIFIED_SINCE,
            content_digest,
            repr_digest,
            request_id.clone(),
        ])
        .expose_headers([
            header::ACCEPT_RANGES,
            header::CONTENT_RANGE,
            header::CONTENT_LENGTH,
            header::CONTENT_DISPOSITION,
            header::ETAG,
            header::LOCATION,
            header::RETRY_AFTER,
            VERSION,
            OFFSET,
            LINES,
            LINE,
            request_id,
        ])
        .max_age(std::time::Duration::from_secs(3600)))
}
