//! Which blocks of a grammar are kept [expanded](super::expanded).
//!
//! The read that finds a block missed often enough builds it, and the budget evicts each one alone.

use std::sync::atomic::{AtomicBool, AtomicU16, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use super::expanded::{Expanded, LONGEST_EXPANDED};
use super::layout::{BAD_CODE, Row};
use super::read::{BATCH, CachedBlocks, Descent, Job};
use crate::cache::{Admission, Budget, Owner, Slots, Unit};
use crate::succinct::{Fault, prefetch};

struct BuildPolicy {
    /// A block is built once reads have taken this many bytes of short rules from it in place.
    missed_bytes: u16,
    /// It is built with the rest of its aligned group of this many blocks.
    group_blocks: u32,
}

/// While the cache has room. Reading 2,400 bytes in place costs about as much as building a block.
/// Building its seven neighbours too reaches the full read rate in half the time.
const WITH_ROOM: BuildPolicy = BuildPolicy { missed_bytes: 2400, group_blocks: 8 };

/// In a full cache a block may soon be evicted, so it is built alone, and much later.
const WHEN_FULL: BuildPolicy = BuildPolicy { missed_bytes: 32_000, group_blocks: 1 };

/// The most blocks that one read builds, about 1 ms of work. More warms faster, but delays it.
const MAX_BUILDS_PER_READ: usize = 128;

/// Bytes read in one pass. More overflows the CPU's cache; less expands more rules twice.
const MAX_PASS_BYTES: usize = 512 << 10;

/// Copies queued before they are made. More overlaps more prefetches, but pushes them out of L1.
const COPY_BATCH: usize = 96;

/// The room that is asked for before a block is built, in bytes.
const TYPICAL_BLOCK: u64 = 4096;

/// The bytes that the allocator and the budget's queue take for each block.
const OVERHEAD: u64 = 56;

#[derive(Default)]
struct Slot {
    block: Expanded,
    is_used: AtomicBool,
    bytes_missed: AtomicU16,
    last_miss: AtomicU32,
}

pub(super) struct Table(RwLock<Box<[Slot]>>);

impl Table {
    fn slots(&self) -> RwLockReadGuard<'_, Box<[Slot]>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn lacks(&self, number: u32) -> bool {
        self.slots()[number as usize].block.0.is_empty()
    }

    fn replace(&self, number: usize, block: Expanded) -> Expanded {
        let slot = &mut self.0.write().unwrap_or_else(PoisonError::into_inner)[number];
        std::mem::replace(&mut slot.block, block)
    }
}

impl Owner for Table {
    fn take_use(&self, number: usize) -> bool {
        self.slots()[number].is_used.swap(false, Relaxed)
    }

    fn evict(&self, number: usize) {
        self.replace(number, Expanded::default());
    }
}

/// The cached blocks of one grammar.
pub(in crate::grammar) struct BlockCache {
    budget: Arc<Budget>,
    /// The table is a unit too, so an idle grammar comes to take no memory.
    table: Arc<Slots<Table>>,
    bytes_read_without_table: AtomicU64,
}

impl BlockCache {
    pub fn new(budget: Arc<Budget>) -> Self {
        let table = Slots::new(Arc::clone(&budget), Unit::Table, 1);
        Self { budget, table, bytes_read_without_table: AtomicU64::new(0) }
    }

    /// The table of blocks. It is allocated only once reads have returned as many bytes as it
    /// takes, so that a one-off read does not pay for it.
    fn table(&self, row: &Row<'_>, wanted: u64) -> Option<Arc<Table>> {
        let count = row.layout.block_count() as usize;
        let size = (count * size_of::<Slot>()) as u64;
        self.table.get(0).or_else(|| {
            let is_due = self.bytes_read_without_table.fetch_add(wanted, Relaxed) + wanted >= size;
            (is_due && self.table.wants(0, 2 * size)).then(|| {
                self.bytes_read_without_table.store(0, Relaxed);
                let slots = RwLock::new((0..count).map(|_| Slot::default()).collect());
                let table = Arc::new(Table(slots));
                self.table.put(0, &table, size, Admission::Miss);
                table
            })
        })
    }

    /// Fills `out` with the text from `position`, which the caller has checked to be in range.
    pub fn read(&self, row: Row<'_>, position: u64, out: &mut [u8]) -> Result<(), Fault> {
        let mut passes = out.chunks_mut(MAX_PASS_BYTES).zip((position..).step_by(MAX_PASS_BYTES));
        passes.try_for_each(|(out, at)| self.read_many(row, &[(at, out.len() as u32)], out))
    }

    /// One pass, which fills `out` with some ranges. Each is a position and a length.
    pub fn read_many(
        &self,
        row: Row<'_>,
        ranges: &[(u64, u32)],
        out: &mut [u8],
    ) -> Result<(), Fault> {
        let table = self.table(&row, out.len() as u64);
        let BuildPolicy { missed_bytes: threshold, group_blocks } =
            if self.budget.has_room(TYPICAL_BLOCK) { WITH_ROOM } else { WHEN_FULL };
        let mut lookup = Lookup { table: table.as_deref(), threshold, ..Lookup::default() };
        Descent::of_ranges(row, out, ranges)?.finish(&mut lookup)?;
        self.budget.count(Unit::Block, lookup.hits, lookup.misses);
        let Some(table) = &table else { return Ok(()) };
        let firsts = lookup.due.iter().map(|number| number - number % group_blocks);
        let due = firsts.flat_map(|n| n..row.layout.block_count().min(n + group_blocks));
        for number in due.filter(|&number| table.lacks(number)).take(MAX_BUILDS_PER_READ) {
            if self.budget.wants(TYPICAL_BLOCK, &table.slots()[number as usize].last_miss) {
                // Damage is left for the reads that meet it.
                self.build(&row, table, number).ok();
            }
        }
        Ok(())
    }

    /// Builds blocks in order, for as long as the budget has room.
    pub fn fill(&self, row: Row<'_>) -> Result<(), Fault> {
        let Some(table) = self.table(&row, u32::MAX.into()) else { return Ok(()) };
        (0..row.layout.block_count())
            .take_while(|_| self.budget.has_room(TYPICAL_BLOCK))
            .filter(|&number| table.lacks(number))
            .try_for_each(|number| self.build(&row, &table, number))
    }

    fn build(&self, row: &Row<'_>, table: &Arc<Table>, number: u32) -> Result<(), Fault> {
        let mut lookup = Lookup { table: Some(table), ..Lookup::default() };
        let Some(block) = Expanded::of(row, number, &mut lookup)? else { return Ok(()) };
        // Do not cache bytes from a file that was lost during the read.
        row.bytes.check_intact()?;
        let size = block.0.len() as u64 + OVERHEAD;
        if table.replace(number as usize, block).0.is_empty() {
            self.budget.admit(Arc::downgrade(table) as _, number as usize, size, Admission::Miss);
        }
        Ok(())
    }
}

/// One read's use of the cache.
#[derive(Default)]
pub(super) struct Lookup<'a> {
    table: Option<&'a Table>,
    hits: u64,
    misses: u64,
    /// A block joins `due`, to be built after the read, once this many bytes missed it. 0 is never.
    threshold: u16,
    due: Vec<u32>,
}

/// Each of the three passes reads what the one before has fetched.
#[inline(always)]
fn prefetch_jobs<'a>(slots: &[Slot], row: &Row<'_>, jobs: impl Iterator<Item = &'a Job> + Clone) {
    let places = jobs.map(|job| row.locate(job.start));
    places.clone().for_each(|(number, _)| prefetch(slots, number as usize));
    let blocks = places.filter_map(|(n, i)| Some((&slots.get(n as usize)?.block, i)));
    blocks.clone().for_each(|(block, index)| block.prefetch_start(index));
    blocks.for_each(|(block, index)| block.prefetch_text(index));
}

impl CachedBlocks for Lookup<'_> {
    /// Locks the table only for this call, so a slow read does not keep others from adding blocks.
    #[inline(always)]
    fn serve(&mut self, descent: &mut Descent<'_>, mut missed: usize) -> Result<(), Fault> {
        let Some(table) = self.table else {
            self.misses += (descent.waiting - missed) as u64;
            return Ok(());
        };
        let (slots, row) = (table.slots(), descent.row);
        let (mut next, mut next_edge, mut missed_edges) = (missed, 0, 0);
        let mut runs = Vec::with_capacity(2 * COPY_BATCH);
        while next < descent.waiting || next_edge < descent.edges.len() {
            let batch = next..descent.waiting.min(next + BATCH);
            let edges = next_edge..descent.edges.len();
            prefetch_jobs(&slots, &row, descent.jobs[batch.clone()].iter());
            // A lone edge is wanted at once, so there is no time to prefetch it.
            if edges.len() > 1 {
                prefetch_jobs(
                    &slots,
                    &row,
                    descent.edges[edges.clone()].iter().map(|(job, _)| job),
                );
            }
            descent.count_jobs(batch.len() + edges.len())?;
            (next, next_edge) = (batch.end, edges.end);
            for index in edges {
                let edge = descent.edges[index];
                descent.edges[missed_edges] = edge;
                missed_edges += usize::from(!self.serve_one(&slots, edge, descent, &mut runs)?);
            }
            for index in batch {
                let job = descent.jobs[index];
                descent.jobs[missed] = job;
                missed += usize::from(!self.serve_one(&slots, (job, 0), descent, &mut runs)?);
            }
            let is_last = next == descent.waiting && next_edge == descent.edges.len();
            if runs.len() > COPY_BATCH || is_last {
                for (run, at) in runs.drain(..) {
                    descent.out[at as usize..][..run.len()].copy_from_slice(run);
                }
            }
        }
        descent.waiting = missed;
        descent.edges.truncate(missed_edges);
        Ok(())
    }
}

impl Lookup<'_> {
    #[inline(always)]
    fn serve_one<'a>(
        &mut self,
        slots: &'a [Slot],
        (job, skip): (Job, u64),
        descent: &mut Descent<'_>,
        runs: &mut Vec<(&'a [u8], u32)>,
    ) -> Result<bool, Fault> {
        let place = descent.row.locate(job.start);
        let slot = slots.get(place.0 as usize).ok_or(BAD_CODE)?;
        if slot.block.serve(place, (job, skip), descent, runs)? {
            // Read first: a store on every use would bounce the line between cores.
            if !slot.is_used.load(Relaxed) {
                slot.is_used.store(true, Relaxed);
            }
            self.hits += 1;
            return Ok(true);
        }
        let own = (job.to - job.from).min(LONGEST_EXPANDED as u32) as u16;
        let bytes = slot.bytes_missed.load(Relaxed) + own;
        let is_due = self.threshold > 0 && bytes >= self.threshold;
        slot.bytes_missed
            .store(if is_due { 0 } else { bytes.min(WHEN_FULL.missed_bytes) }, Relaxed);
        self.due.extend(is_due.then_some(place.0));
        self.misses += 1;
        Ok(false)
    }
}
