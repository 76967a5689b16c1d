//! The two directions of a streamed batch, as its worker sees them.
//!
//! Most clients send a whole request before they read. If the worker only waited for them to take
//! its results, both would wait for ever. So while it waits, it takes the request into a spool.
//! When that is full and the client still reads nothing, the remaining lines are only counted, and
//! each is later answered with a refusal.

use std::io::{self, Write};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::io::{AsyncReadExt, DuplexStream};
use tokio::runtime::Handle;
use tokio::sync::mpsc;

use super::pipe::MAX_CHUNK;
use super::spool::Spool;
use crate::server::Config;
use crate::server::batch::{BLOCK_BYTES, LineSplitter, lines_in};
use crate::server::problem::{Outcome, Problem};

/// A client that has sent nothing for this long may be waiting for the response to begin.
const PAUSE: Duration = Duration::from_secs(1);

/// With a full spool, a client counts as not reading after this share of `reader_timeout`. Sooner
/// would refuse more of those that are only slow.
const PATIENCE_DIVISOR: u32 = 10;

/// The bytes of a request, as a task of the connection passes them on.
pub(super) struct Incoming {
    pub bytes: DuplexStream,
    /// Set before the bytes end.
    pub outcome: Arc<OnceLock<Outcome<()>>>,
}

/// What the client has sent and the worker has not begun.
struct Backlog {
    incoming: Incoming,
    piece: Vec<u8>,
    splitter: LineSplitter,
    /// These three are in the order of the request.
    spool: Spool,
    overflow: Option<Vec<u8>>,
    refused_lines: Option<u64>,
    /// Why the spool takes no more.
    refusal: Problem,
    end: Option<Outcome<()>>,
}

impl Backlog {
    /// Waits for more lines, which may be none. Nothing is lost if this is cancelled.
    async fn receive(&mut self) -> Vec<u8> {
        self.piece.clear();
        let read = self.incoming.bytes.read_buf(&mut self.piece).await;
        if read.is_ok_and(|count| count > 0) {
            return self.splitter.block(&self.piece);
        }
        let cut = || Err(Problem::bad_request("the request is cut short"));
        let end = self.end.insert(self.incoming.outcome.get().cloned().unwrap_or_else(cut));
        if end.is_ok() { self.splitter.block(&[]) } else { Vec::new() }
    }

    fn put_aside(&mut self, block: Vec<u8>) {
        if let Some(count) = &mut self.refused_lines {
            return *count += lines_in(&block).count() as u64;
        }
        let has_room = self.spool.push(&block).unwrap_or_else(|error| {
            let cause = Problem::internal(&crate::temporary::failed(&std::env::temp_dir())(error));
            self.refusal.cause = cause.cause;
            self.refusal.detail = "the server cannot keep this line until the client reads the \
                results before it; read them while sending, or send fewer"
                .to_owned();
            false
        });
        self.overflow = (!has_room).then_some(block);
    }

    fn is_full(&self) -> bool {
        self.end.is_none() && self.overflow.is_some() && self.refused_lines.is_none()
    }

    fn wants_more(&self) -> bool {
        self.end.is_none() && !self.is_full()
    }
}

/// Some of a request, in its order.
pub(super) enum Received {
    Lines(Vec<u8>),
    Refused(u64, Problem),
}

pub(crate) struct Exchange<T> {
    runtime: Handle,
    backlog: Backlog,
    outgoing: mpsc::Sender<T>,
    patience: Duration,
}

impl<T> Exchange<T> {
    pub(super) fn new(
        runtime: Handle,
        incoming: Incoming,
        outgoing: mpsc::Sender<T>,
        config: &Config,
    ) -> Self {
        let what = "what the client has sent without reading the results";
        let backlog = Backlog {
            incoming,
            piece: Vec::with_capacity(BLOCK_BYTES),
            splitter: LineSplitter::default(),
            spool: Spool::new(config.max_batch_spool),
            overflow: None,
            refused_lines: None,
            refusal: Problem::too_large(what, "max_batch_spool", config.max_batch_spool),
            end: None,
        };
        Self { runtime, backlog, outgoing, patience: config.reader_timeout / PATIENCE_DIVISOR }
    }

    /// Takes in the start of the request, or with `all` as much as comes without a pause. The
    /// response should wait for this: many proxies stop sending once it has begun.
    pub(super) fn gather(&mut self, all: bool) -> Outcome<()> {
        let backlog = &mut self.backlog;
        self.runtime.block_on(async {
            while let Ok(block) = tokio::time::timeout(PAUSE, backlog.receive()).await {
                backlog.put_aside(block);
                if !all || !backlog.wants_more() {
                    break;
                }
            }
        });
        backlog.end.clone().unwrap_or(Ok(()))
    }

    /// None at the end of the request.
    pub(super) fn receive(&mut self) -> Outcome<Option<Received>> {
        let backlog = &mut self.backlog;
        loop {
            let spooled = backlog.spool.pop().map_err(|error| Problem::internal(&error))?;
            if let Some(block) = spooled.or_else(|| backlog.overflow.take()) {
                // That has made room for the block which waits, unless later lines are refused.
                let waiting = backlog.overflow.take_if(|_| backlog.refused_lines.is_none());
                waiting.into_iter().for_each(|block| backlog.put_aside(block));
                return Ok(Some(Received::Lines(block)));
            }
            if let Some(count) = backlog.refused_lines.as_mut().filter(|count| **count > 0) {
                return Ok(Some(Received::Refused(std::mem::take(count), backlog.refusal.clone())));
            }
            if let Some(end) = &backlog.end {
                return end.clone().map(|()| None);
            }
            let block = self.runtime.block_on(async {
                tokio::select! {
                    block = backlog.receive() => Some(block),
                    () = self.outgoing.closed() => None,
                }
            });
            match (block, backlog.refused_lines) {
                (Some(block), Some(_)) => backlog.put_aside(block),
                (block, _) => return Ok(block.map(Received::Lines)),
            }
        }
    }

    /// Fails once the client has left.
    pub fn send(&mut self, chunk: T) -> io::Result<()> {
        let backlog = &mut self.backlog;
        let room = self.runtime.block_on(async {
            loop {
                tokio::select! {
                    biased;
                    room = self.outgoing.reserve() => break room,
                    block = backlog.receive(), if backlog.wants_more() => backlog.put_aside(block),
                    () = tokio::time::sleep(self.patience), if backlog.is_full() => {
                        backlog.refused_lines = Some(0);
                    }
                }
            }
        });
        room.map(|room| room.send(chunk)).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for Exchange<Vec<u8>> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = &bytes[..bytes.len().min(MAX_CHUNK)];
        self.send(chunk.to_vec()).map(|()| chunk.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
