//! What clients and shared caches may keep, and the dates that they revalidate by.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use headers::{HeaderMapExt, IfModifiedSince, IfUnmodifiedSince};

use super::extractors::Params;
use crate::archive::whole_number;
use crate::server::Config;

/// A version can be removed and a path purged, so answers are revalidated unless `max_age` says
/// otherwise. No shared cache keeps one that needed a token.
pub(in crate::server) struct CachePolicy {
    is_private: bool,
    /// For what a version's number names: for a document, and for anything else.
    lasting: Option<[HeaderValue; 2]>,
}

impl CachePolicy {
    pub fn new(config: &Config) -> Self {
        let (is_private, seconds) = (config.read_token.is_some(), config.max_age.as_secs());
        let scope = if is_private { "private" } else { "public" };
        let value = |more| HeaderValue::try_from(format!("{scope}, max-age={seconds}{more}")).ok();
        let lasting = value(", no-transform").zip(value("")).filter(|_| seconds > 0);
        Self { is_private, lasting: lasting.map(Into::into) }
    }

    /// The `Cache-Control` of an answer. `kind` is the request's label in the metrics.
    pub fn header(&self, kind: &str, request: &Parts, status: StatusCode) -> HeaderValue {
        let is_exact = matches!(kind, "document" | "archive");
        if let Some([exact, other]) = &self.lasting
            && (status.is_success() || status == StatusCode::NOT_MODIFIED)
            && is_by_number(request) == Some(true)
        {
            return if is_exact { exact } else { other }.clone();
        }
        HeaderValue::from_static(match (is_exact, self.is_private || kind == "write") {
            (true, true) => "private, no-cache, no-transform",
            (true, false) => "no-cache, no-transform",
            (false, true) => "private, no-cache",
            (false, false) => "no-cache",
        })
    }
}

/// Whether a request reads only versions that it names by their numbers.
fn is_by_number(request: &Parts) -> Option<bool> {
    #[derive(serde::Deserialize)]
    struct Ends {
        from: String,
        to: String,
    }
    let mut names = request.uri.path().strip_prefix("/v1/collections/")?.split('/').skip(1);
    let number = match names.next()? {
        "versions" => whole_number(names.next()?),
        "diff" | "changes" => {
            let Ends { from, to } = Params::of(&request.uri).ok()?.0;
            whole_number(&from).and(whole_number(&to))
        }
        _ => None,
    };
    Some(number.is_some() && matches!(request.method, Method::GET | Method::HEAD))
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
