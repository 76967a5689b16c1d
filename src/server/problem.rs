//! Errors as RFC 9457 problem documents.

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::Error;

#[derive(Debug)]
pub(super) struct Problem {
    status: StatusCode,
    detail: String,
    headers: Vec<(HeaderName, HeaderValue)>,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self { status, detail: detail.into(), headers: Vec::new() }
    }

    pub fn bad_request(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    pub fn not_found(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, detail)
    }

    /// A range that lies outside a document of `length` bytes.
    pub fn unsatisfiable(detail: impl Into<String>, length: u64) -> Self {
        let range = HeaderValue::try_from(format!("bytes */{length}")).ok();
        let headers = range.map(|range| (header::CONTENT_RANGE, range)).into_iter().collect();
        Self { headers, ..Self::new(StatusCode::RANGE_NOT_SATISFIABLE, detail) }
    }

    /// The cause names server paths, so it goes to the log and not to the client.
    pub fn internal(cause: &(dyn std::error::Error + 'static)) -> Self {
        tracing::error!(error = cause, "a request failed");
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the request failed; the server's log says why",
        )
    }

    /// For an error from reading a document of `length` bytes.
    pub fn of_read(error: Error, length: u64) -> Self {
        match error {
            Error::ReversedRange { .. } | Error::NoSuchLine { line: 0, .. } => {
                Self::bad_request(error.to_string())
            }
            Error::PastTheEnd { .. } | Error::NoSuchLine { .. } => {
                Self::unsatisfiable(error.to_string(), length)
            }
            Error::Damaged { .. } => {
                let detail = "the archive is damaged; the server's log says where".to_owned();
                Self { detail, ..Self::internal(&error) }
            }
            _ => Self::internal(&error),
        }
    }
}

impl From<PathRejection> for Problem {
    fn from(rejection: PathRejection) -> Self {
        Self::new(rejection.status(), rejection.body_text())
    }
}

impl From<QueryRejection> for Problem {
    fn from(rejection: QueryRejection) -> Self {
        Self::new(rejection.status(), rejection.body_text())
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let body = serde_json::json!({
            "type": "about:blank",
            "title": self.status.canonical_reason(),
            "status": self.status.as_u16(),
            "detail": self.detail,
        });
        let kind = [(header::CONTENT_TYPE, "application/problem+json")];
        let mut response = (self.status, kind, format!("{body}\n")).into_response();
        response.headers_mut().extend(self.headers);
        response
    }
}
