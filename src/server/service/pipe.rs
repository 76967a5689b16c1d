//! A response that a worker writes as fast as the client takes it.

use std::io::{self, Write};

use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::mpsc;

use super::workers::Permit;
use crate::server::problem::Outcome;

/// The most bytes in a chunk. More saves hand-overs, but takes more memory for each response.
pub(super) const MAX_CHUNK: usize = 256 << 10;

/// Gathers what is written into chunks. A write fails once the client has left.
pub(super) struct Pipe {
    sender: mpsc::Sender<Vec<u8>>,
    chunk: Vec<u8>,
    chunk_bytes: usize,
}

impl Pipe {
    pub fn new(sender: mpsc::Sender<Vec<u8>>, chunk_bytes: usize) -> Self {
        Self { sender, chunk: Vec::new(), chunk_bytes }
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = self.chunk_bytes - self.chunk.len();
        self.chunk.reserve_exact(room);
        self.chunk.extend_from_slice(&bytes[..bytes.len().min(room)]);
        if bytes.len() >= room {
            self.flush()?;
        }
        Ok(bytes.len().min(room))
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.chunk.is_empty() {
            return Ok(());
        }
        let sent = self.sender.blocking_send(std::mem::take(&mut self.chunk));
        sent.map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Permit {
    /// Runs `work`, which may get `ahead` chunks ahead of the client. A failure before the first
    /// chunk is the outcome here. A later one ends the stream.
    pub async fn stream<T: Send + 'static>(
        self,
        ahead: usize,
        work: impl FnOnce(mpsc::Sender<T>) -> Outcome<()> + Send + 'static,
    ) -> Outcome<BoxStream<'static, Outcome<T>>> {
        let (sender, mut receiver) = mpsc::channel(ahead);
        let work = self.run(move || work(sender));
        let Some(first) = receiver.recv().await else {
            return work.await.map(|()| stream::empty().boxed());
        };
        let rest = stream::poll_fn(move |context| receiver.poll_recv(context));
        let failure = stream::once(work).filter_map(async |outcome| {
            // Lets the connection send what it holds, which it would drop on an error.
            tokio::task::yield_now().await;
            outcome.err().map(|problem| Err(problem.logged()))
        });
        Ok(stream::iter([first]).chain(rest).map(Ok).chain(failure).boxed())
    }
}
