//! The document route: all of a document, or a part by `Range`, `?l=&r=`, `?lines=` or `?region=`.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::Response;
use percent_encoding::percent_decode_str;
use serde::Deserialize;

use super::caching::{Modified, asks_about_dates};
use super::extractors::{Names, Params};
use super::openapi::Binary;
use super::{LINE, LINES, OFFSET, Shared, VERSION, range};
use crate::Error;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Chunks, Condition, Located, Piece, Selection};
use crate::server::{Service, whole_number};
use crate::store::Selector;

#[derive(Default, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Part {
    /// The first byte, from 0.
    #[param(value_type = Option<u64>)]
    l: Option<String>,
    /// The last byte, which must be inside the document.
    #[param(value_type = Option<u64>)]
    r: Option<String>,
    /// Lines `A-B`, `A-` or `A`, from 1.
    lines: Option<String>,
    /// `NAME` or `NAME:START-END` of a FASTA document, from 1, as `samtools faidx` prints it.
    region: Option<String>,
    /// Give the headers that place the part, as `lines` always does.
    locate: Option<bool>,
}

pub(super) fn selection(l: Option<u64>, r: Option<u64>, lines: Option<&str>) -> Outcome<Selection> {
    match (l, r, lines) {
        (None, None, None) => Ok(Selection::All),
        (Some(l), Some(r), None) => Ok(Selection::Bytes(l, r)),
        (None, None, Some(lines)) => {
            lines.parse().map(Selection::Lines).map_err(Problem::bad_request)
        }
        _ => Err(Problem::bad_request("give both l and r, or lines")),
    }
}

impl Part {
    fn selection(&self) -> Outcome<Selection> {
        let position = |text: &String| {
            whole_number(text)
                .ok_or_else(|| Problem::bad_request(format!("{text:?} is not a byte position")))
        };
        let [l, r] = [&self.l, &self.r].map(|text| text.as_ref().map(position).transpose());
        match selection(l?, r?, self.lines.as_deref())? {
            Selection::Bytes(..) | Selection::Lines(_) if self.region.is_some() => {
                Err(Problem::bad_request("give a region, or bytes or lines"))
            }
            selection => Ok(selection),
        }
    }
}

/// The ranges to send, or none for everything.
fn wanted_ranges(
    request: &Parts,
    tag: &HeaderValue,
    modified: Option<Modified>,
    length: u64,
    most: usize,
) -> Outcome<Option<Vec<Range<u64>>>> {
    let headers = &request.headers;
    let is_same = |seen| seen == tag || modified.is_some_and(|date| date.matches_if_range(headers));
    let applies =
        request.method == Method::GET && headers.get(header::IF_RANGE).is_none_or(is_same);
    let Some(header) =
        headers.get(header::RANGE).filter(|_| applies).and_then(|header| header.to_str().ok())
    else {
        return Ok(None);
    };
    match range::parse(header, length) {
        Some(ranges) if ranges.is_empty() => {
            Err(Problem::unsatisfiable(format!("no range is inside the {length} bytes"), length))
        }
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

fn value(text: String) -> Outcome<HeaderValue> {
    HeaderValue::try_from(text).map_err(|error| Problem::internal(&error))
}

/// The pieces of a 206 response, whose headers it sets. `whole` is what the ranges count within.
fn partial(
    ranges: &[Range<u64>],
    whole: Range<u64>,
    located: &Located,
    headers: &mut HeaderMap,
) -> Outcome<VecDeque<Piece>> {
    let described = |range: &Range<u64>| {
        format!("bytes {}-{}/{}", range.start, range.end - 1, whole.end - whole.start)
    };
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

/// A document, or a part of it.
///
/// HEAD works too. A `Range` header counts within what the URL names, but not within a region. With
/// `.fai` after the path of a FASTA document, this is its index, unless a document has that name.
#[utoipa::path(get, path = "/v1/collections/{collection}/versions/{version}/documents/{path}",
    params(
        Part,
        ("Range" = Option<String>, Header, nullable = false, example = "bytes=0-99"),
        ("If-Range" = Option<String>, Header, nullable = false),
        ("If-Match" = Option<String>, Header, nullable = false),
        ("If-None-Match" = Option<String>, Header, nullable = false),
        ("If-Modified-Since" = Option<String>, Header, nullable = false),
        ("If-Unmodified-Since" = Option<String>, Header, nullable = false),
    ),
    responses(
        (status = 200, description = "The bytes", body = Binary, content_type = "*/*", headers(
            ("ETag" = String, description = "The same for every part; in a store, the SHA-256"),
            ("Last-Modified" = String, description = "When the path last changed. Not given with a byte range"),
            ("Gcis-Offset" = u64, description = "With lines or locate: the byte that the part starts at"),
            ("Gcis-Line" = u64, description = "With lines or locate: the line that it starts in"),
            ("Gcis-Lines" = u64, description = "With lines or locate: the lines in the document"),
            ("Gcis-Version" = u64, description = "The number of the version that was read"),
        )),
        (status = 206, description = "The ranges of the Range header", body = Binary, content_type = "*/*"),
        (status = 304, description = "The client's copy is current"),
    ),
)]
pub(super) async fn get_document(
    State(service): Shared,
    Names((collection, version, path)): Names<(String, String, String)>,
    request: Parts,
) -> Outcome<Response> {
    respond(&service, [collection.into(), version.into(), path.into()], &request).await
}

/// The collection, version and path of a request for this route. It is the one that must be fast,
/// and calling [`respond`] with these spares it the router's boxing and copying.
pub(in crate::server) fn names_in(request: &Parts) -> Option<[Cow<'_, str>; 3]> {
    let (collection, rest) =
        request.uri.path().strip_prefix("/v1/collections/")?.split_once('/')?;
    let (version, rest) = rest.strip_prefix("versions/")?.split_once('/')?;
    let decode = |name| percent_decode_str(name).decode_utf8().ok().filter(|name| !name.is_empty());
    let names = [decode(collection)?, decode(version)?, decode(rest.strip_prefix("documents/")?)?];
    matches!(request.method, Method::GET | Method::HEAD).then_some(names)
}

pub(in crate::server) async fn respond(
    service: &Service,
    [collection, version, path]: [Cow<'_, str>; 3],
    request: &Parts,
) -> Outcome<Response> {
    let (access, condition) = (service.access(&request.headers), Condition::of(&request.headers));
    let part = match request.uri.query() {
        Some(_) => Params::of(&request.uri)?.0,
        None => Part::default(),
    };
    let selection = part.selection()?;
    let version: Selector = version.parse()?;
    let is_moving = version.is_moving();
    let located = service.locate(access, &collection, version, path.into_owned()).await?;
    let whole = located.range(selection).await?;
    let region = match &part.region {
        Some(text) => Some(Box::pin(service.region(&located, text)).await?),
        None => None,
    };
    let mut response = Response::new(Body::empty());
    let headers = response.headers_mut();
    headers.reserve(12);
    headers.insert(header::ETAG, located.tag.clone());
    headers.insert(VERSION, located.version_text.clone());
    if part.lines.is_some() || part.locate == Some(true) {
        let (line, lines) = located.line_at(whole.start).await?;
        headers.extend(
            [(OFFSET, whole.start), (LINE, line), (LINES, lines)]
                .map(|(name, number)| (name, HeaderValue::from(number))),
        );
    }
    let is_byte_range =
        request.headers.contains_key(header::RANGE) || matches!(selection, Selection::Bytes(..));
    let (mut modified, mut is_utf8, mut start) = (None, false, None);
    if !is_byte_range || asks_about_dates(&request.headers) {
        let description;
        (description, start) = service.description(&located).await?;
        modified = description.modified.and_then(|time| Modified::at(time, is_moving));
        is_utf8 = description.is_utf8;
        headers
            .extend(modified.and_then(Modified::to_header).map(|at| (header::LAST_MODIFIED, at)));
    }
    let tag = located.tag.to_str().ok();
    if !condition.matches(tag) || modified.is_some_and(|date| date.is_too_new(&request.headers)) {
        return Err(Error::ConditionFailed.into());
    }
    if !condition.matches_none(tag) || modified.is_some_and(|date| date.is_known(&request.headers))
    {
        let length = region.map_or(whole.end - whole.start, |region| region.printed_length());
        headers.insert(header::CONTENT_LENGTH, length.into());
        *response.status_mut() = StatusCode::NOT_MODIFIED;
        return Ok(response);
    }
    if let Some(region) = region {
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain"));
        headers.insert(header::CONTENT_LENGTH, region.printed_length().into());
        if request.method == Method::GET {
            *response.body_mut() = Box::pin(service.printed(&located, region)).await?.into();
        }
        return Ok(response);
    }
    headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    let media_type = match is_utf8 {
        true => value(format!("{}; charset=utf-8", located.media_type))?,
        false => HeaderValue::from_static(located.media_type),
    };
    headers.insert(header::CONTENT_TYPE, media_type);
    let (status, pieces) = match wanted_ranges(
        request,
        &located.tag,
        modified,
        whole.end - whole.start,
        service.config.max_ranges,
    )? {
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
