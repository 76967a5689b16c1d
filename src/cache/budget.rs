//! Decides what the cache admits and evicts.
//!
//! It is the CLOCK policy: the oldest unit goes, unless it has been used since it was last looked
//! at. Two rules keep reads that will not be repeated from pushing out those that will. What a
//! stream brings waits in a short queue of its own, and leaves that for the main one only if some
//! other read uses it. And a full cache admits a unit only if it was missed a short while ago too.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, Weak};

const DEFAULT_LIMIT: u64 = 512 << 20;

/// The queue for streams takes one part in so many of the budget, and at most so much.
const STREAM_SHARE: u64 = 16;
const MOST_FOR_STREAMS: u64 = 32 << 20;

/// So many misses of a full cache make a short while.
const LATELY: u32 = 1024;

static PROCESS: LazyLock<Arc<Budget>> =
    LazyLock::new(|| Budget::new(crate::container::default_memory(DEFAULT_LIMIT, 4)));

/// Whoever holds some units, as the budget sees it.
pub(crate) trait Owner: Send + Sync {
    /// Whether the unit has been used since this was last asked.
    fn take_use(&self, unit: usize) -> bool;
    fn evict(&self, unit: usize);
}

/// Why a unit is cached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Admission {
    /// A stream is passing through it.
    Stream,
    /// A read has missed it.
    Miss,
    /// Many reads have paid for building it, so it makes way for another such only when idle.
    Costly,
}

struct Entry {
    owner: Weak<dyn Owner>,
    unit: usize,
    bytes: u64,
    is_costly: bool,
}

/// Oldest first.
#[derive(Default)]
struct Queue {
    entries: VecDeque<Entry>,
    bytes: u64,
}

impl Queue {
    fn push(&mut self, entry: Entry) {
        self.bytes += entry.bytes;
        self.entries.push_back(entry);
    }

    fn pop(&mut self) -> Option<Entry> {
        self.entries.pop_front().inspect(|entry| self.bytes -= entry.bytes)
    }
}

#[derive(Default)]
struct Queues {
    streams: Queue,
    main: Queue,
}

impl Entry {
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

    /// Evicts until all units take at most `target` bytes. Cheap ones go first, even if in use.
    fn shrink_to(&mut self, target: u64) {
        let count = self.main.entries.len();
        let mut visited = 0;
        while self.bytes() > target
            && let Some(entry) = self.main.pop()
        {
            let is_spared = match visited / count {
                0 => entry.take_use(),
                1 => entry.is_costly,
                _ => false,
            };
            if is_spared {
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
    /// The same as the queues say, to be read without their lock.
    used: AtomicU64,
    /// What the costly units would take that are being read towards, or are built.
    demand: AtomicU64,
    /// Counts the misses of a full cache.
    misses: AtomicU32,
    /// Held while a costly unit is built, so that only one at a time takes scratch memory.
    pub building: Mutex<()>,
}

impl Budget {
    pub fn new(limit: u64) -> Arc<Self> {
        Arc::new(Self {
            limit: AtomicU64::new(limit),
            queues: Mutex::default(),
            used: AtomicU64::new(0),
            demand: AtomicU64::new(0),
            misses: AtomicU32::new(LATELY),
            building: Mutex::default(),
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
        self.make_room(0);
    }

    pub fn demand(&self) -> u64 {
        self.demand.load(Relaxed)
    }

    pub fn change_demand(&self, from: u64, to: u64) {
        self.demand.fetch_add(to.wrapping_sub(from), Relaxed);
    }

    /// Whether a unit that a read has missed should be cached. `last_miss` is its own to keep.
    pub fn wants(&self, bytes: u64, last_miss: &AtomicU32) -> bool {
        if self.used.load(Relaxed) + bytes <= self.limit() {
            return true;
        }
        let now = self.misses.fetch_add(1, Relaxed);
        bytes <= self.limit() && now.wrapping_sub(last_miss.swap(now, Relaxed)) < LATELY
    }

    /// The most that a costly unit can have: all but what others take that are in use. Those that
    /// are idle are evicted if it `needs` their room.
    pub fn room_for_costly(&self, needs: u64) -> u64 {
        let (mut queues, limit) = (self.queues(), self.limit());
        let costly = queues.main.entries.iter().filter(|entry| entry.is_costly);
        let mut taken: u64 = costly.map(|entry| entry.bytes).sum();
        for _ in 0..queues.main.entries.len() {
            let Some(entry) = queues.main.pop() else { break };
            let is_gone = entry.owner.strong_count() == 0;
            if entry.is_costly && (is_gone || taken + needs > limit && !entry.take_use()) {
                taken -= entry.bytes;
                entry.evict();
            } else if !is_gone {
                queues.main.push(entry);
            }
        }
        self.used.store(queues.bytes(), Relaxed);
        limit.saturating_sub(taken)
    }

    /// Evicts until `wanted` more bytes fit, cheap units first.
    pub fn make_room(&self, wanted: u64) {
        let mut queues = self.queues();
        let target = self.limit().saturating_sub(wanted);
        for _ in 0..queues.main.entries.len() {
            let is_over = queues.bytes() > target;
            match queues.main.pop() {
                Some(entry) if is_over && !entry.is_costly => entry.evict(),
                entry => entry.into_iter().for_each(|entry| queues.main.push(entry)),
            }
        }
        queues.shrink_to(target);
        self.used.store(queues.bytes(), Relaxed);
    }

    /// Evicts one unit, if it is there.
    pub fn release(&self, owner: &Weak<dyn Owner>, unit: usize) {
        let mut queues = self.queues();
        let is_it = |entry: &Entry| entry.unit == unit && Weak::ptr_eq(&entry.owner, owner);
        let place = queues.main.entries.iter().position(is_it);
        if let Some(entry) = place.and_then(|place| queues.main.entries.remove(place)) {
            queues.main.bytes -= entry.bytes;
            entry.evict();
        }
    }

    /// Accounts for a unit that its owner has just put in place.
    pub fn admit(&self, owner: Weak<dyn Owner>, unit: usize, bytes: u64, why: Admission) {
        if why == Admission::Costly {
            self.make_room(bytes);
        }
        let (mut queues, limit) = (self.queues(), self.limit());
        let entry = Entry { owner, unit, bytes, is_costly: why == Admission::Costly };
        if why == Admission::Stream {
            let share = (limit / STREAM_SHARE).min(MOST_FOR_STREAMS);
            queues.shrink_streams_to(share.saturating_sub(bytes));
        }
        queues.shrink_to(limit.saturating_sub(bytes));
        if why == Admission::Stream { &mut queues.streams } else { &mut queues.main }.push(entry);
        self.used.store(queues.bytes(), Relaxed);
    }
}
