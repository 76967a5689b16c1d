//! What an orchestrator, a monitor or a new client asks first.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::Shared;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::Access;

/// Whether the process is alive. It needs no token.
#[utoipa::path(get, path = "/healthz", security(()), responses((status = 200, description = "Alive", body = String)))]
pub(super) async fn healthz() -> &'static str {
    "ok\n"
}

/// Whether the server should be sent requests: 503 while it drains, or its storage refuses it. It needs no token.
#[utoipa::path(get, path = "/readyz", security(()), responses((status = 200, description = "Ready", body = String)))]
pub(super) async fn readyz(State(service): Shared) -> Outcome<&'static str> {
    service.readiness().map(|()| "ok\n")
}

/// Metrics for Prometheus.
#[utoipa::path(get, path = "/metrics", responses(
    (status = 200, description = "The metrics", body = String, content_type = "application/openmetrics-text"),
))]
pub(super) async fn metrics(State(service): Shared, access: Access) -> Outcome<impl IntoResponse> {
    access.may_read()?;
    let text = service.metrics.encode().map_err(|error| Problem::internal(&error))?;
    Ok((
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        text,
    ))
}

#[derive(serde::Serialize, utoipa::ToSchema)]
pub(super) struct AccessInfo {
    may_read: bool,
    may_write: bool,
    reads_need_token: bool,
    /// Whether the server has a write token.
    takes_writes: bool,
}

/// What this request's token, or the lack of one, allows.
#[utoipa::path(get, path = "/v1/access", security(()), responses((status = 200, description = "The rights", body = AccessInfo)))]
pub(super) async fn access(State(service): Shared, access: Access) -> axum::Json<AccessInfo> {
    axum::Json(AccessInfo {
        may_read: access.may_read().is_ok(),
        may_write: access.may_write().is_ok(),
        reads_need_token: service.config.read_token.is_some(),
        takes_writes: service.config.write_token.is_some(),
    })
}
