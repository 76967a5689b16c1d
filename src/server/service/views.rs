//! Gives each request a view of its collection that is fresh enough.

use super::live::LiveCollection;
use super::view::{Source, View};
use super::workers::blocking;
use super::{Access, Service};
use crate::server::problem::{Outcome, Problem};
use crate::store::serving::KnownNames;
use crate::store::{Selector, Store, open_files};
use std::sync::Arc;
use std::time::Duration;

/// The most cached look-ups in all views together. Each takes under a kilobyte, and saves a search
/// of the index.
const MAX_CACHED_LOOKUPS: usize = 64 << 10;

impl Service {
    pub(super) fn live(&self, store: &Store, name: &str) -> Outcome<Arc<LiveCollection>> {
        if let Some(live) = self.open_collections.get(name) {
            return Ok(live);
        }
        self.open_collections.get_or_insert_with(name, || {
            let collection = store.collection(name)?;
            let names = self.known_names.get_or_init(|| KnownNames::new(store.clone()));
            let (mirror, tables) = (Arc::clone(&self.mirror), Arc::clone(&self.tables));
            Ok(LiveCollection::new(collection, Arc::clone(names), mirror, tables))
        })
    }

    /// The collection, no staler than `refresh_interval`, and refreshed if it might lack one of the
    /// `versions`. Its indexes are fetched whole, so a later commit cannot delete them mid-read.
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
        // Either a commit has replaced the index or the storage is down. A new snapshot shows
        // which.
        let collection = self.live(store, name)?.collection.clone();
        let mirror = Arc::clone(&self.mirror);
        let snapshot =
            blocking(move || Ok(mirror.follow(&collection, collection.snapshot())?)).await?;
        Ok(View::new(view.name.clone(), Source::Stored(snapshot), &self.tables, Some(&view)))
    }

    /// Like [`Self::view`], but remote indexes are fetched only as far as they are read.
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
        live.view(versions, self.config.refresh_interval).await
    }

    /// Once a second, drops old search results, excess cached look-ups, and files that other
    /// processes have evicted. This also keeps one blocking thread alive.
    pub(in crate::server) async fn prune_caches(self: Arc<Self>) {
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            let mut views: Vec<_> =
                self.open_collections.iter().filter_map(|(_, live)| live.since(None)).collect();
            let kept_searches = Arc::clone(&self.kept_searches);
            let release = move || {
                kept_searches.forget_old();
                open_files::release_evicted();
                views.sort_by_cached_key(|view| view.cached_lookup_count());
                let mut remembered = 0;
                for view in views {
                    remembered += view.cached_lookup_count();
                    if remembered > MAX_CACHED_LOOKUPS {
                        view.forget_all();
                    }
                }
                Ok(())
            };
            blocking(release).await.ok();
        }
    }
}
