//! Decides when a grammar gets its [`Expansions`], and how much of the cache's budget they take.
//!
//! A grammar gets the expansions of its short rules, and later is flattened, each once descent has
//! cost about as much as that would. Opening and a few reads therefore pay nothing, and no pattern of
//! reads pays much more than it must.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use arc_swap::{ArcSwapOption, Guard};

use super::expansions::Expansions;
use super::rule::Grammar;
use crate::cache::{Budget, Tenant};

/// Flattening a symbol takes about as long as visiting this many in place.
const FLATTENING_COST: u64 = 3;

/// The most that a cache may take for each symbol of its grammar.
const MEMORY_PER_SYMBOL: u64 = 192;

/// Checking all of a grammar's tables takes so many times less than flattening it.
const CHECKS_PER_FLATTENING: u64 = 512;

/// About a millisecond of descent.
const OFTEN: u64 = 20_000;

/// The rules of up to this length are expanded first, for one part in so many of the cost of flattening.
const FIRST_RULES: u64 = 64;
const FIRST_RULES_PER_FLATTENING: u64 = 12;

/// The units of a slot.
const FLATTENED: usize = 0;
const SHORT_RULES: usize = 1;

const MIN_CACHE: u64 = 64 << 10;

/// A cache that may need one part in this many of the budget asks for at least that at first.
const FIRST_SHARE: u64 = 8;

/// Whether a grammar has earned its cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Warmth {
    NotYet,
    /// These are each told to one caller only, who should now call [`CacheSlot::build`].
    ShortRulesDue,
    Due,
}

/// One grammar's place in the cache.
pub(crate) struct CacheSlot {
    budget: Arc<Budget>,
    expansions: ArcSwapOption<Expansions>,
    /// Serves until there are expansions.
    short_rules: ArcSwapOption<Expansions>,
    /// Symbols visited by plain descent since the slot was last emptied.
    visited: AtomicU64,
    in_use: AtomicBool,
}

impl CacheSlot {
    pub fn under(budget: Arc<Budget>) -> Arc<Self> {
        Arc::new(Self {
            budget,
            expansions: ArcSwapOption::empty(),
            short_rules: ArcSwapOption::empty(),
            visited: AtomicU64::new(0),
            in_use: AtomicBool::new(false),
        })
    }

    #[inline]
    pub fn get(&self) -> Guard<Option<Arc<Expansions>>> {
        // Read first: a store on every request would bounce the line between cores.
        if !self.in_use.load(Relaxed) {
            self.in_use.store(true, Relaxed);
        }
        let expansions = self.expansions.load();
        if expansions.is_some() { expansions } else { self.short_rules.load() }
    }

    /// Whether descent has taken long enough, and the budget has room enough, to keep some text.
    pub fn is_read_often(&self) -> bool {
        self.budget.limit() >= MIN_CACHE && self.visited.load(Relaxed) >= OFTEN
    }

    /// Counts symbols that plain descent has visited, or is about to.
    pub fn charge(&self, grammar: &Grammar<'_>, visited: u64) -> Warmth {
        let price = grammar.layout.symbol_count() * FLATTENING_COST + 256;
        let before = self.visited.fetch_add(visited.min(price), Relaxed);
        let passes = |mark: u64| (before..before.saturating_add(visited)).contains(&mark);
        if passes(price / CHECKS_PER_FLATTENING) {
            // Damage is left for the reads that meet it.
            grammar.check_tables().ok();
        }
        match (passes(price - 1), passes(price / FIRST_RULES_PER_FLATTENING)) {
            (true, _) => Warmth::Due,
            (_, true) => Warmth::ShortRulesDue,
            _ => Warmth::NotYet,
        }
    }

    pub fn build(self: &Arc<Self>, grammar: &Grammar<'_>, due: Warmth) {
        match due {
            Warmth::NotYet => {}
            Warmth::ShortRulesDue => self.expand_short_rules(grammar),
            Warmth::Due => self.fill(grammar),
        }
    }

    fn expand_short_rules(self: &Arc<Self>, grammar: &Grammar<'_>) {
        let room = self.budget.limit() / FIRST_SHARE;
        if room >= MIN_CACHE
            && let Ok(rules) = grammar.shortest_rules(FIRST_RULES, room)
        {
            let bytes = rules.memory();
            if self.short_rules.swap(Some(Arc::new(rules))).is_none() {
                self.budget.admit(Arc::downgrade(self) as Weak<dyn Tenant>, SHORT_RULES, bytes);
            }
        }
    }

    /// Builds as much of the cache as the budget allows. If the grammar is damaged, plain descent
    /// goes on serving, and reports the damage to the reads that meet it.
    pub fn fill(self: &Arc<Self>, grammar: &Grammar<'_>) {
        let scratch = grammar.decoded_size() + 8 * grammar.layout.rule_count();
        let wanted = MEMORY_PER_SYMBOL * grammar.layout.symbol_count() + scratch + MIN_CACHE;
        let limit = self.budget.limit();
        let most = wanted.min(limit);
        // Most caches take a tenth of what they may, so others are evicted only as the need shows.
        let mut room = (2 * scratch + MIN_CACHE).max(limit / FIRST_SHARE);
        let _turn = self.budget.building.lock();
        while most >= MIN_CACHE && self.expansions.load().is_none() {
            let free = self.budget.make_room(room.min(most));
            room = room.max(free).min(most);
            let built = match room >= 2 * scratch {
                true => grammar.flatten(room - scratch),
                false => grammar.shortest_rules(u64::MAX, room),
            };
            let expansions = match built {
                Ok(expansions) => expansions,
                Err(fault) if fault.is_outage() => return self.visited.store(0, Relaxed),
                Err(_) => return,
            };
            // Flattening starts to leave things out once half of its allowance is used.
            if room == most || 2 * expansions.memory() < room - scratch {
                let bytes = expansions.memory();
                self.expansions.store(Some(Arc::new(expansions)));
                return self.budget.admit(
                    Arc::downgrade(self) as Weak<dyn Tenant>,
                    FLATTENED,
                    bytes,
                );
            }
            room *= 2;
        }
    }
}

impl Tenant for CacheSlot {
    fn take_use(&self, unit: usize) -> bool {
        let is_serving = (unit == FLATTENED) == self.expansions.load().is_some();
        is_serving && self.in_use.swap(false, Relaxed)
    }

    fn evict(&self, unit: usize) {
        if unit == FLATTENED { &self.expansions } else { &self.short_rules }.store(None);
        if self.expansions.load().is_none() {
            self.visited.store(0, Relaxed);
        }
    }
}
