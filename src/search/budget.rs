//! Keeps one search within its time and its memory.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::Query;
use crate::{Error, Result};

/// The clock is read once in this many steps.
const STEPS: u64 = 1 << 14;

pub(crate) struct Budget {
    began: Instant,
    timeout: Option<Duration>,
    cancelled: Option<Arc<AtomicBool>>,
    memory: u64,
    used: Cell<u64>,
    steps: Cell<u64>,
}

impl Budget {
    pub fn new(query: &Query) -> Self {
        let (used, steps) = (Cell::new(0), Cell::new(STEPS));
        Self {
            began: Instant::now(),
            timeout: query.timeout,
            cancelled: query.cancelled.clone(),
            memory: query.memory,
            used,
            steps,
        }
    }

    /// Counts steps of a few nanoseconds each.
    #[inline]
    pub fn work(&self, steps: u64) -> Result<()> {
        self.steps.set(self.steps.get() + steps);
        if self.steps.get() < STEPS { Ok(()) } else { self.check_time() }
    }

    #[cold]
    fn check_time(&self) -> Result<()> {
        self.steps.set(0);
        let elapsed = self.began.elapsed();
        let cancelled = self.cancelled.as_ref().is_some_and(|flag| flag.load(Relaxed));
        match self.timeout.filter(|&timeout| elapsed >= timeout).or(cancelled.then_some(elapsed)) {
            Some(timeout) => Err(Error::SearchTimeout { timeout }),
            None => Ok(()),
        }
    }

    /// Call it before allocating.
    pub fn take(&self, bytes: u64) -> Result<()> {
        self.used.set(self.used.get().saturating_add(bytes));
        (self.used.get() <= self.memory)
            .then_some(())
            .ok_or(Error::SearchMemory { limit: self.memory })
    }

    pub fn give_back(&self, bytes: u64) {
        self.used.set(self.used.get().saturating_sub(bytes));
    }
}
