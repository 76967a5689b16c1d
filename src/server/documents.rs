//! The document route: all of a document, or a part by `Range`, `?l=&r=` or `?lines=`.

use std::ops::Range;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::response::Response;
use futures_util::{StreamExt, stream};
use serde::Deserialize;

use super::catalog::{self, Catalog};
use super::problem::Problem;
use super::span::{Span, whole_number};
use crate::Document;

/// A response is read this much at a time, and only as fast as the client takes it.
const CHUNK: u64 = 64 << 10;

#[derive(Deserialize)]
pub(super) struct Part {
    l: Option<String>,
    r: Option<String>,
    lines: Option<String>,
}

impl Part {
    async fn resolve(self, document: &Document) -> Result<Option<Range<u64>>, Problem> {
        let position = |name, text: &str| {
            let malformed =
                || Problem::bad_request(format!("{name}={text:?} is not a byte position"));
            whole_number(text).ok_or_else(malformed)
        };
        match (self.l, self.r, self.lines) {
            (None, None, None) => Ok(None),
            (Some(l), Some(r), None) => document
                .byte_range(position("l", &l)?, position("r", &r)?)
                .map(Some)
                .map_err(|error| Problem::of_read(error, document.len())),
            (None, None, Some(lines)) => {
                let lines: Span = lines.parse().map_err(Problem::bad_request)?;
                off_thread(document, move |document| lines.as_lines(document)).await.map(Some)
            }
            _ => Err(Problem::bad_request("give both l and r, or lines")),
        }
    }
}

pub(super) async fn get(
    State(catalog): State<Arc<Catalog>>,
    path: Result<Path<(String, String, String)>, PathRejection>,
    part: Result<Query<Part>, QueryRejection>,
    method: Method,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let Path((collection, version, path)) = path?;
    let document = catalog::find(&catalog, &collection)?.version(&version)?.document(&path)?;
    let mut range = part?.0.resolve(document).await?.unwrap_or(0..document.len());
    let mut response = Response::builder()
        .header(header::ACCEPT_RANGES, "bytes")
        .header(header::CONTENT_TYPE, "application/octet-stream")
        .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff");

    // The header applies to what the URL names, which may itself be a part.
    let length = range.end - range.start;
    let asked = headers.get(header::RANGE).filter(|_| !headers.contains_key(header::IF_RANGE));
    match asked.and_then(|value| super::range::parse(value.to_str().ok()?, length)).as_deref() {
        Some([]) if length > 0 => {
            return Err(Problem::unsatisfiable(
                format!("the range is outside the {length} bytes"),
                length,
            ));
        }
        Some([only]) => {
            let described = format!("bytes {}-{}/{length}", only.start, only.end - 1);
            response = response
                .status(StatusCode::PARTIAL_CONTENT)
                .header(header::CONTENT_RANGE, described);
            range = range.start + only.start..range.start + only.end;
        }
        _ => {}
    }
    let response = response.header(header::CONTENT_LENGTH, range.end - range.start);
    let body = if method == Method::HEAD { Body::empty() } else { body(document, range).await? };
    response.body(body).map_err(|error| Problem::internal(&error))
}

/// The first chunk is read before the status is sent. Damage after that cuts the connection.
async fn body(document: &Document, range: Range<u64>) -> Result<Body, Problem> {
    let chunk_at = move |start: u64| start..range.end.min(start + CHUNK);
    let first = read(document, chunk_at(range.start)).await?;
    if range.end - range.start <= CHUNK {
        return Ok(first.into());
    }
    let document = document.clone();
    let rest =
        stream::iter((range.start + CHUNK..range.end).step_by(CHUNK as usize)).then(move |start| {
            let document = document.clone();
            async move { read(&document, chunk_at(start)).await.map_err(|_| "a read failed") }
        });
    Ok(Body::from_stream(stream::iter([Ok(first)]).chain(rest)))
}

async fn read(document: &Document, range: Range<u64>) -> Result<Vec<u8>, Problem> {
    let in_memory = document.is_cached(&range);
    let read = move |document: &Document| {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        document.read_exact_at(range.start, &mut bytes).map(|()| bytes)
    };
    match in_memory {
        true => read(document).map_err(|error| Problem::of_read(error, document.len())),
        false => off_thread(document, read).await,
    }
}

/// Runs work that may wait for the disk away from the threads that serve connections.
async fn off_thread<T: Send + 'static>(
    document: &Document,
    work: impl FnOnce(&Document) -> crate::Result<T> + Send + 'static,
) -> Result<T, Problem> {
    let (length, document) = (document.len(), document.clone());
    let outcome = tokio::task::spawn_blocking(move || work(&document)).await;
    outcome.map_err(|error| Problem::internal(&error))?.map_err(|e| Problem::of_read(e, length))
}
