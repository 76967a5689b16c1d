//! Decides what the cache admits and evicts.
//!
//! The policy is CLOCK: evict the oldest unit, unless it has been used since it was last checked.
//! Two rules keep one-off reads from evicting useful units. Units loaded by a stream wait in a
//! short queue, and move to the main one only if another read uses them. And a full cache admits a
//! unit only if it was also missed recently.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, Weak};

use super::working_set::WorkingSet;

const DEFAULT_LIMIT_BYTES: u64 = 512 << 20;

/// The queue for streams takes a sixteenth of the budget, and at most 32 MiB. A larger one gives
/// other reads longer to reuse a stream's frames, but displaces more of the main queue.
const STREAM_SHARE: u64 = 16;
const MAX_STREAM_BYTES: u64 = 32 << 20;

/// A unit counts as recently missed if it was among the last 1,024 misses of a full cache. More
/// adapts faster to a new workload, but admits more units that are not read again.
const RECENT_MISSES: u32 = 1024;

static PROCESS: LazyLock<Arc<Budget>> =
    LazyLock::new(|| Budget::new(crate::container::default_memory(DEFAULT_LIMIT_BYTES, 4)));

/// A holder of cached units. The budget calls it to choose and evict them.
pub(crate) trait Owner: Send + Sync {
    /// Whether the unit has been used since this was last asked.
    fn take_use(&self, unit: usize) -> bool;
    fn evict(&self, unit: usize);
}

/// The kinds of unit. Hits and misses are counted for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Block,
    Frame,
    Document,
    /// A table of blocks, a converted grammar, a zstd dictionary, or counts of characters.
    Table,
    /// Any other value in a `Keyed` cache.
    Keyed,
}

impl Unit {
    pub const ALL: [Self; 5] = [Self::Block, Self::Frame, Self::Document, Self::Table, Self::Keyed];
}

/// Why a unit is cached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Admission {
    /// A stream is passing through it.
    Stream,
    /// A read has missed it.
    Miss,
}

struct QueuedUnit {
    owner: Weak<dyn Owner>,
    unit: usize,
    bytes: u64,
}

/// Units in the order of their admission, oldest first.
#[derive(Default)]
struct Queue {
    entries: VecDeque<QueuedUnit>,
    bytes: u64,
}

impl Queue {
    fn push(&mut self, entry: QueuedUnit) {
        self.bytes += entry.bytes;
        self.entries.push_back(entry);
    }

    fn pop(&mut self) -> Option<QueuedUnit> {
        self.entries.pop_front().inspect(|entry| self.bytes -= entry.bytes)
    }
}

#[derive(Default)]
struct Queues {
    streams: Queue,
    main: Queue,
}

impl QueuedUnit {
    fn take_use(&self) -> bool {
        self.owner.upgrade().is_some_and(|owner| owner.take_use(self.unit))
    }

    fn evict(self) {
        self.owner.upgrade().inspect(|owner| owner.evict(self.unit));
    }
}

impl Queues {
    fn bytes(&self) -> u64 {
        self.streams.bytes + self.main.bytes
    }

    fn shrink_streams_to(&mut self, target: u64) {
        while self.streams.bytes > target
            && let Some(entry) = self.streams.pop()
        {
            if entry.take_use() { self.main.push(entry) } else { entry.evict() }
        }
    }

    /// Evicts until all units take at most `target` bytes. A unit in use is spared once.
    fn shrink_to(&mut self, target: u64) {
        let count = self.main.entries.len();
        let mut visited = 0;
        while self.bytes() > target
            && let Some(entry) = self.main.pop()
        {
            if visited < count && entry.take_use() {
                self.main.push(entry)
            } else {
                entry.evict()
            }
            visited += 1;
        }
        while self.streams.bytes > target
            && let Some(entry) = self.streams.pop()
        {
            entry.evict();
        }
    }
}

pub(crate) struct Budget {
    limit: AtomicU64,
    queues: Mutex<Queues>,
    /// A copy of `Queues::bytes`, readable without the lock.
    used: AtomicU64,
    /// Counts the misses of a full cache.
    misses: AtomicU32,
    documents: WorkingSet,
    /// Hits and misses, by [`Unit`].
    counts: [[AtomicU64; 2]; Unit::ALL.len()],
}

impl Budget {
    pub fn new(limit: u64) -> Arc<Self> {
        Arc::new(Self {
            limit: AtomicU64::new(limit),
            queues: Mutex::default(),
            used: AtomicU64::new(0),
            misses: AtomicU32::new(RECENT_MISSES),
            documents: WorkingSet::default(),
            counts: Default::default(),
        })
    }

    pub fn of_process() -> Arc<Self> {
        Arc::clone(&PROCESS)
    }

    fn queues(&self) -> MutexGuard<'_, Queues> {
        self.queues.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn limit(&self) -> u64 {
        self.limit.load(Relaxed)
    }

    pub fn set_limit(&self, bytes: u64) {
        self.limit.store(bytes, Relaxed);
        let mut queues = self.queues();
        queues.shrink_to(bytes);
        self.used.store(queues.bytes(), Relaxed);
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    pub fn has_room(&self, bytes: u64) -> bool {
        self.used() + bytes <= self.limit()
    }

    /// Counts a read of a document, and says whether all that are being read seem to fit.
    pub fn holds_all_documents(&self, length: u64, is_repeat: bool) -> bool {
        let was_counted = is_repeat && crate::nonblocking::is_retry();
        !was_counted && self.documents.note(length, is_repeat, self.limit())
    }

    #[inline]
    pub fn count(&self, unit: Unit, hits: u64, misses: u64) {
        for (total, count) in self.counts[unit as usize].iter().zip([hits, misses]) {
            if count > 0 {
                total.fetch_add(count, Relaxed);
            }
        }
    }

    #[cfg(any(test, feature = "cli"))]
    pub fn hits_and_misses(&self, unit: Unit) -> [u64; 2] {
        self.counts[unit as usize].each_ref().map(|count| count.load(Relaxed))
    }

    /// Whether to cache a unit that a read has missed. `last_miss` is that unit's miss record.
    pub fn wants(&self, bytes: u64, last_miss: &AtomicU32) -> bool {
        if self.has_room(bytes) {
            return true;
        }
        let now = self.misses.fetch_add(1, Relaxed);
        bytes <= self.limit() && now.wrapping_sub(last_miss.swap(now, Relaxed)) < RECENT_MISSES
    }

    /// Accounts for a unit that its owner has just put in place.
    pub fn admit(&self, owner: Weak<dyn Owner>, unit: usize, bytes: u64, why: Admission) {
        let (mut queues, limit) = (self.queues(), self.limit());
        let entry = QueuedUnit { owner, unit, bytes };
        if why == Admission::Stream {
            let share = (limit / STREAM_SHARE).min(MAX_STREAM_BYTES);
            queues.shrink_streams_to(share.saturating_sub(bytes));
        }
        queues.shrink_to(limit.saturating_sub(bytes));
        if why == Admission::Stream { &mut queues.streams } else { &mut queues.main }.push(entry);
        self.used.store(queues.bytes(), Relaxed);
    }
}

#[cfg(all(test, feature = "cli"))]
#[test]
fn a_retry_is_not_a_second_read_of_its_document() {
    let budget = Budget::new(1 << 20);
    let retry = || crate::nonblocking::retry(|| budget.holds_all_documents(100, true));
    assert!((0..1000).all(|_| !budget.holds_all_documents(100, false) && !retry()));
}
