//! What clients and shared caches may keep, and the dates that they revalidate by.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use axum::http::{HeaderMap, HeaderValue, header};
use headers::{HeaderMapExt, IfModifiedSince, IfUnmodifiedSince};

/// A version can be removed and a path purged, so every answer is revalidated, and no shared cache
/// keeps one that needed a token.
pub(in crate::server) fn cache_control(is_document: bool, is_private: bool) -> HeaderValue {
    HeaderValue::from_static(match (is_document, is_private) {
        (true, true) => "private, no-cache, no-transform",
        (true, false) => "no-cache, no-transform",
        (false, true) => "private, no-cache",
        (false, false) => "no-cache",
    })
}

/// A document's `Last-Modified`.
#[derive(Clone, Copy)]
pub(super) struct Modified(SystemTime);

impl Modified {
    /// None for a time yet to come, which RFC 9110 does not allow.
    pub fn at(seconds: u64) -> Option<Self> {
        let time = UNIX_EPOCH.checked_add(Duration::from_secs(seconds))?;
        (time <= SystemTime::now()).then_some(Self(time))
    }

    pub fn to_header(self) -> Option<HeaderValue> {
        httpdate::fmt_http_date(self.0).try_into().ok()
    }

    /// Whether `If-Modified-Since` shows the client's copy to be current. Only an equal date
    /// counts: a later one may come from an interrupted download, or from a removed version.
    pub fn is_known(self, request: &HeaderMap) -> bool {
        !request.contains_key(header::IF_NONE_MATCH)
            && request.typed_get() == Some(IfModifiedSince::from(self.0))
    }

    /// Whether `If-Unmodified-Since` fails.
    pub fn is_too_new(self, request: &HeaderMap) -> bool {
        !request.contains_key(header::IF_MATCH)
            && request
                .typed_get()
                .is_some_and(|date: IfUnmodifiedSince| !date.precondition_passes(self.0))
    }
}

/// Whether the answer to a request for some bytes depends on the document's date.
pub(super) fn asks_about_dates(request: &HeaderMap) -> bool {
    request.contains_key(header::IF_MODIFIED_SINCE)
        || request.contains_key(header::IF_UNMODIFIED_SINCE)
        || request.get(header::IF_RANGE).is_some_and(|seen| !seen.as_bytes().ends_with(b"\""))
}
