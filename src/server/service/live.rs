//! Keeps the view of each stored collection up to date.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use axum::http::StatusCode;

use super::tables::Tables;
use super::view::{Source, View};
use super::workers::blocking;
use super::{Access, Service};
use crate::server::problem::{Outcome, Problem};
use crate::store::serving::{KnownNames, Mirror, Poller};
use crate::store::{Collection, Selector, Store, open_files};

/// How long a request that has a stale view waits for a fresh one.
const REFRESH_PATIENCE: Duration = Duration::from_secs(1);

/// How many documents all views together remember the way to. Each takes under a kilobyte.
const MOST_REMEMBERED: usize = 64 << 10;

/// A stored collection, with its last known state.
pub(super) struct Live {
    pub collection: Collection,
    poller: Arc<Poller>,
    mirror: Arc<Mirror>,
    tables: Arc<Tables>,
    /// The view, and a moment at which it was the newest.
    current: ArcSwapOption<(Arc<View>, Instant)>,
    /// Held while the store is asked. It remembers a failure for those who waited meanwhile.
    refreshing: tokio::sync::Mutex<Option<(Instant, Problem)>>,
    refresh_queued: AtomicBool,
    /// Whether the last look at the store failed for want of an answer, or is overdue.
    is_cut_off: AtomicBool,
    pub compaction_queued: AtomicBool,
}

impl Live {
    fn since(&self, moment: Option<Instant>) -> Option<Arc<View>> {
        self.current
            .load()
            .as_deref()
            .filter(|(_, seen)| Some(*seen) >= moment)
            .map(|(view, _)| Arc::clone(view))
    }

    /// A view with every commit made before this call. Callers at once share one look at the store.
    pub async fn refresh(&self) -> Outcome<Arc<View>> {
        self.refresh_within(Duration::ZERO).await
    }

    /// The same, but for the commits of the last `lag`.
    async fn refresh_within(&self, lag: Duration) -> Outcome<Arc<View>> {
        let asked = Instant::now();
        let mut failure = self.refreshing.lock().await;
        if let Some(view) = self.since(asked.checked_sub(lag)) {
            return Ok(view);
        }
        // An outage met since is ours too; any other failure may have passed.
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
        self.is_cut_off.store(outage.is_some(), Relaxed);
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
        match tokio::time::timeout(
            REFRESH_PATIENCE,
            tokio::spawn(async move { live.refresh_within(lag).await }),
        )
        .await
        {
            Ok(Ok(view)) if !self.is_cut_off.load(Relaxed) => return view,
            Ok(_) => {}
            Err(_) => self.is_cut_off.store(true, Relaxed),
        }
        Ok(stale)
    }

    pub fn take_compaction_turn(&self) -> bool {
        !self.compaction_queued.swap(true, Relaxed)
    }
}

impl open_files::OpenFileCache for Live {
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

impl Service {
    pub(super) fn live(&self, store: &Store, name: &str) -> Outcome<Arc<Live>> {
        if let Some(live) = self.open_collections.get(name) {
            return Ok(live);
        }
        self.open_collections.get_or_insert_with(name, || {
            let collection = store.collection(name)?;
            let names = self.known_names.get_or_init(|| KnownNames::new(store.clone()));
            Ok(open_files::register(Live {
                tables: Arc::clone(&self.tables),
                mirror: Arc::clone(&self.mirror),
                poller: Arc::new(Poller::new(collection.clone(), Arc::clone(names))),
                collection,
                current: Default::default(),
                refreshing: Default::default(),
                refresh_queued: AtomicBool::new(false),
                is_cut_off: AtomicBool::new(false),
                compaction_queued: AtomicBool::new(false),
            }))
        })
    }

    /// The collection, no staler than `refresh_interval`, and fresh if it might lack a version
    /// that is asked for. No later commit can take its indexes away.
    pub(super) async fn view(
        &self,
        access: Access,
        name: &str,
        versions: &[&Selector],
    ) -> Outcome<Arc<View>> {
        let view = self.partial_view(access, name, versions).await?;
        let (Source::Stored(snapshot), Some(store)) = (&view.source, &self.store) else {
            return Ok(view);
        };
        if snapshot.is_whole() {
            return Ok(view);
        }
        let snapshot = snapshot.clone();
        if blocking(move || Ok(snapshot.make_whole().is_ok())).await? {
            return Ok(view);
        }
        // It is replaced, or the storage is down. The present state tells which.
        let collection = self.live(store, name)?.collection.clone();
        let mirror = Arc::clone(&self.mirror);
        let snapshot =
            blocking(move || Ok(mirror.follow(&collection, collection.snapshot())?)).await?;
        Ok(View::new(view.name.clone(), Source::Stored(snapshot), &self.tables, Some(&view)))
    }

    /// The same, but remote indexes are fetched only as far as they are read.
    pub(super) async fn partial_view(
        &self,
        access: Access,
        name: &str,
        versions: &[&Selector],
    ) -> Outcome<Arc<View>> {
        access.may_read()?;
        if let Some(view) = self.archives.get(name) {
            return view.clone();
        }
        let missing = || Problem::not_found(format!("there is no collection {name:?}"));
        let live = self.live(self.store.as_ref().ok_or_else(missing)?, name)?;
        let current =
            live.current.load().as_deref().map(|(view, seen)| (Arc::clone(view), seen.elapsed()));
        let Some((view, age)) = current else { return Box::pin(live.refresh()).await };
        for version in versions {
            if view.may_be_ahead(version).await {
                return Box::pin(live.refresh()).await;
            }
        }
        if age >= self.config.refresh_interval && !live.is_cut_off.load(Relaxed) {
            return Box::pin(live.refresh_or(view, self.config.refresh_interval)).await;
        }
        // Asking early spares a busy collection's requests the wait, but remote storage charges.
        let share = if live.poller.is_remote() { 1 } else { 2 };
        if age >= self.config.refresh_interval / share {
            live.refresh_in_background();
        }
        Ok(view)
    }

    /// Lets go, once a second, of old searches, of the ways to documents if there are too many, and of
    /// files that other processes have evicted. This also keeps one thread for blocking work alive.
    pub(in crate::server) async fn release_evicted_files(self: Arc<Self>) {
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            let mut views: Vec<_> =
                self.open_collections.iter().filter_map(|(_, live)| live.since(None)).collect();
            let kept_searches = Arc::clone(&self.kept_searches);
            let release = move || {
                kept_searches.forget_old();
                open_files::release_evicted();
                views.sort_by_cached_key(|view| view.remembered_count());
                let mut remembered = 0;
                for view in views {
                    remembered += view.remembered_count();
                    if remembered > MOST_REMEMBERED {
                        view.forget_all();
                    }
                }
                Ok(())
            };
            blocking(release).await.ok();
        }
    }
}
