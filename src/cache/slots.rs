//! A numbered place in the cache for each of a fixed set of units.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::{Admission, Budget, Owner, Unit};

struct Slot<T> {
    value: Mutex<Option<Arc<T>>>,
    is_used: AtomicBool,
    last_miss: AtomicU32,
}

impl<T> Slot<T> {
    fn value(&self) -> MutexGuard<'_, Option<Arc<T>>> {
        self.value.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Slots<T> {
    budget: Arc<Budget>,
    kind: Unit,
    slots: Box<[Slot<T>]>,
}

impl<T: Send + Sync + 'static> Slots<T> {
    pub fn new(budget: Arc<Budget>, kind: Unit, units: usize) -> Arc<Self> {
        let empty = |_| Slot {
            value: Mutex::new(None),
            is_used: AtomicBool::new(false),
            last_miss: AtomicU32::new(0),
        };
        Arc::new(Self { budget, kind, slots: (0..units).map(empty).collect() })
    }

    #[inline]
    pub fn get(&self, unit: usize) -> Option<Arc<T>> {
        self.peek(unit).inspect(|_| self.slots[unit].is_used.store(true, Relaxed))
    }

    /// Like `get`, but does not mark the unit as used. For streams, which seldom read it again.
    #[inline]
    pub fn peek(&self, unit: usize) -> Option<Arc<T>> {
        let value = self.slots[unit].value().clone();
        self.budget.count(self.kind, value.is_some().into(), value.is_none().into());
        value
    }

    /// Notes a miss, and says whether the unit should now be [put](Self::put).
    pub fn wants(&self, unit: usize, bytes: u64) -> bool {
        self.budget.wants(bytes, &self.slots[unit].last_miss)
    }

    /// Keeps a value that takes `bytes` of memory, unless the whole budget is less.
    pub fn put(self: &Arc<Self>, unit: usize, value: &Arc<T>, bytes: u64, why: Admission) {
        let slot = &self.slots[unit];
        if bytes <= self.budget.limit() && slot.value().replace(Arc::clone(value)).is_none() {
            slot.is_used.store(false, Relaxed);
            self.budget.admit(Arc::downgrade(self) as Weak<dyn Owner>, unit, bytes, why);
        }
    }
}

impl<T: Send + Sync> Owner for Slots<T> {
    fn take_use(&self, unit: usize) -> bool {
        self.slots[unit].is_used.swap(false, Relaxed)
    }

    fn evict(&self, unit: usize) {
        self.slots[unit].value().take();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cached(slots: &Slots<usize>) -> Vec<usize> {
        (0..slots.slots.len()).filter(|&unit| slots.peek(unit).is_some()).collect()
    }

    #[test]
    fn the_cache_stays_within_its_budget_and_keeps_what_is_used() {
        let slots = Slots::new(Budget::new(1000), Unit::Frame, 100);
        for unit in 0..100 {
            slots.put(unit, &Arc::new(unit), 100, Admission::Miss);
            assert_eq!(slots.get(0).as_deref(), Some(&0));
        }
        assert_eq!(cached(&slots).len(), 10);
        slots.put(50, &Arc::new(50), 1001, Admission::Miss);
        assert!(slots.get(50).is_none());
        assert_eq!([(); 2].map(|()| slots.wants(50, 100)), [false, true]);
    }

    #[test]
    fn a_stream_pushes_nothing_out_and_leaves_what_others_use() {
        let slots = Slots::new(Budget::new(3200), Unit::Frame, 1000);
        (0..20).for_each(|unit| slots.put(unit, &Arc::new(unit), 100, Admission::Miss));
        for unit in 20..1000 {
            slots.put(unit, &Arc::new(unit), 100, Admission::Stream);
            slots.peek(unit);
            slots.get(500);
        }
        assert_eq!(cached(&slots), Vec::from_iter((0..20).chain([500, 998, 999])));
    }
}
