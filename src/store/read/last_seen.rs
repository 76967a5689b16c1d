//! A collection's cached snapshot, dropped when file handles or disk cache space are needed.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::store::Snapshot;
use crate::store::open_files::{self, OpenFileCache, Release};

/// A snapshot used within this time keeps its evicted indexes open. Shorter frees disk space
/// sooner, but fetches them again more often.
const IDLE_TIME: Duration = Duration::from_secs(5);

pub(in crate::store) struct LastSeen(Mutex<Option<(Instant, Snapshot)>>);

impl LastSeen {
    pub fn none() -> Arc<Self> {
        open_files::register(Self(Mutex::default()))
    }

    pub fn lock(&self) -> MutexGuard<'_, Option<(Instant, Snapshot)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl OpenFileCache for LastSeen {
    fn release(&self, which: Release) -> bool {
        if let Ok(mut seen) = self.0.try_lock() {
            seen.take_if(|(when, snapshot)| snapshot.must_go(which, *when));
        }
        false
    }
}

impl Snapshot {
    /// Whether a cache that last used this snapshot at `seen` should drop it.
    pub(crate) fn must_go(&self, which: Release, seen: Instant) -> bool {
        let is_evicted = |name: &str| self.place().is_evicted(name);
        which == Release::Everything
            || seen.elapsed() > IDLE_TIME
                && self.layers().iter().any(|layer| is_evicted(&layer.files.index))
    }
}
