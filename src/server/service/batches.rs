//! Many parts from one view: a list that is answered whole, or a stream of any length.

use std::io;
use std::sync::{Arc, OnceLock};

use axum::body::Bytes;
use axum::http::StatusCode;
use futures_util::stream::{BoxStream, Stream};
use tokio::io::AsyncWriteExt;

use super::exchange::{Exchange, Incoming, Received};
use super::view::View;
use super::{Access, Service};
use crate::server::batch::{BLOCK_BYTES, LineParser};
use crate::server::problem::{Outcome, Problem};
use crate::store::serving::PartList;
use crate::store::{Batch, Extracted, Extracts, Part, Selector};

/// Results in the order of their parts.
pub(crate) type Answers<'a> = &'a mut (dyn Iterator<Item = Outcome<Extracted>> + Send);

/// Sends results in a protocol's own form.
pub(crate) trait Responder: Sized {
    type Chunk: Default + Send + 'static;

    /// Chunks that are ready before the client takes them. More lets reading and sending overlap
    /// further, and takes memory.
    const CHUNKS_AHEAD: usize;

    fn exchange(&mut self) -> &mut Exchange<Self::Chunk>;
    fn send(&mut self, answers: Answers<'_>) -> io::Result<()>;
    fn finish(self) -> io::Result<()>;

    /// Says why the stream is about to be cut short, if the protocol will not.
    fn explain(&mut self, _: &Problem) {}
}

struct PartReader {
    view: Arc<View>,
    /// None for a served archive.
    batch: Option<Batch>,
    has_logged: bool,
}

impl PartReader {
    fn new(view: Arc<View>) -> Self {
        Self { batch: view.snapshot().cloned().map(Batch::new), view, has_logged: false }
    }

    fn find(&self, parts: PartList<Problem>, most_bytes: u64) -> Extracts<Problem> {
        let new_finder = || {
            let mut stored = self.batch.as_ref().map(Batch::finder);
            move |version: &Selector, path: &str| match &mut stored {
                // The view also knows the index of a FASTA document.
                Some(find) if !path.ends_with(".fai") => Ok(find(version, path)?),
                _ => (self.view.locate(&(version.clone(), path.to_owned())))
                    .map(|located| (located.version, Arc::new(located.document.clone()))),
            }
        };
        let too_long =
            || Problem::too_large("the length of the part", "max_batch_bytes", most_bytes);
        let check = |length| (length <= most_bytes).then_some(()).ok_or_else(too_long);
        Extracts::new(parts, new_finder, check)
    }

    /// Logs only a batch's first failure, since damage may fail a million parts.
    fn note(&mut self, result: &Outcome<Extracted>) {
        if let Some(cause) = result.as_ref().err().and_then(|problem| problem.cause.as_ref())
            && !std::mem::replace(&mut self.has_logged, true)
        {
            tracing::error!(cause = ?cause.0, "a part of a batch failed");
        }
    }

    fn answer_stream(mut self, mut responder: impl Responder, most_bytes: u64) -> Outcome<()> {
        let mut parser = LineParser::new(Selector::Latest);
        let cannot_send = |error| Problem::from(crate::Error::Output(error));
        while let Some(received) =
            responder.exchange().receive().inspect_err(|it| responder.explain(it))?
        {
            let mut send = |reader: &mut Self, answers: Answers<'_>| {
                responder.send(&mut answers.inspect(|it| reader.note(it))).map_err(cannot_send)
            };
            match received {
                Received::Lines(block) => parser.lists(&block).try_for_each(|parts| {
                    let mut answers = self.find(parts, most_bytes);
                    send(&mut self, &mut answers)
                })?,
                Received::Refused(count, refusal) => {
                    send(&mut self, &mut (0..count).map(|_| Err(refusal.clone())))?
                }
            }
        }
        responder.finish().map_err(cannot_send)
    }
}

impl Service {
    /// Each part can fail on its own. `encode` also runs on the worker.
    pub(in crate::server) async fn batch<T: Send + 'static>(
        &self,
        access: Access,
        name: &str,
        parts: Vec<Outcome<Part<'_>>>,
        encode: impl FnOnce(Answers<'_>) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let (most_parts, most_bytes) = (self.config.max_batch_parts, self.config.max_batch_bytes);
        if parts.len() > most_parts {
            return Err(Problem::too_large("the number of parts", "max_batch_parts", most_parts));
        }
        let versions: Vec<_> = parts.iter().flatten().map(|part| &part.version).collect();
        let mut reader = PartReader::new(self.view(access, name, &versions).await?);
        let parts = PartList::from_iter(parts);
        let work = move || {
            let answers = reader.find(parts, u64::MAX);
            if answers.least_length() > most_bytes {
                let what = "the length of the parts";
                return Err(Problem::too_large(what, "max_batch_bytes", most_bytes));
            }
            encode(&mut answers.inspect(|result| reader.note(result)))
        };
        self.queries.acquire().await?.run(work).await
    }

    /// Answers the lines of a `request` as they come. One whose length `is_declared` is first taken
    /// in, as far as it can be. The stream begins with an empty chunk.
    pub(in crate::server) async fn batch_stream<R: Responder>(
        self: &Arc<Self>,
        access: Access,
        name: &str,
        (mut request, is_declared): (
            impl Stream<Item = Outcome<Bytes>> + Unpin + Send + 'static,
            bool,
        ),
        new_responder: impl FnOnce(Exchange<R::Chunk>) -> io::Result<R> + Send + 'static,
    ) -> Outcome<BoxStream<'static, Outcome<R::Chunk>>> {
        // Which versions it will ask for is not known yet, so it gets the newest state if it can.
        let view = match self.view(access, name, &[&Selector::Number(u64::MAX)]).await {
            Err(outage) if outage.status == StatusCode::SERVICE_UNAVAILABLE => {
                self.view(access, name, &[]).await?
            }
            view => view?,
        };
        let permit = self.streams.acquire().await?;
        let (mut writer, bytes) = tokio::io::duplex(BLOCK_BYTES);
        let incoming = Incoming { bytes, outcome: Arc::new(OnceLock::new()) };
        let (service, outcome) = (Arc::clone(self), Arc::clone(&incoming.outcome));
        tokio::spawn(async move {
            let pass_on = async {
                while let Some(chunk) = service.receive(&mut request).await?
                    && writer.write_all(&chunk).await.is_ok()
                {}
                Ok(())
            };
            outcome.set(pass_on.await).ok();
        });
        let (service, runtime) = (Arc::clone(self), tokio::runtime::Handle::current());
        let work = move |outgoing| {
            let mut exchange = Exchange::new(runtime, incoming, outgoing, &service.config);
            exchange.gather(is_declared)?;
            let begun = exchange.send(R::Chunk::default()).and_then(|()| new_responder(exchange));
            let responder = begun.map_err(crate::Error::Output)?;
            PartReader::new(view).answer_stream(responder, service.config.max_batch_bytes)
        };
        permit.stream(R::CHUNKS_AHEAD, work).await
    }
}
