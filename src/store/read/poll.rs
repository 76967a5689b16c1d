//! Following a collection in remote storage, where a listing costs twelve times a read.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::last_seen::LastSeen;
use crate::Result;
use crate::store::{Collection, Snapshot, Store};

/// How long polling relies on reads before it lists again. Shorter costs more requests; longer
/// delays noticing what only a listing shows.
const RELIST_INTERVAL: Duration = Duration::from_secs(60);

/// The names in a store when it was last listed.
pub(crate) struct KnownNames {
    store: Store,
    listed: Mutex<Option<(Instant, HashSet<String>)>>,
}

impl KnownNames {
    pub fn new(store: Store) -> Arc<Self> {
        Arc::new(Self { store, listed: Mutex::default() })
    }

    fn has(&self, name: &str) -> Result<bool> {
        let mut listed = self.listed.lock().unwrap_or_else(PoisonError::into_inner);
        if listed.as_ref().is_none_or(|(when, _)| when.elapsed() > RELIST_INTERVAL) {
            *listed = Some((Instant::now(), self.store.names()?.into_iter().collect()));
        }
        Ok(listed.as_ref().is_some_and(|(_, names)| names.contains(name)))
    }
}

/// Polls a collection for its current snapshot, avoiding remote listings where it can.
pub(crate) struct Poller {
    collection: Collection,
    names: Arc<KnownNames>,
    /// The state that the last listing found, and when.
    listed: Arc<LastSeen>,
}

impl Poller {
    pub fn new(collection: Collection, names: Arc<KnownNames>) -> Self {
        Self { collection, names, listed: LastSeen::none() }
    }

    pub fn is_remote(&self) -> bool {
        self.collection.place.storage.is_remote()
    }

    /// As [`Collection::snapshot`], with remote indexes fetched only as they are read.
    pub fn poll(&self) -> Result<Snapshot> {
        let mut listed = self.listed.lock();
        if self.is_remote() && !self.collection.place.storage.is_published() {
            match self.without_listing(listed.as_ref()) {
                Ok(Some(snapshot)) => return snapshot.existing(),
                Err(outage @ crate::Error::Unavailable { .. }) => return Err(outage),
                // Under some policies, asking for a key that is not there is refused.
                Ok(None) | Err(_) => {}
            }
        }
        *listed = None;
        let (began, snapshot) = (Instant::now(), self.collection.look_up(|now| Ok(now.clone()))?);
        *listed = self.is_remote().then(|| (began, snapshot.clone()));
        snapshot.existing()
    }

    /// None if only a listing can tell.
    fn without_listing(&self, listed: Option<&(Instant, Snapshot)>) -> Result<Option<Snapshot>> {
        let place = &self.collection.place;
        match listed.filter(|(_, known)| known.manifest().generation > 0) {
            Some((when, known)) => {
                let is_usable = when.elapsed() < RELIST_INTERVAL
                    && !known.layers().iter().any(|layer| layer.is_stale());
                Ok((is_usable && place.is_newest(known.manifest())?).then(|| known.clone()))
            }
            None if place.has_begun()? || self.names.has(&place.name)? => Ok(None),
            None => Ok(Some(Snapshot::new(Arc::clone(place), Default::default(), Vec::new()))),
        }
    }
}
