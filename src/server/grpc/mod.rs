//! gRPC, as `proto/gcis/v1/gcis.proto` defines it, with health and reflection.
//!
//! It offers what the HTTP routes do, by the same calls to the service. The message types are
//! generated at build time, and [`convert`] maps the service's values onto them.

mod batches;
mod convert;
mod deadline;
mod methods;
mod proto;

use std::sync::Arc;

use axum::extract::Request;
use axum::middleware::map_request;
use tonic::codec::CompressionEncoding::Gzip;
use tonic_health::ServingStatus::{NotServing, Serving};
use tonic_health::server::HealthReporter;

use super::Service;
use proto::gcis_server::SERVICE_NAME;

const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/gcis.descriptors"));

/// Sets what health checks answer, for the whole server and for our service.
pub(super) async fn announce(health: &HealthReporter, is_ready: bool) {
    for name in ["", SERVICE_NAME] {
        health.set_service_status(name, if is_ready { Serving } else { NotServing }).await;
    }
}

/// Nearly every client says that it accepts gzip, which would make its reads many times slower. So
/// only a call that is itself compressed gets a compressed answer.
async fn compress_in_kind(mut request: Request) -> Request {
    if request.headers().get("grpc-encoding").is_none_or(|coding| coding != "gzip") {
        request.headers_mut().remove("grpc-accept-encoding");
    }
    request
}

pub(super) async fn router(
    service: Arc<Service>,
) -> anyhow::Result<(axum::Router, HealthReporter)> {
    let (reporter, health) = tonic_health::server::health_reporter();
    announce(&reporter, true).await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let methods = proto::gcis_server::GcisServer::new(methods::Methods(service));
    let routes = tonic::service::Routes::new(methods.accept_compressed(Gzip).send_compressed(Gzip))
        .add_service(health)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    let router = routes.prepare().into_axum_router().layer(map_request(compress_in_kind));
    Ok((router.layer(axum::middleware::from_fn(deadline::enforce)), reporter))
}
