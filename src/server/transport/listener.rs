//! Accepts connections up to the limit, and drains them on a signal.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::process::{Resource, getrlimit};
use tokio::net::{TcpListener, TcpSocket};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Semaphore, watch};
use tokio::task::JoinSet;

use super::front::Front;
use super::{connection, socket};
use crate::server::problem::Problem;
use crate::server::{Service, grpc};
use crate::store::open_files::FILE_SHARE;

/// Connections that the kernel queues for `accept`. More absorbs a burst, but clients wait longer.
const BACKLOG: u32 = 4096;

/// How many excess connections can be sent a 503 at once; the rest are just closed. Each takes a
/// file descriptor from the real connections.
const REFUSALS: usize = 256;

/// File descriptors reserved for the store. Reserving more leaves fewer for connections.
const SPARE_FILES: u64 = 128;

pub(crate) async fn bind(address: &str, flag: &str) -> Result<TcpListener> {
    let bind = async {
        let address = tokio::net::lookup_host(address).await?.min().context("it has no address")?;
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        anyhow::Ok(socket.listen(BACKLOG)?)
    };
    bind.await.with_context(|| format!("cannot listen on {address:?}; choose another with {flag}"))
}

/// The connections that fit in the limit on open files.
fn affordable_connections(service: &Service) -> usize {
    let (wanted, files) =
        (service.config.max_connections, getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX));
    let for_store = SPARE_FILES + if service.has_remote_store() { files / FILE_SHARE } else { 0 };
    let affordable = (files.saturating_sub(for_store + REFUSALS as u64).max(files / 4))
        .min(wanted as u64) as usize;
    if affordable < wanted {
        tracing::warn!("the limit of {files} open files allows only {affordable} connections");
    }
    affordable
}

/// Serves until SIGINT or SIGTERM, calling `ready` once it is safe to send either.
pub(crate) async fn serve(
    listener: TcpListener,
    site_listener: Option<TcpListener>,
    service: Arc<Service>,
    ready: impl FnOnce(),
) -> Result<()> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut signalled =
        async || tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} };
    let (grpc, health) = grpc::router(Arc::clone(&service)).await?;
    let api =
        Front::for_api(Arc::clone(&service), grpc, listener.local_addr()?.ip().is_loopback())?;
    let sites = site_listener.map(|listener| (listener, Front::for_sites(Arc::clone(&service))));
    let (drain, draining) = watch::channel(());
    let permits = ConnectionPermits {
        connections: Arc::new(Semaphore::new(affordable_connections(&service))),
        refusals: Arc::new(Semaphore::new(REFUSALS)),
    };
    let mut accepting = JoinSet::new();
    for (listener, front) in [(listener, api)].into_iter().chain(sites) {
        accepting.spawn(accept(listener, Arc::new(front), permits.clone(), draining.clone()));
    }
    drop(draining);
    tokio::spawn(Arc::clone(&service).prune_caches());
    tokio::spawn(Arc::clone(&service).watch_storage(health.clone()));
    ready();

    signalled().await;
    tracing::info!("draining");
    service.draining.store(true, Relaxed);
    grpc::announce(&health, false).await;
    let drained = async {
        tokio::time::sleep(service.config.drain_delay).await;
        accepting.abort_all();
        drain.send_replace(());
        if tokio::time::timeout(service.config.drain_timeout, drain.closed()).await.is_err() {
            tracing::warn!(connections = drain.receiver_count(), "cut off at the drain_timeout");
        }
    };
    tokio::select! { () = drained => {}, () = signalled() => {} }
    Ok(())
}

/// The connection limits, shared by the API's listener and the sites'.
#[derive(Clone)]
struct ConnectionPermits {
    connections: Arc<Semaphore>,
    refusals: Arc<Semaphore>,
}

async fn accept(
    listener: TcpListener,
    front: Arc<Front>,
    permits: ConnectionPermits,
    draining: watch::Receiver<()>,
) {
    loop {
        let stream = match listener.accept().await {
            Ok((stream, _)) => stream,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(50)).await;
                continue;
            }
        };
        if let Ok(permit) = Arc::clone(&permits.connections).try_acquire_owned() {
            tokio::spawn(connection::serve(stream, Arc::clone(&front), draining.clone(), permit));
            continue;
        }
        front.service.metrics.refused_connections.inc();
        if let Ok(permit) = Arc::clone(&permits.refusals).try_acquire_owned() {
            tokio::spawn(async move {
                socket::close(stream, Some(Problem::overloaded("max_connections"))).await;
                drop(permit);
            });
        }
    }
}
