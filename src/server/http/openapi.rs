//! The OpenAPI document, generated from the handlers.

use std::sync::LazyLock;

use axum::http::header;
use axum::response::IntoResponse;
use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{
    batches, blame, differences, documents, exports, listings, offered_files, probes, refget,
    search, writes,
};
use crate::server::problem::ProblemDocument;

#[derive(OpenApi)]
#[openapi(
    info(title = "gcis", version = "1", description = "Any byte range of any version of a document collection."),
    paths(
        documents::get_document, batches::extract, exports::get_archive, differences::diff, differences::list_changes, search::search,
        listings::list_collections, listings::get_collection, listings::list_versions,
        listings::get_version, listings::list_documents, listings::list_links,
        listings::list_history, blame::blame,
        writes::put_document, writes::delete_document, writes::post_version, writes::delete_version,
        writes::put_link, writes::delete_path, writes::purge, writes::delete_collection, writes::compact, writes::index, writes::drop_index,
        refget::get_sequence, refget::get_sequence_metadata, refget::get_refget_info,
        offered_files::list_offered, offered_files::get_offered,
        probes::access, probes::healthz, probes::readyz, probes::metrics, openapi,
    ),
    components(schemas(ProblemDocument)),
    security((), ("token" = [])),
)]
struct Api;

/// Adds what every route has in common: the parameters in its path, and its errors.
pub(super) static CONTRACT: LazyLock<Value> = LazyLock::new(|| {
    let mut api = json!(Api::openapi());
    api["components"]["securitySchemes"] =
        json!({ "token": { "type": "http", "scheme": "bearer" } });
    let problem = json!({ "application/problem+json": { "schema": { "$ref": "#/components/schemas/ProblemDocument" } } });
    let parameters = [
        ("collection", "The collection's name.", "demo"),
        (
            "version",
            "A number, `latest`, `@label`, `@` and the start of a commit id, or a date or time; each may end in `~N`.",
            "latest",
        ),
        ("path", "The document's path. Its slashes may be left as they are.", "guide.md"),
        (
            "id",
            "A sequence's MD5, or `SQ.` and its GA4GH digest.",
            "SQ.aKF498dAxcJAqme6QYQ7EZ07-fiw8Kw2",
        ),
    ];
    for (path, item) in api["paths"].as_object_mut().into_iter().flatten() {
        for operation in item.as_object_mut().into_iter().flat_map(|item| item.values_mut()) {
            operation["responses"]["default"] =
                json!({ "description": "A refusal or a failure", "content": problem });
        }
        let describe = |&(name, description, example): &(&str, &str, &str)| json!({ "name": name, "in": "path", "required": true, "description": description, "example": example, "schema": { "type": "string", "minLength": 1 } });
        item["parameters"] = parameters
            .iter()
            .filter(|(name, ..)| path.contains(&format!("{{{name}}}")))
            .map(describe)
            .collect::<Value>();
    }
    api
});

static DOCUMENT: LazyLock<String> = LazyLock::new(|| format!("{:#}\n", *CONTRACT));

/// This document. It needs no token.
#[utoipa::path(get, path = "/openapi.json", security(()), responses((status = 200, description = "The contract", body = Object)))]
pub(super) async fn openapi() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], DOCUMENT.as_str())
}
