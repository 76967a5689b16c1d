//! The document route: all of a document, or a part by `Range`, or by a parameter.

use std::borrow::Cow;

use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::Response;
use percent_encoding::percent_decode_str;
use serde::Deserialize;

use super::binary::Binary;
use super::caching::{Modified, asks_about_dates};
use super::extractors::{Params, PathParams};
use super::sending::{Representation, send};
use super::{LINE, LINES, OFFSET, Shared, VERSION};
use crate::archive::whole_number;
use crate::server::Service;
use crate::server::batch::SelectionFields;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::Condition;
use crate::store::Selector;
use crate::{Error, Selection};

#[derive(Default, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Part {
    /// The first byte, from 0.
    #[param(value_type = Option<u64>)]
    l: Option<String>,
    /// The last byte, which must be inside the document.
    #[param(value_type = Option<u64>)]
    r: Option<String>,
    /// Lines `A-B`, `A-` or `A`, from 1; or `-N`, the last N.
    lines: Option<String>,
    /// Code points of UTF-8 text, written as lines are, but from 0.
    chars: Option<String>,
    /// The same in UTF-16 units.
    utf16: Option<String>,
    /// `NAME` or `NAME:START-END` of a FASTA document, from 1, as `samtools faidx` prints it.
    region: Option<String>,
    /// Give the headers that place the part, as `lines` always does.
    locate: Option<bool>,
}

impl Part {
    fn selection(&self) -> Outcome<Selection> {
        let position = |text: &String| {
            whole_number(text)
                .ok_or_else(|| Problem::bad_request(format!("{text:?} is not a byte position")))
        };
        let [l, r] = [&self.l, &self.r].map(|text| text.as_ref().map(position).transpose());
        let [lines, chars, utf16] = [&self.lines, &self.chars, &self.utf16].map(Option::as_deref);
        match (SelectionFields { l: l?, r: r?, lines, chars, utf16 }).selection()? {
            selection if selection != Selection::All && self.region.is_some() => {
                Err(Problem::bad_request("give a region, or bytes or lines"))
            }
            selection => Ok(selection),
        }
    }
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
    PathParams((collection, version, path)): PathParams<(String, String, String)>,
    request: Parts,
) -> Outcome<Response> {
    respond(&service, [collection.into(), version.into(), path.into()], &request).await
}

/// The collection, version and path, if this is a request for the document route. That is the hot
/// path, and calling [`respond`] directly saves the router's boxing and copying.
pub(in crate::server) fn document_route_params(request: &Parts) -> Option<[Cow<'_, str>; 3]> {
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
    let located = service.locate(access, &collection, version, path.into_owned()).await?;
    let whole = service.range(&located, selection).await?;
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
    let is_byte_range = request.headers.contains_key(header::RANGE)
        || !matches!(selection, Selection::All | Selection::Lines(_));
    let (mut modified, mut start) = (None, None);
    let mut is_utf8 =
        located.is_text() && matches!(selection, Selection::Chars(_) | Selection::Utf16(_));
    if !is_byte_range || asks_about_dates(&request.headers) {
        let description;
        (description, start) = service.description(&located).await?;
        modified = description.modified.and_then(Modified::at);
        is_utf8 |= description.is_utf8;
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
    send(service, Representation { located, whole, is_utf8, start }, request, response).await
}
