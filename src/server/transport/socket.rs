//! A connection's socket, which records its reads and writes for the timeouts.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;

use crate::server::problem::Problem;

/// How long to read and discard a client's input before closing. Closing with input unread resets
/// the connection and can lose our last response; waiting longer holds the socket for longer.
const LINGER: Duration = Duration::from_secs(2);

/// What a connection is doing, for its deadlines.
#[derive(Default)]
pub(super) struct Activity {
    /// Requests begun, and those among them still being answered.
    pub requests: AtomicU64,
    pub responding: AtomicU64,
    /// Grows whenever a write that had to wait gets further, or more of a request's body is taken.
    pub progress: AtomicU64,
    pub write_is_blocked: AtomicBool,
    /// Whether bytes have come since the last request was answered.
    pub has_input: AtomicBool,
    pub is_http2: AtomicBool,
    streams: Mutex<Vec<Weak<Stall>>>,
    /// The socket, once hyper has let go of it.
    returned: Mutex<Option<TcpStream>>,
}

/// How many timer ticks an HTTP/2 response has waited for its client to accept more.
pub(super) struct Stall {
    waits_for_us: AtomicBool,
    ticks: AtomicU32,
}

impl Stall {
    pub fn note_poll(&self, had_more: bool) {
        self.waits_for_us.store(!had_more, Relaxed);
        self.ticks.store(0, Relaxed);
    }
}

impl Activity {
    pub fn watch_stream(&self) -> Arc<Stall> {
        let stall = Arc::new(Stall { waits_for_us: true.into(), ticks: 0.into() });
        self.streams.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::downgrade(&stall));
        stall
    }

    pub fn note_input(&self, stall: Option<&Stall>) {
        self.progress.fetch_add(1, Relaxed);
        stall.inspect(|stall| stall.ticks.store(0, Relaxed));
    }

    /// Counts one more tick, and returns the longest wait of any stream, in ticks.
    pub fn longest_stall(&self) -> u32 {
        let mut streams = self.streams.lock().unwrap_or_else(PoisonError::into_inner);
        streams.retain(|stream| stream.strong_count() > 0);
        let waiting = streams
            .iter()
            .filter_map(Weak::upgrade)
            .filter(|stall| !stall.waits_for_us.load(Relaxed));
        waiting.map(|stall| stall.ticks.fetch_add(1, Relaxed)).max().unwrap_or(0)
    }

    pub fn take_socket(&self) -> Option<TcpStream> {
        self.returned.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

pub(super) struct Socket {
    stream: Option<TcpStream>,
    activity: Arc<Activity>,
}

impl Socket {
    pub fn new(stream: TcpStream, activity: Arc<Activity>) -> Self {
        stream.set_nodelay(true).ok();
        // Keeps what a stalled reader costs in the kernel small, and lets a slow one show progress.
        #[cfg(target_os = "linux")]
        socket2::SockRef::from(&stream).set_tcp_notsent_lowat(128 << 10).ok();
        Self { stream: Some(stream), activity }
    }

    fn poll<T>(
        &mut self,
        poll: impl FnOnce(Pin<&mut TcpStream>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        self.stream
            .as_mut()
            .map_or(Poll::Ready(Err(io::ErrorKind::NotConnected.into())), |stream| {
                poll(Pin::new(stream))
            })
    }

    fn note_write(&self, outcome: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        // Only a write that had to wait counts, so that answering pings does not.
        if self.activity.write_is_blocked.load(Relaxed) != outcome.is_pending() {
            self.activity.write_is_blocked.store(outcome.is_pending(), Relaxed);
            self.activity.progress.fetch_add(1, Relaxed);
        }
        outcome
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        *self.activity.returned.lock().unwrap_or_else(PoisonError::into_inner) = self.stream.take();
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let outcome = self.poll(|stream| stream.poll_read(context, buffer));
        if buffer.filled().len() > before {
            self.activity.has_input.store(true, Relaxed);
        }
        outcome
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let outcome = self.poll(|stream| stream.poll_write(context, bytes));
        self.note_write(outcome)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let outcome = self.poll(|stream| stream.poll_write_vectored(context, slices));
        self.note_write(outcome)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll(|stream| stream.poll_shutdown(context))
    }
}

/// Closes a socket without a reset, after sending any `problem` as a last HTTP/1.1 response.
pub(super) async fn close(mut stream: TcpStream, problem: Option<Problem>) {
    let close = async {
        if let Some(problem) = problem {
            let body = problem.to_json();
            let head = format!(
                "HTTP/1.1 {}\r\ncontent-type: application/problem+json\r\ncontent-length: {}\r\n\
                 retry-after: 1\r\nconnection: close\r\n\r\n",
                problem.status,
                body.len()
            );
            stream.write_all((head + &body).as_bytes()).await?;
        }
        stream.shutdown().await.ok();
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    };
    tokio::time::timeout(LINGER, close).await.ok();
}
