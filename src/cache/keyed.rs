//! Places in the cache for units that are known by a key, and not by a number in an archive.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use foldhash::HashMap;

use super::{Admission, Budget, Owner, Unit};

/// Keys are hashed to this many last-miss records. With fewer, collisions admit more one-off keys.
const MISS_RECORDS: usize = 4096;

struct CachedValue<T> {
    value: Arc<T>,
    is_used: bool,
}

struct KeyedValues<K, T> {
    by_key: HashMap<K, CachedValue<T>>,
    /// The key of each unit, by the number that the budget's queues use for it.
    keys: HashMap<usize, K>,
    last_number: usize,
}

pub(crate) struct Keyed<K, T> {
    budget: Arc<Budget>,
    /// What its hits and misses are counted as.
    kind: Unit,
    units: Mutex<KeyedValues<K, T>>,
    last_misses: Box<[AtomicU32]>,
}

impl<K, T> Keyed<K, T> {
    fn units(&self) -> MutexGuard<'_, KeyedValues<K, T>> {
        self.units.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<K: Clone + Eq + Hash + Send + 'static, T: Send + Sync + 'static> Keyed<K, T> {
    pub fn new(budget: Arc<Budget>) -> Arc<Self> {
        Self::counted_as(Unit::Keyed, budget)
    }

    pub fn counted_as(kind: Unit, budget: Arc<Budget>) -> Arc<Self> {
        let units =
            KeyedValues { by_key: HashMap::default(), keys: HashMap::default(), last_number: 0 };
        let last_misses = (0..MISS_RECORDS).map(|_| AtomicU32::new(0)).collect();
        Arc::new(Self { budget, kind, units: Mutex::new(units), last_misses })
    }

    pub fn get(&self, key: &K) -> Option<Arc<T>> {
        let mut units = self.units();
        let unit = units.by_key.get_mut(key);
        self.budget.count(self.kind, unit.is_some().into(), unit.is_none().into());
        let unit = unit?;
        unit.is_used = true;
        Some(Arc::clone(&unit.value))
    }

    /// Caches a value of `bytes` bytes that a read has missed, if the budget admits it.
    pub fn offer(self: &Arc<Self>, key: K, value: &Arc<T>, bytes: u64) {
        let record = self.units().by_key.hasher().hash_one(&key) as usize % MISS_RECORDS;
        if self.budget.wants(bytes, &self.last_misses[record]) {
            self.keep(key, value, bytes);
        }
    }

    /// Like `offer`, but admits the value on its first miss. For values that are slow to make.
    pub fn keep(self: &Arc<Self>, key: K, value: &Arc<T>, bytes: u64) {
        let mut units = self.units();
        if units.by_key.contains_key(&key) || bytes > self.budget.limit() {
            return;
        }
        let number = units.last_number.wrapping_add(1);
        units.last_number = number;
        units.keys.insert(number, key.clone());
        units.by_key.insert(key, CachedValue { value: Arc::clone(value), is_used: false });
        // Unlock first: `admit` may call `evict` on this cache.
        drop(units);
        self.budget.admit(Arc::downgrade(self) as Weak<dyn Owner>, number, bytes, Admission::Miss);
    }
}

impl<K: Eq + Hash + Send, T: Send + Sync> Owner for Keyed<K, T> {
    fn take_use(&self, number: usize) -> bool {
        let KeyedValues { by_key, keys, .. } = &mut *self.units();
        let unit = keys.get(&number).and_then(|key| by_key.get_mut(key));
        unit.is_some_and(|unit| std::mem::take(&mut unit.is_used))
    }

    fn evict(&self, number: usize) {
        let KeyedValues { by_key, keys, .. } = &mut *self.units();
        keys.remove(&number).and_then(|key| by_key.remove(&key));
    }
}

#[test]
fn keyed_units_stay_within_the_budget_and_the_used_ones_stay() {
    let cache = Keyed::new(Budget::new(1000));
    for key in (0..100).flat_map(|key| [key, key]) {
        cache.offer(key, &Arc::new(key), 100);
        assert_eq!(cache.get(&0).as_deref(), Some(&0));
    }
    assert_eq!(cache.units().by_key.len(), 10);
    assert_eq!(cache.units().keys.len(), 10);
    assert!(cache.get(&99).is_some());
}
