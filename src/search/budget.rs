//! Keeps one search within its time and its memory.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// Steps between checks of the clock. More cost less time, but notice a timeout later.
const STEPS_PER_CHECK: u64 = 1 << 14;

/// What all the threads of a search share.
pub(crate) struct Limits {
    began: Instant,
    timeout: Option<Duration>,
    cancelled: Option<Arc<AtomicBool>>,
    memory: u64,
    used: AtomicU64,
}

/// One thread's handle on the shared `Limits`.
pub(crate) struct Budget {
    limits: Arc<Limits>,
    steps: Cell<u64>,
    /// The bytes that this handle has taken and not given back.
    taken: Cell<u64>,
}

impl Budget {
    pub(super) fn starting_now(
        timeout: Option<Duration>,
        memory: u64,
        cancelled: Option<Arc<AtomicBool>>,
    ) -> Self {
        Self::within(Arc::new(Limits {
            began: Instant::now(),
            timeout,
            cancelled,
            memory,
            used: AtomicU64::new(0),
        }))
    }

    pub fn within(limits: Arc<Limits>) -> Self {
        Self { limits, steps: Cell::new(STEPS_PER_CHECK), taken: Cell::new(0) }
    }

    pub fn shared(&self) -> Arc<Limits> {
        Arc::clone(&self.limits)
    }

    /// Counts steps of a few nanoseconds each.
    #[inline]
    pub fn work(&self, steps: u64) -> Result<()> {
        self.steps.set(self.steps.get() + steps);
        if self.steps.get() < STEPS_PER_CHECK { Ok(()) } else { self.check_time() }
    }

    #[cold]
    fn check_time(&self) -> Result<()> {
        self.steps.set(0);
        let Limits { began, timeout, cancelled, .. } = &*self.limits;
        let elapsed = began.elapsed();
        let cancelled = cancelled.as_ref().is_some_and(|flag| flag.load(Relaxed));
        match timeout.filter(|&timeout| elapsed >= timeout).or(cancelled.then_some(elapsed)) {
            Some(timeout) => Err(Error::SearchTimeout { timeout }),
            None => Ok(()),
        }
    }

    /// Reserves memory, or fails if that exceeds the limit. Call it before allocating.
    pub fn take(&self, bytes: u64) -> Result<()> {
        let Limits { memory, used, .. } = &*self.limits;
        self.taken.set(self.taken.get().saturating_add(bytes));
        let fits = used.fetch_add(bytes, Relaxed).saturating_add(bytes) <= *memory;
        fits.then_some(()).ok_or(Error::SearchMemory { limit: *memory })
    }

    /// Like `take`, for optional memory: if it does not fit, nothing is reserved.
    pub(super) fn try_take(&self, bytes: u64) -> bool {
        self.take(bytes).inspect_err(|_| self.give_back(bytes)).is_ok()
    }

    pub fn give_back(&self, bytes: u64) {
        self.taken.set(self.taken.get().saturating_sub(bytes));
        self.limits.used.update(Relaxed, Relaxed, |used| used.saturating_sub(bytes));
    }

    pub(super) fn give_back_all(&self) {
        self.give_back(self.taken.get());
    }

    /// The bytes reserved by all threads.
    pub fn used(&self) -> u64 {
        self.limits.used.load(Relaxed)
    }

    /// The bytes that a thread may use for optional buffers without reserving them.
    pub(super) fn spare_bytes(&self) -> u64 {
        self.limits.memory / 256
    }

    /// Charges the time budget for reading and printing one result.
    pub fn list_result(&self) -> Result<()> {
        self.work(STEPS_PER_CHECK / 16)
    }
}
