//! The web page, embedded. It uses only the public API.

use axum::Router;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use sha2::{Digest, Sha256};

use crate::server::service::Condition;

/// Nothing inline, nothing from elsewhere, and no string ever parsed as markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

macro_rules! files {
    ($media_type:literal: $($name:literal),*) => {
        [$((concat!("/web/", $name), $media_type, include_str!(concat!("../web/", $name)))),*]
    };
}

pub(super) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let scripts = files!("text/javascript; charset=utf-8":
        "api.js", "blame.js", "browse.js", "colour.js", "compare.js", "dom.js", "download.js", "extract.js",
        "home.js", "main.js", "names.js", "patch.js", "preview.js", "routes.js", "rows.js", "scroller.js",
        "search.js", "text.js", "timeline.js", "tree.js", "upload.js", "versions.js", "viewer.js", "words.js",
        "vendor/highlight.js"
    );
    let page = ("/", "text/html; charset=utf-8", include_str!("../web/index.html"));
    let files = scripts
        .into_iter()
        .chain(files!("text/css; charset=utf-8": "style.css"))
        .chain(files!("image/svg+xml": "icon.svg"))
        .chain(files!("text/plain; charset=utf-8": "vendor/highlight.LICENSE"))
        .chain([page]);
    files.fold(Router::new(), |router, (path, media_type, text)| {
        let tag = format!("\"{}\"", hex::encode(&Sha256::digest(text)[..12]));
        let headers =
            [(header::CONTENT_TYPE, media_type), (header::CONTENT_SECURITY_POLICY, POLICY)];
        let answer = move |request: HeaderMap| {
            // Weak, since the file may be sent compressed.
            let weak = [(header::ETAG, format!("W/{tag}"))];
            std::future::ready(match Condition::of(&request).matches_none(Some(&tag)) {
                true => (headers, weak, text).into_response(),
                false => (StatusCode::NOT_MODIFIED, headers, weak).into_response(),
            })
        };
        router.route(path, get(answer))
    })
}
