//! Finding a document, and reading it a chunk at a time.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use axum::body::Bytes;
use axum::http::StatusCode;
use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::{JoinHandle, spawn_blocking};

use super::condition::content_tag;
use super::located::Located;
use super::media_types::media_type;
use super::view::{Source, View};
use super::workers::{Readers, blocking};
use super::{Access, Service};
use crate::archive::serving::{LONG_RANGE, PARALLEL_CHUNK};
use crate::parallel::CORES;
use crate::server::problem::{Outcome, Problem};
use crate::store::Selector;
use crate::{Error, Selection, nonblocking};

/// Bytes read at a time for a long response, as the client takes them. Larger chunks mean fewer
/// hand-overs, but more memory for each connection.
pub(super) const CHUNK: u64 = 128 << 10;

/// Chunks that one response reads beyond its next one. More would take cores from other requests.
const MAX_READ_AHEAD: usize = 4;

/// A stretch of a response.
pub(crate) enum Piece {
    Document(Range<u64>),
    Text(String),
}

pub(crate) enum Chunks {
    One(Bytes),
    Many(BoxStream<'static, Outcome<Bytes>>),
}

impl View {
    fn remembered(&self, key: &(Selector, String)) -> Option<Arc<Located>> {
        self.located.get(key).filter(|located| !located.document.is_stale())
    }

    pub(super) fn locate(&self, key: &(Selector, String)) -> Outcome<Arc<Located>> {
        self.remembered(key).map_or_else(|| self.look_up(key), Ok)
    }

    fn look_up(&self, key: &(Selector, String)) -> Outcome<Arc<Located>> {
        let (selector, path) = key;
        let (document, version, tag) = match &self.source {
            Source::Stored(snapshot) => {
                let version = snapshot.version_number(selector)?;
                let entry = match snapshot.entry_numbered(version, path) {
                    Err(missing @ Error::NoSuchPath { .. }) => {
                        return self.locate_index(key, missing);
                    }
                    entry => entry?,
                };
                (snapshot.open(&entry)?, version, content_tag(entry.content))
            }
            Source::Archive(archive, _) => match self.version(selector)?.version {
                version if *path == self.name => {
                    nonblocking::may_block()?;
                    (
                        archive.text(),
                        version,
                        format!("\"{}\"", hex::encode(archive.fingerprint()?)),
                    )
                }
                version => {
                    let missing = Error::NoSuchPath {
                        path: path.clone(),
                        version: Some(version),
                        hint: None,
                    };
                    return self.locate_index(key, missing);
                }
            },
        };

        let located = Located::new(
            document,
            version,
            tag,
            media_type(path),
            self.date_source(selector, path),
        )?;
        self.located.insert(key.clone(), Arc::clone(&located));
        Ok(located)
    }
}

/// The rest of a response.
struct Unsent {
    located: Arc<Located>,
    pieces: VecDeque<Piece>,
    /// The chunks that other threads are reading ahead, in order.
    ahead: VecDeque<(JoinHandle<Outcome<Vec<u8>>>, OwnedSemaphorePermit)>,
    /// The permits to read ahead. None unless that is quicker than reading each chunk in its turn.
    permits: Option<Arc<Semaphore>>,
}

impl Unsent {
    /// Takes up to `most` bytes off the first piece, if that piece is a range of the document.
    fn take_range(&mut self, most: u64) -> Option<Range<u64>> {
        let Some(Piece::Document(range)) = self.pieces.front_mut() else { return None };
        let end = range.end.min(range.start + most);
        let taken = std::mem::replace(&mut range.start, end)..end;
        if range.is_empty() {
            self.pieces.pop_front();
        }
        Some(taken)
    }

    fn read_ahead(&mut self) {
        while self.ahead.len() <= MAX_READ_AHEAD.min(*CORES)
            && let Some(permit) = self.permits.clone().and_then(|all| all.try_acquire_owned().ok())
            && let Some(range) = self.take_range(PARALLEL_CHUNK)
        {
            let located = Arc::clone(&self.located);
            self.ahead.push_back((spawn_blocking(move || located.read_now(range)), permit));
        }
    }

    async fn next_chunk(&mut self, readers: &Readers) -> Option<Outcome<Bytes>> {
        self.read_ahead();
        if let Some((reading, _permit)) = self.ahead.pop_front() {
            let read = reading.await.unwrap_or_else(|error| Err(Problem::internal(&error)));
            return Some(read.map(Bytes::from));
        }
        if let Some(range) = self.take_range(CHUNK) {
            return Some(self.located.read(readers, range).await);
        }
        let Piece::Text(text) = self.pieces.pop_front()? else { return None };
        Some(Ok(text.into()))
    }
}

impl Service {
    pub(in crate::server) async fn locate(
        &self,
        access: Access,
        collection: &str,
        version: Selector,
        path: String,
    ) -> Outcome<Arc<Located>> {
        let view = self.partial_view(access, collection, &[&version]).await?;
        let key = (version, path);
        if let Some(located) = view.remembered(&key) {
            return Ok(located);
        }
        let wanted = key.clone();
        match self.readers.run(&view, move |view| view.look_up(&wanted)).await {
            // A commit has replaced an index that was not all fetched yet.
            Err(problem) if problem.status == StatusCode::CONFLICT => {
                let view = Box::pin(self.view(access, collection, &[&key.0])).await?;
                blocking(move || view.locate(&key)).await
            }
            located => located,
        }
    }

    pub(in crate::server) async fn range(
        &self,
        located: &Arc<Located>,
        selection: Selection,
    ) -> Outcome<Range<u64>> {
        match selection {
            Selection::All | Selection::Bytes(_) => located.range_now(selection),
            _ => self.readers.run(located, move |located| located.range_now(selection)).await,
        }
    }

    pub(super) fn long_response_permit(&self) -> Outcome<OwnedSemaphorePermit> {
        let permit = Arc::clone(&self.long_responses).try_acquire_owned();
        permit.map_err(|_| Problem::overloaded("max_connections"))
    }

    /// The first chunk is read at once, so that early damage can still be an error status. `start`
    /// is the document's first chunk, if that has been read.
    pub(in crate::server) async fn chunks(
        &self,
        located: Arc<Located>,
        pieces: VecDeque<Piece>,
        start: Option<Bytes>,
    ) -> Outcome<Chunks> {
        let mut unsent = Unsent { located, pieces, ahead: VecDeque::new(), permits: None };
        let is_wanted = |start: &Bytes| matches!(unsent.pieces.front(), Some(Piece::Document(range)) if range.start == 0 && range.end >= start.len() as u64);
        let first = match start.filter(is_wanted) {
            Some(start) => {
                unsent.take_range(start.len() as u64);
                start
            }
            None => unsent.next_chunk(&self.readers).await.transpose()?.unwrap_or_default(),
        };
        let Some(next) = unsent.pieces.front() else { return Ok(Chunks::One(first)) };
        let permit = self.long_response_permit()?;
        if let Piece::Document(range) = next
            && range.end - range.start >= LONG_RANGE
        {
            unsent.permits = Some(Arc::clone(&self.chunks_ahead));
        }
        let state = (unsent, self.readers.clone(), permit);
        let rest = stream::unfold(state, async |(mut unsent, readers, permit)| {
            // Lets other connections in between chunks, however fast this client is.
            tokio::task::yield_now().await;
            let chunk = unsent.next_chunk(&readers).await?.map_err(Problem::logged);
            Some((chunk, (unsent, readers, permit)))
        });
        Ok(Chunks::Many(stream::iter([Ok(first)]).chain(rest).boxed()))
    }

    /// Reads a selection into one buffer.
    pub(in crate::server) async fn extract(
        &self,
        located: &Arc<Located>,
        selection: Selection,
    ) -> Outcome<Vec<u8>> {
        let (range, limit) = (self.range(located, selection).await?, self.config.max_batch_bytes);
        match range.end - range.start {
            length if length > limit => {
                Err(Problem::too_large("the extract", "max_batch_bytes", limit))
            }
            ..=CHUNK => located.read(&self.readers, range).await.map(Vec::from),
            _ => {
                let located = Arc::clone(located);
                self.queries.acquire().await?.run(move || located.read_now(range)).await
            }
        }
    }
}
