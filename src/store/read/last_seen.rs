//! A collection's state as it was last seen, which is given up when its files are in the way.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::store::Snapshot;
use crate::store::open_files::{self, OpenFileCache, Release};

/// A state that was seen more lately keeps its indexes, which would only be fetched again.
const IDLE: Duration = Duration::from_secs(5);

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
    /// Whether one who last saw this state at `seen` should give it up.
    pub(crate) fn must_go(&self, which: Release, seen: Instant) -> bool {
        let is_evicted = |name: &str| self.place().is_evicted(name);
        which == Release::Everything
            || seen.elapsed() > IDLE
                && self.layers().iter().any(|layer| is_evicted(&layer.files.index))
    }
}
