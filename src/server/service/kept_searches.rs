//! Keeps what a search found for as long as its next pages are likely to be asked for.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use super::view::View;
use crate::store::{Found, SearchRequest};

const LIFETIME: Duration = Duration::from_secs(120);
const MOST_KEPT: usize = 64;

struct Kept {
    view: Weak<View>,
    request: SearchRequest,
    /// With the bytes of memory that it takes.
    found: (Found, u64),
    used: Instant,
}

/// Those used longest ago come first.
#[derive(Default)]
pub(super) struct KeptSearches(Mutex<VecDeque<Kept>>);

impl KeptSearches {
    fn all(&self) -> MutexGuard<'_, VecDeque<Kept>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// It is taken out, and kept again only if yet another page follows.
    pub fn take(&self, view: &Arc<View>, request: &SearchRequest) -> Option<(Found, u64)> {
        let mut all = self.all();
        let is_it =
            |kept: &Kept| kept.view.as_ptr() == Arc::as_ptr(view) && kept.request == *request;
        let place = all.iter().position(is_it)?;
        all.remove(place).map(|kept| kept.found)
    }

    /// All that are kept take at most `memory` bytes together.
    pub fn keep(&self, view: &Arc<View>, request: SearchRequest, found: (Found, u64), memory: u64) {
        let mut all = self.all();
        all.push_back(Kept { view: Arc::downgrade(view), request, found, used: Instant::now() });
        while all.len() > MOST_KEPT || all.iter().map(|kept| kept.found.1).sum::<u64>() > memory {
            all.pop_front();
        }
    }

    /// A result holds its archives open, so that of an earlier state must not linger.
    pub fn forget_old(&self) {
        self.all().retain(|kept| kept.view.strong_count() > 0 && kept.used.elapsed() < LIFETIME);
    }
}
