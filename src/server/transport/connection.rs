//! One connection, HTTP/1.1 or HTTP/2, and its deadlines.
//!
//! Each connection has one coarse timer that checks its state, so requests need no timers.

use std::convert::Infallible;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use axum::http::{Request, StatusCode, Version};
use http_body::{Body as _, Frame, SizeHint};
use http_body_util::BodyExt;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use prometheus_client::metrics::counter::Counter;
use tokio::net::TcpStream;
use tokio::sync::{OwnedSemaphorePermit, watch};

use super::front::Front;
use super::socket::{self, Activity, Socket, Stall};
use crate::server::Config;
use crate::server::problem::Problem;
use crate::server::service::HeldPermit;

/// The most bytes that hyper buffers of request headers, or of an unsent response. A larger buffer
/// allows longer headers and fewer writes, but every connection can take that memory.
const BUFFER: usize = 64 << 10;
/// The most bytes that hyper is given at once in HTTP/1. More saves writes to the socket, but a body
/// that is still being sent lets go of its permit sooner.
const HTTP_1_FRAME: usize = 256 << 10;
/// Concurrent HTTP/2 requests. More lets one client hold more buffers; fewer makes it queue.
const STREAMS_PER_CONNECTION: u32 = 128;

/// Counts a request among those being answered, from its headers to the end of its response.
struct InFlightRequest(Arc<Activity>);

impl InFlightRequest {
    fn new(activity: Arc<Activity>) -> Self {
        activity.requests.fetch_add(1, Relaxed);
        activity.responding.fetch_add(1, Relaxed);
        Self(activity)
    }
}

impl Drop for InFlightRequest {
    fn drop(&mut self) {
        self.0.responding.fetch_sub(1, Relaxed);
        self.0.has_input.store(false, Relaxed);
    }
}

/// Passes a body to hyper in small frames, so that its permit is held until it is nearly all sent.
struct WatchedBody {
    body: Body,
    unsent: Bytes,
    /// For HTTP/2, where a client can leave one stream unread while the socket flows.
    stall: Option<Arc<Stall>>,
    sent_bytes: Counter,
    _counted: InFlightRequest,
    _held: Option<HeldPermit>,
}

impl WatchedBody {
    fn next_frame(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        if self.unsent.is_empty() {
            match std::task::ready!(Pin::new(&mut self.body).poll_frame(context)) {
                Some(Ok(frame)) if frame.is_data() => {
                    self.unsent = frame.into_data().unwrap_or_default()
                }
                other => return Poll::Ready(other),
            }
        }
        let most = if self.stall.is_some() { BUFFER } else { HTTP_1_FRAME };
        let data = match self.unsent.len() <= most {
            true => std::mem::take(&mut self.unsent),
            false => self.unsent.split_to(most),
        };
        self.sent_bytes.inc_by(data.len() as u64);
        Poll::Ready(Some(Ok(Frame::data(data))))
    }
}

impl http_body::Body for WatchedBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let frame = self.next_frame(context);
        self.stall.iter().for_each(|stall| stall.note_poll(frame.is_ready()));
        frame
    }

    fn is_end_stream(&self) -> bool {
        self.unsent.is_empty() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint().exact().map_or_else(SizeHint::new, |rest| {
            SizeHint::with_exact(rest + self.unsent.len() as u64)
        })
    }
}

/// What a connection is waiting for. Its timeout restarts whenever this value changes.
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
        let requests = activity.requests.load(Relaxed);
        let progress = activity.progress.load(Relaxed);
        // Between requests HTTP/2 has traffic of its own, which is not the start of a header.
        let has_input = activity.has_input.load(Relaxed) && !activity.is_http2.load(Relaxed);
        match () {
            () if activity.write_is_blocked.load(Relaxed) => Self::Reader { progress },
            () if activity.responding.load(Relaxed) > 0 => Self::Handler,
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
        if tick * activity.longest_stall() > config.reader_timeout {
            return Phase::Reader { progress: 0 };
        }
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
    _permit: OwnedSemaphorePermit,
) {
    let (service, activity) = (Arc::clone(&front.service), Arc::<Activity>::default());
    let answer = {
        let activity = Arc::clone(&activity);
        hyper::service::service_fn(move |request: Request<hyper::body::Incoming>| {
            let is_http2 = request.version() == Version::HTTP_2;
            activity.is_http2.store(is_http2, Relaxed);
            let (front, counted) =
                (Arc::clone(&front), InFlightRequest::new(Arc::clone(&activity)));
            async move {
                let (request, body) = request.into_parts();
                let stall = is_http2.then(|| counted.0.watch_stream());
                // A client that is still sending has not stalled, though it reads nothing yet.
                let sender =
                    (!body.is_end_stream()).then(|| (Arc::clone(&counted.0), stall.clone()));
                let body = body.inspect_frame(move |_| {
                    sender
                        .iter()
                        .for_each(|(activity, stall)| activity.note_input(stall.as_deref()))
                });
                let mut response = front.answer(&request, body).await;
                stall.iter().for_each(|stall| stall.note_poll(true));
                let held = response.extensions_mut().remove();
                let sent_bytes = front.service.metrics.sent_bytes.clone();
                let watch = |body| WatchedBody {
                    body,
                    unsent: Bytes::new(),
                    stall,
                    sent_bytes,
                    _counted: counted,
                    _held: held,
                };
                Ok::<_, Infallible>(response.map(watch))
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
        let detail = format!("no whole request came within the server's {setting}");
        Some(Problem::new(StatusCode::REQUEST_TIMEOUT, detail))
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
