//! Request parts, refused with a problem document when they are malformed.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::{self, FromRequestParts};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, Uri};
use futures_util::{Stream, StreamExt};
use serde::de::DeserializeOwned;

use crate::server::Service;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Access, Condition};

pub(super) struct PathParams<T>(pub T);
pub(super) struct Params<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for PathParams<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Outcome<Self> {
        let path = extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0))
            .map_err(|rejection| Problem::bad_request(rejection.body_text()))
    }
}

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Params<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Outcome<Self> {
        Self::of(&parts.uri)
    }
}

impl<T: DeserializeOwned> Params<T> {
    pub fn of(uri: &Uri) -> Outcome<Self> {
        let query = extract::Query::try_from_uri(uri);
        query.map(|query| Self(query.0)).map_err(|rejection| {
            let cause = std::error::Error::source(&rejection).map(ToString::to_string);
            Problem::bad_request(format!("bad query: {}", cause.unwrap_or_default()))
        })
    }
}

impl FromRequestParts<Arc<Service>> for Access {
    type Rejection = Infallible;

    async fn from_request_parts(
        parts: &mut Parts,
        service: &Arc<Service>,
    ) -> Result<Self, Infallible> {
        Ok(service.access(&parts.headers))
    }
}

/// A header's lines as one list.
pub(super) fn joined(headers: &HeaderMap, name: HeaderName) -> Option<String> {
    let lines = headers
        .get_all(name)
        .into_iter()
        .map(|line| String::from_utf8_lossy(line.as_bytes()).into_owned());
    lines.reduce(|list, line| format!("{list},{line}"))
}

impl<S: Sync> FromRequestParts<S> for Condition {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::of(&parts.headers))
    }
}

pub(super) fn unreadable_body() -> Problem {
    Problem::bad_request("the request body is malformed or cut short")
}

pub(super) fn chunks_of(body: Body) -> impl Stream<Item = Outcome<Bytes>> + Unpin {
    body.into_data_stream().map(|chunk| chunk.map_err(|_| unreadable_body()))
}

pub(super) type Shared = axum::extract::State<Arc<Service>>;
