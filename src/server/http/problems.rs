//! Problems as RFC 9457 documents.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::server::problem::{Problem, ProblemDocument};

impl Problem {
    pub fn to_json(&self) -> String {
        format!("{}\n", serde_json::json!(ProblemDocument::from(self)))
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response =
            (self.status, [(header::CONTENT_TYPE, "application/problem+json")], self.to_json())
                .into_response();
        let extra = match self.status {
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer".to_owned())),
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "1".to_owned())),
            StatusCode::RANGE_NOT_SATISFIABLE => {
                self.length.map(|length| (header::CONTENT_RANGE, format!("bytes */{length}")))
            }
            _ => None,
        };
        response.headers_mut().extend(
            extra.and_then(|(name, value)| Some((name, HeaderValue::try_from(value).ok()?))),
        );
        if let Some(cause) = self.cause {
            response.extensions_mut().insert(cause);
        }
        response
    }
}
