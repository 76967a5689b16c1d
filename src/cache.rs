//! One memory budget for everything that is kept to speed up reads.
//!
//! Whatever is cached, a decompressed frame or a flattened grammar, is a *unit* in a [`Shelf`]
//! that its archive owns, so finding it needs no shared table. The [`Budget`] only keeps a queue of
//! the units, and evicts the oldest that has not been used since it was last looked at.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, Weak};

const DEFAULT_BUDGET: u64 = 512 << 20;

/// So many offers to a full budget make a short while.
const LATELY: u32 = 1024;

static PROCESS: LazyLock<Arc<Budget>> =
    LazyLock::new(|| Budget::new(DEFAULT_BUDGET - MOST_PASSING));

/// For what a stream passes through. It pushes nothing else out, and soon reuses its own memory.
pub(crate) static PASSING: LazyLock<Arc<Budget>> = LazyLock::new(|| Budget::new(MOST_PASSING));
const MOST_PASSING: u64 = 32 << 20;

/// Sets how many bytes all open archives together may use to speed up reads. The default is
/// 512 MiB. With 0, every read works from the stored bytes.
///
/// ```
/// gcis::set_cache_budget(64 << 20);
/// ```
pub fn set_cache_budget(bytes: u64) {
    let passing = MOST_PASSING.min(bytes / 16);
    PASSING.set_limit(passing);
    PROCESS.set_limit(bytes - passing);
}

/// The owner of some units, as the budget sees it.
pub(crate) trait Tenant: Send + Sync {
    /// Whether the unit has been used since this was last asked.
    fn take_use(&self, unit: usize) -> bool;

    fn evict(&self, unit: usize);
}

struct Lease {
    tenant: Weak<dyn Tenant>,
    unit: usize,
    bytes: u64,
}

#[derive(Default)]
struct Ledger {
    /// Oldest first.
    leases: VecDeque<Lease>,
    used: u64,
}

impl Ledger {
    fn shrink_to(&mut self, target: u64) {
        let mut second_chances = self.leases.len();
        while self.used > target
            && let Some(lease) = self.leases.pop_front()
        {
            match lease.tenant.upgrade() {
                Some(tenant) if second_chances > 0 && tenant.take_use(lease.unit) => {
                    second_chances -= 1;
                    self.leases.push_back(lease);
                    continue;
                }
                Some(tenant) => tenant.evict(lease.unit),
                None => {}
            }
            self.used -= lease.bytes;
        }
    }
}

pub(crate) struct Budget {
    limit: AtomicU64,
    ledger: Mutex<Ledger>,
    /// Counts the units that were offered when it was full.
    offers: AtomicU32,
    /// Held while a large unit is built, so that only one at a time takes scratch memory.
    pub building: Mutex<()>,
}

impl Budget {
    pub fn new(limit: u64) -> Arc<Self> {
        Arc::new(Self {
            limit: AtomicU64::new(limit),
            ledger: Mutex::default(),
            offers: AtomicU32::new(LATELY),
            building: Mutex::default(),
        })
    }

    pub fn of_process() -> Arc<Self> {
        Arc::clone(&PROCESS)
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn limit(&self) -> u64 {
        self.limit.load(Relaxed)
    }

    pub fn set_limit(&self, bytes: u64) {
        self.limit.store(bytes, Relaxed);
        self.make_room(0);
    }

    /// Evicts until `wanted` more bytes fit, and returns the bytes then free.
    pub fn make_room(&self, wanted: u64) -> u64 {
        let (mut ledger, limit) = (self.ledger(), self.limit());
        ledger.leases.retain(|lease| lease.tenant.strong_count() > 0);
        ledger.used = ledger.leases.iter().map(|lease| lease.bytes).sum();
        ledger.shrink_to(limit.saturating_sub(wanted));
        limit.saturating_sub(ledger.used)
    }

    /// Accounts for a unit that its tenant has just put in place.
    pub fn admit(&self, tenant: Weak<dyn Tenant>, unit: usize, bytes: u64) {
        let mut ledger = self.ledger();
        ledger.shrink_to(self.limit().saturating_sub(bytes));
        ledger.used += bytes;
        ledger.leases.push_back(Lease { tenant, unit, bytes });
    }
}

struct Slot<T> {
    value: Mutex<Option<Arc<T>>>,
    is_used: AtomicBool,
    /// The number of its last offer.
    offered: AtomicU32,
}

impl<T> Slot<T> {
    fn value(&self) -> MutexGuard<'_, Option<Arc<T>>> {
        self.value.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A numbered place for each of a fixed set of units.
pub(crate) struct Shelf<T> {
    budget: Arc<Budget>,
    slots: Box<[Slot<T>]>,
}

impl<T: Send + Sync + 'static> Shelf<T> {
    pub fn new(budget: Arc<Budget>, units: usize) -> Arc<Self> {
        let empty = |_| Slot {
            value: Mutex::new(None),
            is_used: AtomicBool::new(false),
            offered: AtomicU32::new(0),
        };
        Arc::new(Self { budget, slots: (0..units).map(empty).collect() })
    }

    #[inline]
    pub fn get(&self, unit: usize) -> Option<Arc<T>> {
        let slot = &self.slots[unit];
        slot.value().clone().inspect(|_| slot.is_used.store(true, Relaxed))
    }

    /// Keeps a value that takes `bytes` of memory, if the budget allows.
    pub fn put(self: &Arc<Self>, unit: usize, value: &Arc<T>, bytes: u64) {
        self.put_under(&self.budget, unit, value, bytes);
    }

    /// The same, but into a full budget only if it was offered a short while ago too. Reads that are
    /// scattered over more than fits then leave the cache as it is, and reuse memory that is warm.
    pub fn offer(self: &Arc<Self>, unit: usize, value: &Arc<T>, bytes: u64) {
        if self.budget.ledger().used + bytes > self.budget.limit() {
            let now = self.budget.offers.fetch_add(1, Relaxed);
            if now.wrapping_sub(self.slots[unit].offered.swap(now, Relaxed)) >= LATELY {
                return;
            }
        }
        self.put(unit, value, bytes);
    }

    /// As [`Self::put`], at the cost of another budget.
    pub fn put_under(self: &Arc<Self>, budget: &Budget, unit: usize, value: &Arc<T>, bytes: u64) {
        if bytes <= budget.limit() && self.slots[unit].value().replace(Arc::clone(value)).is_none()
        {
            budget.admit(Arc::downgrade(self) as Weak<dyn Tenant>, unit, bytes);
        }
    }
}

impl<T: Send + Sync> Tenant for Shelf<T> {
    fn take_use(&self, unit: usize) -> bool {
        self.slots[unit].is_used.swap(false, Relaxed)
    }

    fn evict(&self, unit: usize) {
        self.slots[unit].value().take();
    }
}

#[cfg(test)]
#[test]
fn a_shelf_stays_within_its_budget_and_keeps_what_is_used() {
    let shelf = Shelf::new(Budget::new(1000), 100);
    for unit in 0..100 {
        shelf.put(unit, &Arc::new(unit), 100);
        assert_eq!(shelf.get(0).as_deref(), Some(&0));
    }
    assert_eq!((0..100).filter_map(|unit| shelf.get(unit)).count(), 10);
    shelf.put(50, &Arc::new(50), 1001);
    assert!(shelf.get(50).is_none());
    let is_kept = |()| {
        shelf.offer(50, &Arc::new(50), 100);
        shelf.get(50).is_some()
    };
    assert_eq!([(); 2].map(is_kept), [false, true]);
}
