//! What every request goes through: the `Host` check, the choice of protocol, safe headers,
//! the request id, the log and the metrics.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::{Body, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{HeaderName, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use tower::Service as _;

use crate::server::problem::{Cause, Problem};
use crate::server::sites::without_port;
use crate::server::{Service, http};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// Stored HTML or SVG gets no script, and an origin of its own.
const SANDBOX: HeaderValue = HeaderValue::from_static("sandbox; default-src 'none'");

/// Generic, so that a request which ignores its body need not box it.
pub(super) trait RequestBody:
    HttpBody<Data = Bytes, Error = hyper::Error> + Send + 'static
{
}

impl<B: HttpBody<Data = Bytes, Error = hyper::Error> + Send + 'static> RequestBody for B {}

pub(super) struct Front {
    pub service: Arc<Service>,
    routes: Routes,
}

/// What one listener serves. A site's scripts run, so it never shares an origin with the API.
enum Routes {
    Api(Box<Api>),
    Sites(http::Site),
}

struct Api {
    http: Router,
    grpc: Router,
    on_loopback: bool,
    caching: http::CachePolicy,
}

/// The label of a request in the metrics.
fn kind_of(request: &Parts) -> &'static str {
    let media_type = request.headers.get(header::CONTENT_TYPE);
    if request.method == Method::POST
        && media_type.is_some_and(|t| t.as_bytes().starts_with(b"application/grpc"))
    {
        return "grpc";
    }
    if request.uri.path().starts_with("/store.v1/") {
        return "store";
    }
    let Some(rest) = request.uri.path().strip_prefix("/v1/collections") else { return "other" };
    let mut parts = rest.split('/').skip(2);
    match (parts.next(), &request.method) {
        (Some("extract"), _) => "batch",
        (_, &Method::PUT | &Method::POST | &Method::DELETE) => "write",
        (Some("search"), _) => "search",
        (Some("diff" | "changes"), _) => "diff",
        (Some("versions"), _) => match (parts.nth(1), parts.next()) {
            (Some("blame"), _) => "blame",
            (Some("archive"), None) => "archive",
            (_, Some(_)) => "document",
            _ => "listing",
        },
        _ => "listing",
    }
}

/// The client's id, if it is plain enough for a log; or else a new one.
fn request_id(request: &Parts) -> HeaderValue {
    let is_plain = |id: &&HeaderValue| {
        (1..=64).contains(&id.len())
            && id.as_bytes().iter().all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(b))
    };
    request
        .headers
        .get(REQUEST_ID)
        .filter(is_plain)
        .cloned()
        .unwrap_or_else(|| fastrand::u64(..).into())
}

/// `HOST[:PORT]`, as the request gives it.
fn authority_of(request: &Parts) -> Option<&str> {
    let header = || request.headers.get(header::HOST).map(|host| host.to_str().unwrap_or_default());
    request.uri.authority().map(|authority| authority.as_str()).or_else(header)
}

impl Api {
    /// Guards against DNS rebinding: a web page can point its own domain at 127.0.0.1, but the
    /// browser still sends that domain as the `Host`.
    fn answers_for(&self, allowed: &[String], request: &Parts) -> bool {
        let Some(authority) = authority_of(request) else { return true };
        let host = without_port(authority);
        host.trim_matches(['[', ']'])
            .parse()
            .is_ok_and(|address: IpAddr| address.is_loopback() || address.is_unspecified())
            || host.eq_ignore_ascii_case("localhost")
            || allowed
                .iter()
                .any(|name| name.eq_ignore_ascii_case(host) || name.eq_ignore_ascii_case(authority))
            || !self.on_loopback
                && (allowed.is_empty()
                    || matches!(request.uri.path(), "/healthz" | "/readyz" | "/metrics"))
    }

    async fn route(&self, kind: &str, request: &Parts, body: impl RequestBody) -> Response {
        let request = Request::from_parts(request.clone(), Body::new(body));
        let Ok(response) =
            if kind == "grpc" { &self.grpc } else { &self.http }.clone().call(request).await;
        response
    }

    /// Also returns the kind of the request.
    async fn answer(
        &self,
        service: &Service,
        request: &Parts,
        body: impl RequestBody,
    ) -> (&'static str, Response) {
        // Document reads bypass the router for speed, unless they need its CORS layer.
        let document =
            http::document_route_params(request).filter(|_| service.config.cors_origins.is_empty());
        let kind = if document.is_some() { "document" } else { kind_of(request) };
        let mut response = match document {
            _ if !self.answers_for(&service.config.allowed_hosts, request) => Problem::new(
                StatusCode::FORBIDDEN,
                "this Host is not among the server's allowed_hosts",
            )
            .into_response(),
            Some(names) => http::respond(service, names, request)
                .await
                .unwrap_or_else(IntoResponse::into_response),
            None => Box::pin(self.route(kind, request, body)).await,
        };
        let (status, headers) = (response.status(), response.headers_mut());
        if kind != "grpc" {
            headers.insert(header::CACHE_CONTROL, self.caching.header(kind, request, status));
        }
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        headers.entry(header::CONTENT_SECURITY_POLICY).or_insert(SANDBOX);
        (kind, response)
    }
}

impl Front {
    pub fn for_api(service: Arc<Service>, grpc: Router, on_loopback: bool) -> anyhow::Result<Self> {
        let caching = http::CachePolicy::new(&service.config);
        let api = Api { http: http::router(Arc::clone(&service))?, grpc, on_loopback, caching };
        Ok(Self { service, routes: Routes::Api(Box::new(api)) })
    }

    pub fn for_sites(service: Arc<Service>) -> Self {
        Self { routes: Routes::Sites(http::Site::new(&service.config)), service }
    }

    pub async fn answer(&self, request: &Parts, body: impl RequestBody) -> Response {
        let (began, id, method) = (Instant::now(), request_id(request), &request.method);
        let (kind, mut response) = match &self.routes {
            Routes::Api(api) => api.answer(&self.service, request, body).await,
            Routes::Sites(site) => (
                "site",
                site.answer(&self.service, authority_of(request).unwrap_or_default(), request)
                    .await,
            ),
        };
        let (status, elapsed) = (response.status().as_u16(), began.elapsed());
        self.service.metrics.answered(kind, status, elapsed);
        // The query stays out of the log, in case somebody puts a secret in it.
        let (id_text, path) = (id.to_str().unwrap_or_default(), request.uri.path());
        let from_grpc = || {
            std::error::Error::source(response.extensions().get::<tonic::Status>()?)?.downcast_ref()
        };
        match response.extensions().get::<Cause>().or_else(from_grpc) {
            Some(Cause(cause)) => {
                tracing::error!(id = id_text, %method, path, status, ?elapsed, ?cause, "request failed")
            }
            None if kind == "write" => {
                tracing::info!(id = id_text, %method, path, status, ?elapsed, "request")
            }
            None => tracing::debug!(id = id_text, %method, path, status, ?elapsed, "request"),
        }
        response.headers_mut().insert(REQUEST_ID, id);
        response
    }
}
