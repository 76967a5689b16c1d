//! What the headers and trailers of an upload say about its body.

use std::sync::{Arc, OnceLock};

use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use futures_util::{Stream, StreamExt, future};
use http_body_util::BodyStream;

use super::extractors::{joined, unreadable_body};
use crate::server::problem::{Outcome, Problem};
use crate::server::service::StatedDigests;

/// An upload is always a whole representation, so these two headers mean the same here.
pub(super) const DIGEST_FIELDS: [HeaderName; 2] =
    [HeaderName::from_static("content-digest"), HeaderName::from_static("repr-digest")];

/// Refuses a body whose bytes are not those that the sender means to store.
pub(super) fn check_is_plain(headers: &HeaderMap, is_document: bool) -> Outcome<()> {
    let unsupported = |reason| Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, reason));
    if headers.contains_key(header::CONTENT_RANGE) {
        return Err(Problem::bad_request("a part of a document cannot be written; send all of it"));
    }
    if is_document && joined(headers, header::CONTENT_ENCODING).is_some_and(|it| it != "identity") {
        return unsupported("a document is stored as sent; leave out Content-Encoding");
    }
    let media_type = joined(headers, header::CONTENT_TYPE).unwrap_or_default().to_lowercase();
    // Without a boundary there is no envelope, only a wrong label on the bare file.
    if media_type.starts_with("multipart/form-data") && media_type.contains("boundary") {
        return unsupported(
            "a multipart form would be stored with its envelope; send the file itself as the body, \
             as curl -T does",
        );
    }
    Ok(())
}

fn digests_in(fields: &HeaderMap) -> Vec<String> {
    DIGEST_FIELDS.into_iter().filter_map(|name| joined(fields, name)).collect()
}

/// The digests that a request states, and the chunks of its body.
pub(super) fn digests_and_chunks(
    headers: &HeaderMap,
    body: Body,
) -> (StatedDigests, impl Stream<Item = Outcome<Bytes>> + Unpin + use<>) {
    let announced = joined(headers, header::TRAILER).unwrap_or_default().to_lowercase();
    let is_announced = DIGEST_FIELDS.iter().any(|name| announced.contains(name.as_str()));
    let trailers = Arc::new(OnceLock::new());
    let after_body = is_announced.then(|| Arc::clone(&trailers));
    let chunks = BodyStream::new(body).filter_map(move |frame| {
        future::ready(match frame.map(|frame| frame.into_data()) {
            Err(_) => Some(Err(unreadable_body())),
            Ok(Ok(chunk)) => Some(Ok(chunk)),
            Ok(Err(other)) => {
                other.trailers_ref().inspect(|fields| _ = trailers.set(digests_in(fields)));
                None
            }
        })
    });
    (StatedDigests { before_body: digests_in(headers), after_body }, chunks)
}
