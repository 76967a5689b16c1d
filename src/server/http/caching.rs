//! What clients and shared caches may keep, and the dates that they revalidate by.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};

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
pub(super) struct Modified {
    time: SystemTime,
    /// Whether the address can come to name other bytes with an earlier date than a client's clock.
    is_moving: bool,
}

fn date_in(headers: &HeaderMap, name: HeaderName) -> Option<SystemTime> {
    httpdate::parse_http_date(headers.get(name)?.to_str().ok()?).ok()
}

impl Modified {
    /// None for a time yet to come, which RFC 9110 does not allow.
    pub fn at(seconds: u64, is_moving: bool) -> Option<Self> {
        let time = UNIX_EPOCH.checked_add(Duration::from_secs(seconds))?;
        (time <= SystemTime::now()).then_some(Self { time, is_moving })
    }

    pub fn to_header(self) -> Option<HeaderValue> {
        httpdate::fmt_http_date(self.time).try_into().ok()
    }

    fn is_as_of(self, date: SystemTime) -> bool {
        self.time == date || !self.is_moving && self.time < date
    }

    /// Whether `If-Modified-Since` shows the client's copy to be current.
    pub fn is_known(self, request: &HeaderMap) -> bool {
        !request.contains_key(header::IF_NONE_MATCH)
            && date_in(request, header::IF_MODIFIED_SINCE).is_some_and(|date| self.is_as_of(date))
    }

    /// Whether `If-Unmodified-Since` fails.
    pub fn is_too_new(self, request: &HeaderMap) -> bool {
        !request.contains_key(header::IF_MATCH)
            && date_in(request, header::IF_UNMODIFIED_SINCE).is_some_and(|date| self.time > date)
    }

    pub fn matches_if_range(self, request: &HeaderMap) -> bool {
        date_in(request, header::IF_RANGE) == Some(self.time)
    }
}

/// Whether the answer to a request for some bytes depends on the document's date.
pub(super) fn asks_about_dates(request: &HeaderMap) -> bool {
    request.contains_key(header::IF_MODIFIED_SINCE)
        || request.contains_key(header::IF_UNMODIFIED_SINCE)
        || request.get(header::IF_RANGE).is_some_and(|seen| !seen.as_bytes().ends_with(b"\""))
}
