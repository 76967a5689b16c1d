//! GA4GH refget sequences 2.0: the sequences of a collection's FASTA documents, by their digests.

use std::ops::Range;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Shared;
use super::extractors::{Params, PathParams, joined};
use super::range::content_range;
use crate::archive::whole_number;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Access, SequenceId};

/// A response's `Content-Type`, and the other `Accept` values that it satisfies.
struct Media(&'static str, [&'static str; 3]);

const PLAIN: Media = Media(
    "text/vnd.ga4gh.refget.v2.0.0+plain; charset=us-ascii",
    ["text/vnd.ga4gh.refget.v1.0.0+plain", "text/plain", "text/*"],
);
const JSON: Media = Media(
    "application/vnd.ga4gh.refget.v2.0.0+json",
    ["application/vnd.ga4gh.refget.v1.0.0+json", "application/json", "application/*"],
);

impl Media {
    fn check_accepted(&self, headers: &HeaderMap) -> Outcome<()> {
        let essence =
            |media: &str| media.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
        let is_ours = |media: String| {
            media.is_empty()
                || media == "*/*"
                || media == essence(self.0)
                || self.1.contains(&&*media)
        };
        match joined(headers, header::ACCEPT)
            .is_none_or(|list| list.split(',').map(essence).any(is_ours))
        {
            true => Ok(()),
            false => Err(Problem::new(
                StatusCode::NOT_ACCEPTABLE,
                format!("this route gives only {}", self.0),
            )),
        }
    }

    fn label(&self, body: impl IntoResponse) -> Response {
        ([(header::CONTENT_TYPE, self.0)], body).into_response()
    }
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct BaseRangeParams {
    /// The first base, from 0.
    #[param(value_type = Option<u32>)]
    start: Option<String>,
    /// The base after the last.
    #[param(value_type = Option<u32>)]
    end: Option<String>,
}

impl BaseRangeParams {
    fn range(&self, length: u64) -> Outcome<Range<u64>> {
        let position = |text: &Option<String>, otherwise| match text {
            Some(text) => whole_number(text)
                .ok_or_else(|| Problem::bad_request(format!("{text:?} is not a position"))),
            None => Ok(otherwise),
        };
        let (start, end) = (position(&self.start, 0)?, position(&self.end, length)?);
        let outside = format!("the sequence has {length} bases, numbered from 0");
        if start > length {
            Err(Problem::bad_request(outside))
        } else if end > length || start == length && start > 0 {
            Err(Problem::unsatisfiable(outside, length))
        } else if start > end {
            Err(Problem::new(
                StatusCode::NOT_IMPLEMENTED,
                "start is after end, and circular sequences are not supported",
            ))
        } else {
            Ok(start..end)
        }
    }
}

/// Refget takes one range, and refuses what RFC 9110 would ignore.
fn byte_range(header: &HeaderValue, length: u64) -> Outcome<Range<u64>> {
    let header = header.to_str().unwrap_or_default();
    let is_reversed = || {
        let (first, last) = header.strip_prefix("bytes=")?.split_once('-')?;
        Some(whole_number(first)? > whole_number(last)?)
    };
    match super::range::parse(header, length).filter(|_| !header.contains(',')).as_deref() {
        Some([range]) => Ok(range.clone()),
        None if is_reversed() != Some(true) => {
            Err(Problem::bad_request("give one range, like bytes=0-99"))
        }
        _ => Err(Problem::unsatisfiable(
            format!("the range is not inside the {length} bases"),
            length,
        )),
    }
}

/// A sequence of any FASTA document in any version, or a part of it, in upper case.
#[utoipa::path(get, path = "/v1/collections/{collection}/refget/sequence/{id}",
    params(BaseRangeParams,
        ("Range" = Option<String>, Header, nullable = false, example = "bytes=0-99")),
    responses(
        (status = 200, description = "The letters", body = String, content_type = "text/vnd.ga4gh.refget.v2.0.0+plain"),
        (status = 206, description = "Those of the Range header", body = String, content_type = "text/vnd.ga4gh.refget.v2.0.0+plain"),
    ),
)]
pub(super) async fn get_sequence(
    State(service): Shared,
    access: Access,
    PathParams((collection, id)): PathParams<(String, String)>,
    Params(ends): Params<BaseRangeParams>,
    headers: HeaderMap,
) -> Outcome<Response> {
    let found = service.sequence(access, &collection, SequenceId::parse(&id), false).await?;
    PLAIN.check_accepted(&headers)?;
    let has_ends = ends.start.is_some() || ends.end.is_some();
    let asked = headers.get(header::RANGE);
    let length = found.length();
    let range = match asked {
        Some(_) if has_ends => {
            return Err(Problem::bad_request("give start and end, or a Range header"));
        }
        Some(header) => byte_range(header, length)?,
        None => ends.range(length)?,
    };
    let described = asked.map(|_| [(header::CONTENT_RANGE, content_range(&range, length))]);
    let status = if asked.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
    let headers = [
        (header::ACCEPT_RANGES, HeaderValue::from_static(if has_ends { "none" } else { "bytes" })),
        (header::CONTENT_LENGTH, (range.end - range.start).into()),
    ];
    let body = Body::from(service.subsequence(found, range).await?);
    Ok(PLAIN.label((status, headers, described, body)))
}

/// A sequence's digests, its length, and the names of its records.
#[utoipa::path(get, path = "/v1/collections/{collection}/refget/sequence/{id}/metadata",
    responses((status = 200, description = "As refget specifies", body = Object, content_type = "application/vnd.ga4gh.refget.v2.0.0+json")))]
pub(super) async fn get_sequence_metadata(
    State(service): Shared,
    access: Access,
    PathParams((collection, id)): PathParams<(String, String)>,
    headers: HeaderMap,
) -> Outcome<Response> {
    let found = service.sequence(access, &collection, SequenceId::parse(&id), true).await?;
    JSON.check_accepted(&headers)?;
    let alias = |name| json!({ "alias": name, "naming_authority": "unknown" });
    Ok(JSON.label(Json(json!({ "metadata": {
        "md5": found.md5(),
        "ga4gh": found.ga4gh(),
        "trunc512": found.trunc512(),
        "length": found.length(),
        "aliases": found.names.iter().map(alias).collect::<Value>(),
    } }))))
}

/// What this refget service supports.
#[utoipa::path(get, path = "/v1/collections/{collection}/refget/sequence/service-info",
    responses((status = 200, description = "As refget specifies", body = Object, content_type = "application/vnd.ga4gh.refget.v2.0.0+json")))]
pub(super) async fn get_refget_info(
    State(service): Shared,
    access: Access,
    PathParams(collection): PathParams<String>,
    headers: HeaderMap,
) -> Outcome<Response> {
    service.check_readable(access, &collection).await?;
    JSON.check_accepted(&headers)?;
    // Refget requires an organization. No setting names one, so the server gives its host.
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or("localhost");
    Ok(JSON.label(Json(json!({
        "id": format!("gcis.{collection}"),
        "name": collection,
        "type": { "group": "org.ga4gh", "artifact": "refget-sequence", "version": "2.0.0" },
        "organization": { "name": host, "url": format!("http://{host}/") },
        "version": env!("CARGO_PKG_VERSION"),
        "refget": {
            "circular_supported": false,
            "subsequence_limit": null,
            "algorithms": ["md5", "ga4gh", "trunc512"],
            "identifier_types": [],
        },
    }))))
}
