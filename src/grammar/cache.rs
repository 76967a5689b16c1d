//! Decides when a grammar gets its [`Expansions`], and how much of the cache's budget they take.
//!
//! A grammar gets the expansions of its short rules, and later is flattened, each once descent has
//! cost about as much as that would. Opening and a few reads therefore pay nothing, and no pattern of
//! reads pays much more than it must.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use arc_swap::{ArcSwapOption, Guard};

use super::expansions::Expansions;
use super::flatten::Shape;
use super::rule::Grammar;
use crate::cache::{Admission, Budget, Owner};
use crate::succinct::Fault;

/// Checking all of a grammar's tables takes so many times less than flattening it.
const CHECKS_PER_FLATTENING: u64 = 256;

/// About a millisecond of descent.
const OFTEN: u64 = 20_000;

/// The rules of up to this length are expanded first, for one part in so many of the cost of
/// flattening, and in at most one part in so many of the budget.
const FIRST_RULES: u64 = 64;
const FIRST_RULES_PER_FLATTENING: u64 = 4;
const FIRST_SHARE: u64 = 8;

/// The units of a slot.
const FLATTENED: usize = 0;
const SHORT_RULES: usize = 1;

const MIN_CACHE: u64 = 64 << 10;

/// What a grammar has earned. Each is told to one caller only, who should now call
/// [`CacheSlot::build`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CacheState {
    NotYet,
    CheckDue,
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
    /// What it has told the budget that it may come to want.
    demand: AtomicU64,
    /// The room that flattening has turned out to need, where the estimate was too low.
    least_room: AtomicU64,
}

/// Flattening a symbol takes about as long as visiting a rule in place.
fn price_of(grammar: &Grammar<'_>) -> u64 {
    grammar.layout.symbol_count() + 256
}

impl CacheSlot {
    pub fn under(budget: Arc<Budget>) -> Arc<Self> {
        Arc::new(Self {
            budget,
            expansions: ArcSwapOption::empty(),
            short_rules: ArcSwapOption::empty(),
            visited: AtomicU64::new(0),
            in_use: AtomicBool::new(false),
            demand: AtomicU64::new(0),
            least_room: AtomicU64::new(0),
        })
    }

    #[inline]
    pub fn get(&self) -> Guard<Option<Arc<Expansions>>> {
        self.note_use();
        let expansions = self.expansions.load();
        if expansions.is_some() { expansions } else { self.short_rules.load() }
    }

    #[inline]
    fn note_use(&self) {
        // Read first: a store on every request would bounce the line between cores.
        if !self.in_use.load(Relaxed) {
            self.in_use.store(true, Relaxed);
        }
    }

    pub fn is_flattened(&self) -> bool {
        self.expansions.load().as_ref().is_some_and(|expansions| expansions.covers_text)
    }

    /// Whether descent has taken long enough, and the budget has room enough, to keep some text.
    pub fn is_read_often(&self) -> bool {
        self.budget.limit() >= MIN_CACHE && self.visited.load(Relaxed) >= OFTEN
    }

    /// Counts symbols that plain descent has visited, or is about to.
    pub fn charge(&self, grammar: &Grammar<'_>, visited: u64) -> CacheState {
        let price = price_of(grammar);
        let before = self.visited.fetch_add(visited.min(price), Relaxed);
        let passes = |mark: u64| (before..before.saturating_add(visited)).contains(&mark);
        if passes(price / CHECKS_PER_FLATTENING) {
            let size = grammar.flattened_size(Shape::FAST);
            self.budget.change_demand(self.demand.swap(size, Relaxed), size);
        }
        match () {
            () if passes(price - 1) => CacheState::Due,
            () if passes(price / FIRST_RULES_PER_FLATTENING) => CacheState::ShortRulesDue,
            () if passes(price / CHECKS_PER_FLATTENING) => CacheState::CheckDue,
            () => CacheState::NotYet,
        }
    }

    /// Damage is left for the reads that meet it.
    pub fn build(self: &Arc<Self>, grammar: &Grammar<'_>, due: CacheState) {
        match due {
            CacheState::NotYet => {}
            CacheState::CheckDue => _ = grammar.check_tables(),
            CacheState::ShortRulesDue => {
                // The check may wait for a download, which must not hold up other grammars.
                if grammar.check_tables().is_ok() {
                    let _turn = self.budget.building.lock();
                    self.expand_short_rules(grammar).ok();
                }
            }
            CacheState::Due => self.fill(grammar),
        }
    }

    /// It does not wait for its turn to build, so the caller must limit how many do this at once.
    pub fn expand_short_rules(self: &Arc<Self>, grammar: &Grammar<'_>) -> Result<(), Fault> {
        grammar.check_tables()?;
        let room = (self.budget.limit() / FIRST_SHARE).min(self.budget.room_for_costly(0));
        if room >= MIN_CACHE && self.get().is_none() {
            self.keep(SHORT_RULES, grammar.shortest_rules(FIRST_RULES, room)?);
        }
        Ok(())
    }

    fn keep(self: &Arc<Self>, unit: usize, built: Expansions) {
        let (bytes, owner) = (built.memory(), Arc::downgrade(self) as Weak<dyn Owner>);
        self.unit(unit).store(Some(Arc::new(built)));
        self.note_use();
        if unit == FLATTENED {
            self.budget.release(&owner, SHORT_RULES);
        }
        self.budget.admit(owner, unit, bytes, Admission::Costly);
    }

    fn unit(&self, unit: usize) -> &ArcSwapOption<Expansions> {
        if unit == FLATTENED { &self.expansions } else { &self.short_rules }
    }

    /// Builds as much of the cache as the budget allows. If other grammars are using the room that
    /// it needs, or the storage is down, it is tried again when reads have paid for that anew.
    pub fn fill(self: &Arc<Self>, grammar: &Grammar<'_>) {
        let _turn = self.budget.building.lock();
        if self.expansions.load().is_some() || self.budget.limit() < MIN_CACHE {
            return;
        }
        match self.flatten(grammar) {
            Ok(Some(expansions)) => self.keep(FLATTENED, expansions),
            Err(fault) if !fault.is_outage() => {}
            _ => self.visited.store(price_of(grammar) / 2, Relaxed),
        }
    }

    fn flatten(&self, grammar: &Grammar<'_>) -> Result<Option<Expansions>, Fault> {
        let shape = grammar.shape_for(self.budget.limit(), self.budget.demand());
        let (size, scratch) = (grammar.flattened_size(shape), grammar.flattening_scratch());
        loop {
            let limit = self.budget.limit();
            let needs = (scratch + size).max(self.least_room.load(Relaxed)).min(limit);
            let room = self.budget.room_for_costly(needs);
            if room < needs {
                return Ok(None);
            }
            self.budget.make_room(needs);
            if room < scratch + size.min(scratch) {
                return grammar.shortest_rules(u64::MAX, room).map(Some);
            }
            let flattened = grammar.flatten(shape, room - scratch)?;
            if flattened.covers_text || needs == limit || room == limit {
                return Ok(Some(flattened));
            }
            self.least_room.store(room.saturating_mul(2), Relaxed);
        }
    }
}

impl Drop for CacheSlot {
    fn drop(&mut self) {
        self.budget.change_demand(*self.demand.get_mut(), 0);
    }
}

impl Owner for CacheSlot {
    fn take_use(&self, _: usize) -> bool {
        self.in_use.swap(false, Relaxed)
    }

    fn evict(&self, unit: usize) {
        self.unit(unit).store(None);
        if self.expansions.load().is_none() {
            self.visited.store(0, Relaxed);
        }
    }
}
