//! Writes. Each is acknowledged only when it is durable, and is then visible to the next read.

use std::cell::Cell;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::body::Bytes;
use axum::http::StatusCode;
use futures_util::{Stream, StreamExt};
use tokio::sync::mpsc;

use super::condition::content_tag;
use super::live::LiveCollection;
use super::upload_digest::{DigestCheck, StatedDigests};
use super::{Access, Condition, Service, version_tag};
use crate::Error;
use crate::ingest::{Event, Ingest};
use crate::server::model::{VersionInfo, parse_time};
use crate::server::problem::{Outcome, Problem};
use crate::store::{Collection, Content, NewVersion, Selector, Version};

/// The most skipped files, and notes, that a response lists. Listing more only makes it longer.
const REPORTED_SKIPS: usize = 100;

/// The metadata and precondition common to all writes that make a version.
pub(crate) struct CommitInfo {
    pub collection: String,
    pub label: Option<String>,
    pub message: String,
    pub time: Option<String>,
    pub condition: Condition,
}

pub(crate) struct Upload {
    pub about: CommitInfo,
    /// The document to change; without one, the data is a tar.
    pub path: Option<String>,
    pub mode: Option<u32>,
    /// The folder that the tar replaces, if not the whole version.
    pub folder: Option<String>,
    pub unpack: bool,
    pub strip_components: u32,
    /// The length that the client announced, if it did.
    pub length: Option<u64>,
    pub digests: StatedDigests,
}

/// A change to the latest version that brings no content.
pub(crate) enum Edit {
    Link { target: String, path: String },
    Remove { path: String },
}

pub(crate) struct Uploaded {
    pub version: VersionInfo,
    pub skipped: Vec<String>,
    pub notes: Vec<String>,
    pub replaced: bool,
    pub tag: String,
}

/// A request body as a blocking reader. Only a `None` chunk ends it: a channel that just closes is
/// an error, so an interrupted upload commits nothing.
struct BodyReader {
    chunks: mpsc::Receiver<Option<Bytes>>,
    current: Option<Bytes>,
}

impl Read for BodyReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.as_ref().is_some_and(Bytes::is_empty) {
            self.current = self.chunks.blocking_recv().ok_or(io::ErrorKind::ConnectionAborted)?;
        }
        self.current.as_mut().map_or(Ok(0), |chunk| {
            chunk.split_to(chunk.len().min(buffer.len())).as_ref().read(buffer)
        })
    }
}

/// Sets up an ingest and has `add` commit it. The condition applies to `path`, if there is one.
fn commit(
    collection: &Collection,
    about: CommitInfo,
    path: Option<&str>,
    add: impl FnOnce(Ingest<'_>) -> crate::Result<(Version, Option<Content>)>,
) -> Outcome<Uploaded> {
    let (replaced, mut skipped, mut notes) = (Cell::new(false), Vec::new(), Vec::new());
    let time = about.time.as_deref().map(parse_time).transpose().map_err(Problem::bad_request)?;
    let ingest = about.label.into_iter().fold(Ingest::new(collection), Ingest::label);
    let ingest = time
        .into_iter()
        .fold(ingest.message(about.message), Ingest::time)
        .served(|base| {
            about.condition.check_latest(base, path).map(|tag| replaced.set(tag.is_some()))
        })
        .on_event(|event| match event {
            Event::Skipped { name, what } if skipped.len() < REPORTED_SKIPS => {
                skipped.push(format!("{name}: {what}"))
            }
            Event::Note(text) if notes.len() < REPORTED_SKIPS => notes.push(text.to_owned()),
            _ => {}
        });
    let (version, content) = add(ingest)?;
    let tag = content.map_or_else(|| version_tag(version.number), content_tag);
    Ok(Uploaded {
        version: version.into(),
        skipped,
        notes,
        replaced: replaced.get() && path.is_some(),
        tag,
    })
}

fn store_upload(
    collection: &Collection,
    upload: Upload,
    feed: BodyReader,
    max_unpacked: u64,
) -> Outcome<Uploaded> {
    let path = upload.path.as_deref();
    commit(collection, upload.about, path, |ingest| {
        let ingest = if upload.unpack { ingest.unpack() } else { ingest }
            .strip_components(upload.strip_components as usize)
            .unpacking_up_to(max_unpacked);
        let ingest = upload.folder.into_iter().fold(ingest, Ingest::as_folder);
        match path {
            Some(path) => ingest
                .put_with_mode(path, feed, upload.mode)
                .map(|(version, content)| (version, Some(content))),
            None => ingest.add_tar(feed).map(|version| (version, None)),
        }
    })
}

impl Service {
    pub(in crate::server) async fn edit(
        self: &Arc<Self>,
        access: Access,
        about: CommitInfo,
        edit: Edit,
    ) -> Outcome<Uploaded> {
        let live = self.writable(access, &about.collection)?;
        let add = move |ingest: Ingest<'_>| match edit {
            Edit::Link { target, path } => Ok((ingest.add_link(target, &path)?, None)),
            Edit::Remove { path } => Ok((ingest.remove_path(&path)?, None)),
        };
        self.start(live, move |collection| commit(collection, about, None, add)).await?.await
    }

    fn writable(&self, access: Access, name: &str) -> Outcome<Arc<LiveCollection>> {
        access.may_write()?;
        let store = self.store.as_ref().filter(|_| !self.archives.contains_key(name));
        let detail = "an archive is read-only; serve a --store to write to";
        let store = store.ok_or_else(|| Problem::new(StatusCode::FORBIDDEN, detail))?;
        let live = self.live(store, name)?;
        live.collection.check_writable()?;
        Ok(live)
    }

    /// Runs a write to its end, whether or not the client waits for it.
    async fn start<T: Send + 'static, W: FnOnce(&Collection) -> Outcome<T> + Send + 'static>(
        self: &Arc<Self>,
        live: Arc<LiveCollection>,
        write: W,
    ) -> Outcome<impl Future<Output = Outcome<T>> + use<T, W>> {
        let (service, collection) = (Arc::clone(self), live.collection.clone());
        let work = self.writes.acquire().await?.run(move || write(&collection));
        let task = tokio::spawn(async move {
            let outcome = work.await;
            if outcome.is_ok() {
                // If this fails the collection is gone or unreadable, as the next read will report.
                live.refresh().await.ok();
                service.metrics.commits.inc();
                tokio::spawn(service.compact_if_due(live));
            }
            outcome
        });
        Ok(async { task.await.map_err(|error| Problem::internal(&error))? })
    }

    async fn compact_if_due(self: Arc<Self>, live: Arc<LiveCollection>) {
        if !live.take_compaction_turn() {
            return;
        }
        let Some(permit) = self.compactions.acquire_untimed().await else { return };
        live.compaction_queued.store(false, Relaxed);
        let collection = live.collection.clone();
        match permit.run(move || Ok(collection.compact_if_due()?)).await {
            Ok(false) => {}
            Ok(true) => {
                self.metrics.compactions.inc();
                // The old view would keep the replaced files on the disk.
                live.refresh().await.ok();
            }
            Err(problem) => {
                tracing::warn!(cause = ?problem.cause.map_or(problem.detail, |c| c.to_string()), "compaction failed")
            }
        }
    }

    /// The next chunk of a request body.
    pub(in crate::server) async fn receive<T>(
        &self,
        body: &mut (impl Stream<Item = Outcome<T>> + Unpin),
    ) -> Outcome<Option<T>> {
        let stalled = |_| {
            Problem::new(
                StatusCode::REQUEST_TIMEOUT,
                "the request body paused for longer than the server's upload_timeout",
            )
        };
        tokio::time::timeout(self.config.upload_timeout, body.next())
            .await
            .map_err(stalled)?
            .transpose()
    }

    pub(in crate::server) async fn upload(
        self: &Arc<Self>,
        access: Access,
        mut upload: Upload,
        mut body: impl Stream<Item = Outcome<Bytes>> + Unpin,
    ) -> Outcome<Uploaded> {
        let live = self.writable(access, &upload.about.collection)?;
        let (limit, max_unpacked) = (self.config.max_upload, self.config.max_unpacked);
        let within_limit = |length| {
            (length <= limit)
                .then_some(())
                .ok_or_else(|| Problem::too_large("the upload", "max_upload", limit))
        };
        within_limit(upload.length.unwrap_or(0))?;
        let mut digests = DigestCheck::new(std::mem::take(&mut upload.digests))?;
        let (sender, chunks) = mpsc::channel(8);
        let feed = BodyReader { chunks, current: Some(Bytes::new()) };
        let work = self
            .start(live, move |collection| store_upload(collection, upload, feed, max_unpacked))
            .await?;
        let mut length = 0;
        loop {
            // The worker hangs up as soon as it refuses the upload.
            let chunk = tokio::select! {
                chunk = self.receive(&mut body) => chunk?,
                () = sender.closed() => break,
            };
            let Some(chunk) = chunk else {
                // The worker commits only once it has been told of the end.
                let note = digests.finish()?;
                sender.send(None).await.ok();
                let mut uploaded = work.await?;
                uploaded.notes.extend(note);
                return Ok(uploaded);
            };
            length += chunk.len() as u64;
            within_limit(length)?;
            digests.update(&chunk);
            if sender.send(Some(chunk)).await.is_err() {
                break;
            }
        }
        work.await
    }

    async fn write<T: Send + 'static>(
        self: &Arc<Self>,
        access: Access,
        name: &str,
        write: impl FnOnce(&Collection) -> crate::Result<T> + Send + 'static,
    ) -> Outcome<T> {
        self.start(self.writable(access, name)?, |collection| Ok(write(collection)?)).await?.await
    }

    /// `version` supplies the new version's label and message.
    pub(in crate::server) async fn delete_document(
        self: &Arc<Self>,
        access: Access,
        name: &str,
        path: String,
        version: NewVersion,
        condition: Condition,
    ) -> Outcome<VersionInfo> {
        let delete = move |collection: &Collection| {
            let mut writer = collection.writer()?;
            writer.push(version.remove(&path))?;
            let committed = writer.commit_if(|base| {
                base.entry(&base.clone().existing()?.version(&Selector::Latest)?, &path)?;
                condition.check_latest(base, Some(&path)).map(drop)
            });
            committed?.pop().map(VersionInfo::from).ok_or(Error::Abandoned)
        };
        self.write(access, name, delete).await
    }

    pub(in crate::server) async fn delete_version(
        self: &Arc<Self>,
        access: Access,
        name: &str,
        version: Selector,
        condition: Condition,
    ) -> Outcome<()> {
        let delete = move |collection: &Collection| {
            let number = collection.snapshot()?.version(&version)?.number;
            condition.check(Some(&version_tag(number)))?;
            collection.remove_version(&Selector::Number(number)).map(drop)
        };
        self.write(access, name, delete).await
    }

    pub(in crate::server) async fn purge(
        self: &Arc<Self>,
        access: Access,
        name: &str,
        path: String,
        condition: Condition,
    ) -> Outcome<()> {
        let purge = move |collection: &Collection| {
            collection.purge_if(&path, |base| condition.check_latest(base, None).map(drop))
        };
        self.write(access, name, purge).await
    }

    pub(in crate::server) async fn delete_collection(
        self: &Arc<Self>,
        access: Access,
        name: &str,
        condition: Condition,
    ) -> Outcome<()> {
        self.write(access, name, move |collection| {
            collection.remove_all_if(|base| condition.check_latest(base, None).map(drop))
        })
        .await
    }

    /// Returns its notes.
    pub(in crate::server) async fn compact(
        self: &Arc<Self>,
        access: Access,
        name: &str,
        best: bool,
    ) -> Outcome<Vec<String>> {
        let compact = move |collection: &Collection| {
            let mut notes = Vec::new();
            let compaction = collection.compaction().on_note(|note| notes.push(note.to_owned()));
            if best { compaction.best() } else { compaction }.run().map(|()| notes)
        };
        self.write(access, name, compact).await.inspect(|_| _ = self.metrics.compactions.inc())
    }

    /// Builds the search index, or drops it.
    pub(in crate::server) async fn index(
        self: &Arc<Self>,
        access: Access,
        name: &str,
        drop: bool,
    ) -> Outcome<()> {
        self.write(access, name, if drop { Collection::drop_index } else { Collection::index })
            .await
    }
}
