//! One connection, HTTP/1.1 or HTTP/2, and its deadlines.
//!
//! One slow timer for each connection looks at what it is doing. Requests set no timers.

use std::convert::Infallible;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use axum::http::{Request, StatusCode, Version};
use http_body::{Frame, SizeHint};
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use prometheus_client::metrics::counter::Counter;
use tokio::net::TcpStream;
use tokio::sync::{OwnedSemaphorePermit, watch};

use super::Config;
use super::front::Front;
use super::problem::Problem;
use super::socket::{self, Activity, Socket};

/// The most that hyper holds of a request's headers, or of a response not yet sent.
const BUFFER: usize = 64 << 10;
const STREAMS_PER_CONNECTION: u32 = 128;

/// Counts itself in one of a connection's counters for as long as it lives.
struct Counted(Arc<Activity>, fn(&Activity) -> &AtomicU64);

impl Counted {
    fn new(activity: Arc<Activity>, counter: fn(&Activity) -> &AtomicU64) -> Self {
        counter(&activity).fetch_add(1, Relaxed);
        Self(activity, counter)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.1(&self.0).fetch_sub(1, Relaxed);
        self.0.has_input.store(false, Relaxed);
    }
}

struct WatchedBody {
    body: Body,
    counted: Counted,
    sent_bytes: Counter,
}

impl http_body::Body for WatchedBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let frame = std::task::ready!(Pin::new(&mut self.body).poll_frame(context));
        self.counted.0.progress.fetch_add(1, Relaxed);
        if let Some(data) = frame.as_ref().and_then(|frame| frame.as_ref().ok()?.data_ref()) {
            self.sent_bytes.inc_by(data.len() as u64);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// What a connection is waiting for. It has a deadline for as long as this stays the same.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    FirstByte,
    Headers { requests: u64 },
    Handler,
    Reader { progress: u64 },
    Idle { requests: u64 },
}

impl Phase {
    fn of(activity: &Activity) -> Self {
        let (requests, progress) =
            (activity.requests.load(Relaxed), activity.progress.load(Relaxed));
        // Between requests HTTP/2 has traffic of its own, which is not the start of a header.
        let has_input = activity.has_input.load(Relaxed) && !activity.is_http2.load(Relaxed);
        match () {
            () if activity.write_is_blocked.load(Relaxed) => Self::Reader { progress },
            () if activity.handlers.load(Relaxed) > 0 => Self::Handler,
            () if activity.bodies.load(Relaxed) > 0 => Self::Reader { progress },
            () if has_input => Self::Headers { requests },
            () if requests == 0 => Self::FirstByte,
            () => Self::Idle { requests },
        }
    }

    fn limit(self, config: &Config) -> Duration {
        match self {
            Self::FirstByte => config.first_byte_timeout,
            Self::Headers { .. } => config.header_timeout,
            // A handler keeps its own deadline on the request body.
            Self::Handler => Duration::MAX,
            Self::Reader { .. } => config.reader_timeout,
            Self::Idle { .. } => config.idle_timeout,
        }
    }
}

/// Returns once the connection has been in one phase for too long.
async fn overdue(activity: &Activity, config: &Config) -> Phase {
    let limits = [
        config.first_byte_timeout,
        config.header_timeout,
        config.reader_timeout,
        config.idle_timeout,
    ];
    let tick = limits.into_iter().fold(Duration::from_secs(8), Duration::min) / 8;
    let (mut phase, mut since) = (Phase::FirstByte, Instant::now());
    loop {
        tokio::time::sleep(tick).await;
        if std::mem::replace(&mut phase, Phase::of(activity)) != phase {
            since = Instant::now();
        } else if since.elapsed() >= phase.limit(config) {
            return phase;
        }
    }
}

pub(super) async fn serve(
    stream: TcpStream,
    front: Arc<Front>,
    mut draining: watch::Receiver<()>,
    _place: OwnedSemaphorePermit,
) {
    let (service, activity) = (Arc::clone(&front.service), Arc::<Activity>::default());
    let answer = {
        let activity = Arc::clone(&activity);
        hyper::service::service_fn(move |request: Request<hyper::body::Incoming>| {
            activity.requests.fetch_add(1, Relaxed);
            activity.is_http2.store(request.version() == Version::HTTP_2, Relaxed);
            let (front, handler) =
                (Arc::clone(&front), Counted::new(Arc::clone(&activity), |a| &a.handlers));
            async move {
                let (request, body) = request.into_parts();
                let response = front.answer(&request, body).await;
                let (counted, sent_bytes) = (
                    Counted::new(Arc::clone(&handler.0), |a| &a.bodies),
                    front.service.metrics.sent_bytes.clone(),
                );
                Ok::<_, Infallible>(response.map(|body| WatchedBody { body, counted, sent_bytes }))
            }
        })
    };
    let mut builder = Builder::new(TokioExecutor::new());
    builder.http1().max_buf_size(BUFFER).header_read_timeout(None);
    builder.http2().max_send_buf_size(BUFFER).max_concurrent_streams(STREAMS_PER_CONNECTION);

    service.metrics.connections.inc();
    let missed = {
        let socket = TokioIo::new(Socket::new(stream, Arc::clone(&activity)));
        let mut connection = pin!(builder.serve_connection(socket, answer));
        let mut overdue = pin!(overdue(&activity, &service.config));
        let mut is_draining = false;
        loop {
            tokio::select! {
                biased;
                _ = &mut connection => break None,
                phase = &mut overdue => break Some(phase),
                _ = draining.changed(), if !is_draining => {
                    is_draining = true;
                    connection.as_mut().graceful_shutdown();
                }
            }
        }
    };
    let too_slow = |setting| {
        Some(Problem::new(
            StatusCode::REQUEST_TIMEOUT,
            format!("no whole request came within the server's {setting}"),
        ))
    };
    service
        .metrics
        .timed_out_connections
        .inc_by(missed.is_some_and(|phase| !matches!(phase, Phase::Idle { .. })).into());
    match (activity.take_socket(), missed) {
        (Some(stream), Some(Phase::FirstByte)) => {
            socket::close(stream, too_slow("first_byte_timeout")).await
        }
        (Some(stream), Some(Phase::Headers { .. })) => {
            socket::close(stream, too_slow("header_timeout")).await
        }
        // A reset frees at once what the kernel holds for the reader.
        (Some(stream), Some(Phase::Reader { .. })) => {
            drop(socket2::SockRef::from(&stream).set_linger(Some(Duration::ZERO)))
        }
        (Some(stream), _) => socket::close(stream, None).await,
        (None, _) => {}
    }
    service.metrics.connections.dec();
}
