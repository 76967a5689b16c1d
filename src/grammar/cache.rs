//! Decides which grammars have their [`Expansions`] in memory, under one budget for the process.
//!
//! A grammar is flattened once plain descent has cost about as much as flattening would. Opening
//! and a few reads therefore pay nothing, and no pattern of reads pays much more than it must.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use arc_swap::{ArcSwapOption, Guard};

use super::expansions::Expansions;
use super::rule::Grammar;

const DEFAULT_BUDGET: u64 = 512 << 20;

/// Visiting a symbol in place takes about as long as flattening this many.
const DESCENT_COST: u64 = 4;

/// The most that a cache may take for each symbol of its grammar.
const MEMORY_PER_SYMBOL: u64 = 192;

const MIN_CACHE: u64 = 64 << 10;

/// A cache that may need one part in this many of the budget asks for at least that at first.
const FIRST_SHARE: u64 = 8;

static PROCESS: Budget = Budget::new(DEFAULT_BUDGET);

/// Sets how many bytes all open archives together may use to speed up reads. The default is
/// 512 MiB. With 0, every read descends the stored grammar.
///
/// ```
/// gcis::set_cache_budget(64 << 20);
/// ```
pub fn set_cache_budget(bytes: u64) {
    PROCESS.limit.store(bytes, Relaxed);
    drop(PROCESS.make_room(0));
}

/// The filled slots and their sizes, oldest first.
type Filled = VecDeque<(Weak<CacheSlot>, u64)>;

pub(super) struct Budget {
    limit: AtomicU64,
    /// The lock also lets one cache be built at a time.
    filled: Mutex<Filled>,
}

impl Budget {
    pub const fn new(limit: u64) -> Self {
        Self { limit: AtomicU64::new(limit), filled: Mutex::new(VecDeque::new()) }
    }

    /// Evicts until `wanted` more bytes fit, giving a second chance to caches in use. Also returns
    /// the bytes now free.
    fn make_room(&self, wanted: u64) -> (MutexGuard<'_, Filled>, u64) {
        let mut filled = self.filled.lock().unwrap_or_else(PoisonError::into_inner);
        filled.retain(|(slot, _)| slot.strong_count() > 0);
        let mut used: u64 = filled.iter().map(|(_, size)| size).sum();
        let mut chances = filled.len();
        while used + wanted > self.limit.load(Relaxed)
            && let Some((weak, size)) = filled.pop_front()
        {
            match weak.upgrade() {
                Some(slot) if chances > 0 && slot.in_use.swap(false, Relaxed) => {
                    chances -= 1;
                    filled.push_back((weak, size));
                    continue;
                }
                Some(slot) => slot.empty(),
                None => {}
            }
            used -= size;
        }
        (filled, self.limit.load(Relaxed).saturating_sub(used))
    }
}

/// Whether a grammar has earned its cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Warmth {
    NotYet,
    /// Told to one caller only, who should now call [`CacheSlot::fill`].
    Due,
}

/// One grammar's place in the cache.
pub(crate) struct CacheSlot {
    budget: &'static Budget,
    expansions: ArcSwapOption<Expansions>,
    /// Symbols visited by plain descent since the slot was last emptied.
    visited: AtomicU64,
    in_use: AtomicBool,
}

impl CacheSlot {
    pub fn new() -> Arc<Self> {
        Self::under(&PROCESS)
    }

    pub(super) fn under(budget: &'static Budget) -> Arc<Self> {
        let (expansions, visited, in_use) = Default::default();
        Arc::new(Self { budget, expansions, visited, in_use })
    }

    #[inline]
    pub fn get(&self) -> Guard<Option<Arc<Expansions>>> {
        // Read first: a store on every request would bounce the line between cores.
        if !self.in_use.load(Relaxed) {
            self.in_use.store(true, Relaxed);
        }
        self.expansions.load()
    }

    /// Counts symbols that plain descent has visited, or is about to.
    pub fn charge(&self, grammar: &Grammar<'_>, visited: u64) -> Warmth {
        let price = grammar.layout.symbol_count() / DESCENT_COST + 256;
        let before = self.visited.fetch_add(visited.min(price), Relaxed);
        if before < price && before + visited >= price { Warmth::Due } else { Warmth::NotYet }
    }

    /// Builds as much of the cache as the budget allows. If the grammar is damaged, plain descent
    /// goes on serving, and reports the damage to the reads that meet it.
    pub fn fill(self: &Arc<Self>, grammar: &Grammar<'_>) {
        let scratch = grammar.decoded_size() + 8 * grammar.layout.rule_count();
        let wanted = MEMORY_PER_SYMBOL * grammar.layout.symbol_count() + scratch + MIN_CACHE;
        let limit = self.budget.limit.load(Relaxed);
        let most = wanted.min(limit);
        // Most caches take a tenth of what they may, so others are evicted only as the need shows.
        let mut room = (2 * scratch + MIN_CACHE).max(limit / FIRST_SHARE);
        while most >= MIN_CACHE && self.expansions.load().is_none() {
            let (mut filled, free) = self.budget.make_room(room.min(most));
            if self.expansions.load().is_some() {
                return;
            }
            room = room.max(free).min(most);
            let built = match room >= 2 * scratch {
                true => grammar.flatten(room - scratch),
                false => grammar.shortest_rules(room),
            };
            let Ok(expansions) = built else { return };
            // Flattening starts to leave things out once half of its allowance is used.
            if room == most || 2 * expansions.memory() < room - scratch {
                filled.push_back((Arc::downgrade(self), expansions.memory()));
                self.expansions.store(Some(Arc::new(expansions)));
            }
            room *= 2;
        }
    }

    fn empty(&self) {
        self.expansions.store(None);
        self.visited.store(0, Relaxed);
    }
}
