//! The listener for sites, which answers as a static host does and has no other routes.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::{CONTROLS, percent_decode_str, utf8_percent_encode};

use super::accept_encoding::preferred;
use super::extractors::joined;
use super::sending::{Representation, content_type, send, value};
use crate::Error;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Address, Condition, Located, SiteTarget};
use crate::server::{Config, Service};

pub(in crate::server) struct Site {
    cache_control: HeaderValue,
}

/// Drops empty and `.` parts, and steps back at `..`. None if no path of a version can be meant.
fn address_of(path: &str) -> Option<Address> {
    let (mut parts, mut is_folder) = (Vec::new(), true);
    for part in path.split('/') {
        let part = percent_decode_str(part).decode_utf8().ok()?;
        is_folder = matches!(&*part, "" | "." | "..");
        if part == ".." {
            parts.pop()?;
        } else if !is_folder {
            parts.push(part.into_owned());
        }
    }
    Some(Address { parts, is_folder })
}

/// The redirect is relative, so it works under a proxy's sub-path, and no slash, backslash or colon
/// in the requested path can make it name another host.
fn redirect_to_folder(request: &Parts) -> Outcome<Response> {
    let name = request.uri.path().rsplit('/').next().unwrap_or_default();
    let query = request.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    let location = value(utf8_percent_encode(&format!("./{name}/{query}"), CONTROLS).to_string())?;
    Ok((StatusCode::MOVED_PERMANENTLY, [(header::LOCATION, location)]).into_response())
}

/// An error response with only its status as text, so that visitors learn nothing of the store.
fn plain_error(problem: Problem) -> Response {
    let text = format!("{}\n", problem.status);
    let mut response = problem.into_response().map(|_| Body::from(text));
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain"));
    response
}

/// The page for a missing address is sent whole, whatever the request's conditions and ranges.
fn unconditional(request: &Parts) -> Parts {
    let mut request = request.clone();
    for name in [header::RANGE, header::IF_MATCH, header::IF_NONE_MATCH] {
        request.headers.remove(name);
    }
    request
}

async fn file(service: &Service, located: Arc<Located>, request: &Parts) -> Outcome<Response> {
    let mut response = Response::new(Body::empty());
    let (headers, mut coding) = (response.headers_mut(), None);
    headers.reserve(10);
    if located.is_compressible() {
        headers.insert(header::VARY, HeaderValue::from_static("Accept-Encoding"));
        // Ranges refer to the uncompressed bytes.
        if !request.headers.contains_key(header::RANGE) {
            coding = joined(&request.headers, header::ACCEPT_ENCODING)
                .and_then(|header| preferred(&header));
        }
    }
    // A compressed file's ETag is weak, since another gcis release may compress it differently.
    let plain_tag = located.tag.to_str().unwrap_or_default();
    let coded_tag =
        coding.map(|coding| format!("{}-{}\"", plain_tag.trim_end_matches('"'), coding.name()));
    let weak_tag = coded_tag.as_ref().map(|tag| value(format!("W/{tag}"))).transpose()?;
    headers.insert(header::ETAG, weak_tag.unwrap_or_else(|| located.tag.clone()));
    let condition = Condition::of(&request.headers);
    if !condition.matches(Some(plain_tag)) {
        return Err(Error::ConditionFailed.into());
    }
    if !condition.matches_none(Some(coded_tag.as_deref().unwrap_or(plain_tag))) {
        *response.status_mut() = StatusCode::NOT_MODIFIED;
        return Ok(response);
    }
    let Some(coding) = coding else {
        let (description, start) = service.description(&located).await?;
        let (whole, is_utf8) = (0..located.document.len(), description.is_utf8);
        // No `Last-Modified`: an alias can come to name other bytes with the same date.
        return send(service, Representation { located, whole, is_utf8, start }, request, response)
            .await;
    };
    let compressed = service.compressed(&located, coding).await?;
    let is_utf8 = compressed.is_utf8 && located.is_text();
    headers.insert(header::CONTENT_TYPE, content_type(located.media_type, is_utf8)?);
    headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static(coding.name()));
    headers.insert(header::CONTENT_LENGTH, compressed.bytes.len().into());
    if request.method == Method::GET {
        *response.body_mut() = compressed.bytes.clone().into();
    }
    Ok(response)
}

async fn respond(service: &Service, authority: &str, request: &Parts) -> Outcome<Response> {
    if !matches!(request.method, Method::GET | Method::HEAD) {
        let mut response = plain_error(Problem::new(StatusCode::METHOD_NOT_ALLOWED, ""));
        response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
        return Ok(response);
    }
    let missing = || Problem::not_found("");
    let address = address_of(request.uri.path()).ok_or_else(missing)?;
    match service.site_target(authority, address).await? {
        SiteTarget::File(located) => file(service, located, request).await,
        SiteTarget::Folder => redirect_to_folder(request),
        SiteTarget::Missing(page) => {
            let mut response =
                Box::pin(file(service, page.ok_or_else(missing)?, &unconditional(request))).await?;
            *response.status_mut() = StatusCode::NOT_FOUND;
            response.headers_mut().remove(header::ETAG);
            response.headers_mut().remove(header::ACCEPT_RANGES);
            Ok(response)
        }
    }
}

impl Site {
    pub fn new(config: &Config) -> Self {
        let lifetime = value(format!("max-age={}", config.site_max_age.as_secs()));
        Self { cache_control: lifetime.unwrap_or(HeaderValue::from_static("no-cache")) }
    }

    pub async fn answer(&self, service: &Service, authority: &str, request: &Parts) -> Response {
        let mut response = respond(service, authority, request).await.unwrap_or_else(plain_error);
        // What is missing may be published the next moment.
        let cache_control = match response.status().as_u16() {
            ..400 => self.cache_control.clone(),
            _ => HeaderValue::from_static("no-cache"),
        };
        response.headers_mut().insert(header::CACHE_CONTROL, cache_control);
        response
    }
}
