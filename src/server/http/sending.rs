//! The body of a document, whole or in the ranges of a `Range` header.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::Response;

use super::range;
use crate::server::Service;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Chunks, Located, Piece};

/// What is to be sent.
pub(super) struct Representation {
    pub located: Arc<Located>,
    /// The part of the document that the address names.
    pub whole: Range<u64>,
    pub is_utf8: bool,
    /// The document's first chunk, if that has been read.
    pub start: Option<Bytes>,
}

/// The ranges to send, or none for everything.
fn wanted_ranges(
    request: &Parts,
    tag: &HeaderValue,
    length: u64,
    most: usize,
) -> Outcome<Option<Vec<Range<u64>>>> {
    let headers = &request.headers;
    // `If-Range` must be an ETag: two versions can share a date, and a client would splice them.
    let is_same = |seen| seen == tag;
    let applies =
        request.method == Method::GET && headers.get(header::IF_RANGE).is_none_or(is_same);
    let Some(header) =
        headers.get(header::RANGE).filter(|_| applies).and_then(|header| header.to_str().ok())
    else {
        return Ok(None);
    };
    match range::parse(header, length) {
        Some(ranges) if ranges.is_empty() => Err(range::none_satisfiable(length)),
        Some(ranges) if ranges.len() > most => Err(Problem::unsatisfiable(
            format!("the ranges are over the server's max_ranges of {most}"),
            length,
        )),
        // Overlaps must not make a response many times the document.
        Some(ranges)
            if ranges.iter().map(|range| range.end - range.start).fold(0, u64::saturating_add)
                > length =>
        {
            Ok(None)
        }
        ranges => Ok(ranges),
    }
}

pub(super) fn value(text: String) -> Outcome<HeaderValue> {
    HeaderValue::try_from(text).map_err(|error| Problem::internal(&error))
}

/// Sets a 206 response's headers and returns its pieces. The `ranges` are relative to `whole`.
fn partial(
    ranges: &[Range<u64>],
    whole: Range<u64>,
    located: &Located,
    headers: &mut HeaderMap,
) -> Outcome<VecDeque<Piece>> {
    let described = |range: &Range<u64>| range::content_range(range, whole.end - whole.start);
    let content =
        |range: &Range<u64>| Piece::Document(whole.start + range.start..whole.start + range.end);
    if let [only] = ranges {
        headers.insert(header::CONTENT_RANGE, value(described(only))?);
        return Ok([content(only)].into());
    }
    let boundary = format!("{:032x}", fastrand::u128(..));
    headers
        .insert(header::CONTENT_TYPE, value(format!("multipart/byteranges; boundary={boundary}"))?);
    let head = |range| {
        Piece::Text(format!(
            "\r\n--{boundary}\r\nContent-Type: {}\r\nContent-Range: {}\r\n\r\n",
            located.media_type,
            described(range)
        ))
    };
    let parts = ranges.iter().flat_map(|range| [head(range), content(range)]);
    Ok(parts.chain([Piece::Text(format!("\r\n--{boundary}--\r\n"))]).collect())
}

pub(super) fn content_type(media_type: &'static str, is_utf8: bool) -> Outcome<HeaderValue> {
    match is_utf8 {
        true => value(format!("{media_type}; charset=utf-8")),
        false => Ok(HeaderValue::from_static(media_type)),
    }
}

/// Gives a response its status, its body, and the headers that describe that.
pub(super) async fn send(
    service: &Service,
    Representation { located, whole, is_utf8, start }: Representation,
    request: &Parts,
    mut response: Response,
) -> Outcome<Response> {
    let headers = response.headers_mut();
    headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    headers.insert(header::CONTENT_TYPE, content_type(located.media_type, is_utf8)?);
    let ranges =
        wanted_ranges(request, &located.tag, whole.end - whole.start, service.config.max_ranges)?;
    let (status, pieces) = match ranges {
        Some(ranges) => (StatusCode::PARTIAL_CONTENT, partial(&ranges, whole, &located, headers)?),
        None => (StatusCode::OK, [Piece::Document(whole)].into()),
    };
    let length = |piece: &Piece| match piece {
        Piece::Document(range) => range.end - range.start,
        Piece::Text(text) => text.len() as u64,
    };
    headers.insert(header::CONTENT_LENGTH, pieces.iter().map(length).sum::<u64>().into());
    *response.status_mut() = status;
    if request.method == Method::GET {
        *response.body_mut() = service.chunks(located, pieces, start).await?.into();
    }
    Ok(response)
}

impl From<Chunks> for Body {
    fn from(chunks: Chunks) -> Self {
        match chunks {
            Chunks::One(bytes) => bytes.into(),
            Chunks::Many(chunks) => Self::from_stream(chunks),
        }
    }
}
