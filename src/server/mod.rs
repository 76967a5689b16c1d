//! The HTTP service: a thin adapter over a catalog of collections.

mod catalog;
pub(crate) mod demo;
mod documents;
mod listings;
pub(crate) mod model;
mod problem;
mod range;
mod router;
mod span;

use std::sync::Arc;
use std::time::Duration;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};

pub(crate) use catalog::{Catalog, Collection};
pub(crate) use span::{Span, whole_number};

/// How long responses in progress get to finish after a signal.
const DRAIN: Duration = Duration::from_secs(5);

/// Serves until SIGINT or SIGTERM.
pub(crate) async fn serve(listener: TcpListener, catalog: Catalog) -> std::io::Result<()> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let (stop, stopped) = tokio::sync::oneshot::channel::<()>();
    let server = axum::serve(listener, router::router(Arc::new(catalog)))
        .with_graceful_shutdown(async { stopped.await.unwrap_or_default() });
    let server = tokio::spawn(server.into_future());
    tokio::select! {
        _ = interrupt.recv() => {}
        _ = terminate.recv() => {}
    }
    tracing::info!("stopping");
    drop(stop);
    tokio::time::timeout(DRAIN, server).await.ok();
    Ok(())
}
