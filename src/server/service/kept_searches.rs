//! Keeps what a search found for as long as its next pages are likely to be asked for.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use super::view::View;
use crate::store::{Found, SearchRequest};

/// How long a result awaits its next page. Longer saves repeated searches, but keeps archives open.
const LIFETIME: Duration = Duration::from_secs(120);
/// The most results kept. More lets more clients page at once, but every look-up scans them all.
const MOST_KEPT: usize = 64;

struct KeptSearch {
    view: Weak<View>,
    request: SearchRequest,
    /// With the bytes of memory that it takes.
    found: (Found, u64),
    used: Instant,
}

/// Least recently used first.
#[derive(Default)]
pub(super) struct KeptSearches(Mutex<VecDeque<KeptSearch>>);

impl KeptSearches {
    fn all(&self) -> MutexGuard<'_, VecDeque<KeptSearch>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Removes and returns a result. The caller puts it back if yet another page follows.
    pub fn take(&self, view: &Arc<View>, request: &SearchRequest) -> Option<(Found, u64)> {
        let mut all = self.all();
        let is_it =
            |kept: &KeptSearch| kept.view.as_ptr() == Arc::as_ptr(view) && kept.request == *request;
        let place = all.iter().position(is_it)?;
        all.remove(place).map(|kept| kept.found)
    }

    /// Adds a result, then evicts the oldest until all fit in `memory` bytes.
    pub fn keep(&self, view: &Arc<View>, request: SearchRequest, found: (Found, u64), memory: u64) {
        let mut all = self.all();
        all.push_back(KeptSearch {
            view: Arc::downgrade(view),
            request,
            found,
            used: Instant::now(),
        });
        while all.len() > MOST_KEPT || all.iter().map(|kept| kept.found.1).sum::<u64>() > memory {
            all.pop_front();
        }
    }

    /// Drops expired results and those of replaced views, since a result holds its archives open.
    pub fn forget_old(&self) {
        self.all().retain(|kept| kept.view.strong_count() > 0 && kept.used.elapsed() < LIFETIME);
    }
}
