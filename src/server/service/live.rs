//! Keeps the view of each stored collection up to date.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use axum::http::StatusCode;

use super::tables::Tables;
use super::view::{Source, View};
use super::workers::blocking;
use crate::server::problem::{Outcome, Problem};
use crate::store::serving::{KnownNames, Mirror, Poller};
use crate::store::{Collection, Selector, open_files};

/// How long a request waits for a fresh view before using its stale one. A longer wait gives fewer
/// stale answers, but stalls requests when an outage begins.
const REFRESH_TIMEOUT: Duration = Duration::from_secs(1);

/// A stored collection, with its last known state.
pub(super) struct LiveCollection {
    pub collection: Collection,
    poller: Arc<Poller>,
    mirror: Arc<Mirror>,
    tables: Arc<Tables>,
    /// The view, and a moment at which it was the newest.
    current: ArcSwapOption<(Arc<View>, Instant)>,
    /// Locked during a refresh. Holds the last outage, which the requests that waited then share.
    refreshing: tokio::sync::Mutex<Option<(Instant, Problem)>>,
    refresh_queued: AtomicBool,
    /// Whether the last refresh found the storage unavailable, or is overdue.
    is_unreachable: AtomicBool,
    pub compaction_queued: AtomicBool,
}

impl LiveCollection {
    pub fn new(
        collection: Collection,
        names: Arc<KnownNames>,
        mirror: Arc<Mirror>,
        tables: Arc<Tables>,
    ) -> Arc<Self> {
        open_files::register(Self {
            poller: Arc::new(Poller::new(collection.clone(), names)),
            collection,
            mirror,
            tables,
            current: Default::default(),
            refreshing: Default::default(),
            refresh_queued: AtomicBool::new(false),
            is_unreachable: AtomicBool::new(false),
            compaction_queued: AtomicBool::new(false),
        })
    }

    /// A view no staler than `interval`, and fresh if it might lack one of the `versions`.
    pub async fn view(
        self: Arc<Self>,
        versions: &[&Selector],
        interval: Duration,
    ) -> Outcome<Arc<View>> {
        let current =
            self.current.load().as_deref().map(|(view, seen)| (Arc::clone(view), seen.elapsed()));
        let Some((view, age)) = current else { return Box::pin(self.refresh()).await };
        for version in versions {
            if view.may_lack_version(version).await {
                return Box::pin(self.refresh()).await;
            }
        }
        if age >= interval && !self.is_unreachable.load(Relaxed) {
            return Box::pin(self.refresh_or(view, interval)).await;
        }
        // Refreshing early spares requests the wait, but remote storage charges for each poll.
        if age >= if self.poller.is_remote() { interval } else { interval / 2 } {
            self.refresh_in_background();
        }
        Ok(view)
    }

    /// The last view, if it was the newest at or after `moment`.
    pub fn since(&self, moment: Option<Instant>) -> Option<Arc<View>> {
        self.current
            .load()
            .as_deref()
            .filter(|(_, seen)| Some(*seen) >= moment)
            .map(|(view, _)| Arc::clone(view))
    }

    /// A view with every commit made before this call. Concurrent callers share one poll.
    pub async fn refresh(&self) -> Outcome<Arc<View>> {
        self.refresh_within(Duration::ZERO).await
    }

    /// Like [`Self::refresh`], but the view may lack the commits of the last `lag`.
    async fn refresh_within(&self, lag: Duration) -> Outcome<Arc<View>> {
        let asked = Instant::now();
        let mut failure = self.refreshing.lock().await;
        if let Some(view) = self.since(asked.checked_sub(lag)) {
            return Ok(view);
        }
        // Share an outage that was found while we waited. Any other failure is worth a retry.
        if let Some((_, problem)) = failure.clone().filter(|(when, _)| *when > asked) {
            return Err(problem);
        }
        let (collection, poller) = (self.collection.clone(), Arc::clone(&self.poller));
        let (name, mirror) = (collection.name().to_owned(), Arc::clone(&self.mirror));
        let (tables, earlier, began) = (Arc::clone(&self.tables), self.since(None), Instant::now());
        let view = blocking(move || {
            let snapshot = mirror.follow(&collection, poller.poll())?;
            let is_same = |view: &Arc<View>| matches!(&view.source, Source::Stored(old) if old.is_same(&snapshot));
            if let Some(same) = earlier.clone().filter(is_same) {
                return Ok(same);
            }
            Ok(View::new(name, Source::Stored(snapshot), &tables, earlier.as_deref()))
        });
        let view = view.await;
        let outage =
            view.as_ref().err().filter(|problem| problem.status == StatusCode::SERVICE_UNAVAILABLE);
        *failure = outage.map(|problem| (Instant::now(), problem.clone()));
        self.is_unreachable.store(outage.is_some(), Relaxed);
        if outage.is_none() {
            self.current.store(view.clone().ok().map(|view| Arc::new((view, began))));
        }
        view
    }

    fn refresh_in_background(self: &Arc<Self>) {
        if !self.refresh_queued.load(Relaxed) && !self.refresh_queued.swap(true, Relaxed) {
            let live = Arc::clone(self);
            tokio::spawn(async move {
                live.refresh().await.ok();
                live.refresh_queued.store(false, Relaxed);
            });
        }
    }

    /// A fresh view; or `stale`, while the storage does not answer.
    async fn refresh_or(self: Arc<Self>, stale: Arc<View>, lag: Duration) -> Outcome<Arc<View>> {
        let live = Arc::clone(&self);
        // Spawned, so that it goes on when we stop waiting.
        let refresh = tokio::spawn(async move { live.refresh_within(lag).await });
        match tokio::time::timeout(REFRESH_TIMEOUT, refresh).await {
            Ok(Ok(view)) if !self.is_unreachable.load(Relaxed) => return view,
            Ok(_) => {}
            Err(_) => self.is_unreachable.store(true, Relaxed),
        }
        Ok(stale)
    }

    pub fn take_compaction_turn(&self) -> bool {
        !self.compaction_queued.swap(true, Relaxed)
    }
}

impl open_files::OpenFileCache for LiveCollection {
    fn release(&self, need: open_files::Release) -> bool {
        let current = self.current.load_full();
        if current.is_some_and(|current| {
            current.0.snapshot().is_some_and(|state| state.must_go(need, current.1))
        }) {
            self.current.store(None);
        }
        false
    }

    fn forget_stale(&self) {
        self.since(None).inspect(|view| view.forget_stale());
    }
}
