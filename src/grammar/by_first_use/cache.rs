//! The read cache's unit for a grammar: one block, with its short rules expanded.
//!
//! The longer rules stay references, so a block takes a few kilobytes however long its text is. The
//! read that finds a block missed often enough builds it, and the budget evicts each one alone.

use std::sync::atomic::{AtomicBool, AtomicU16, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, Weak};

use super::layout::{Code, Row, Source};
use super::read::{Descent, Job, PARTIAL, read_rules};
use crate::cache::{Admission, Budget, Owner, Slots, Unit};
use crate::succinct::{Fault, prefetch};

/// Rules of up to this many bytes are expanded. Twice as much is about half as fast again, and
/// takes a third more memory.
static LONGEST_EXPANDED: std::sync::LazyLock<u64> =
    std::sync::LazyLock::new(|| std::env::var("K_T").map_or(160, |v| v.parse().unwrap()));

/// A block is built once reads have taken this many bytes of short rules from it in place. That
/// is about a third of what building costs, since a block that is used this much is seldom done with.
static BYTES_BEFORE_BUILDING: std::sync::LazyLock<u16> =
    std::sync::LazyLock::new(|| std::env::var("K_B").map_or(800, |v| v.parse().unwrap()));

/// The most blocks that one read builds, which holds it up for about a millisecond.
const MOST_BUILT_AT_ONCE: usize = 128;

/// A longer read is made in parts of this many bytes, which stay in the CPU's cache.
const LONGEST_PART: usize = 512 << 10;

/// The room that is asked for before a block is built, in bytes.
const TYPICAL_BLOCK: u64 = 4096;

/// What the allocator and the budget's queue take for each block.
const OVERHEAD: u64 = 56;

/// An expanded block is one allocation of three arrays, so that a job needs few trips to memory.
/// For each start, the offsets of its text and of its next reference, in 2 bytes each.
const START_ENTRY: usize = 4;

/// For each long rule, where the text before it ends in 2 bytes, and its start and length in 4 each.
/// The last entry, with no length, ends the block. Then comes the text.
const REFERENCE_ENTRY: usize = 10;

#[derive(Default)]
struct Slot {
    /// Empty unless it is cached.
    block: Box<[u8]>,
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
        self.slots()[number as usize].block.is_empty()
    }

    fn replace(&self, number: usize, block: Box<[u8]>) -> Box<[u8]> {
        let slot = &mut self.0.write().unwrap_or_else(PoisonError::into_inner)[number];
        std::mem::replace(&mut slot.block, block)
    }
}

impl Owner for Table {
    fn take_use(&self, number: usize) -> bool {
        self.slots()[number].is_used.swap(false, Relaxed)
    }

    fn evict(&self, number: usize) {
        self.replace(number, Box::default());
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

    /// It is made once reads have given as many bytes as it takes, so a single command seldom pays.
    fn table(&self, row: &Row<'_>, wanted: u64) -> Option<Arc<Table>> {
        let count = row.layout.block_count() as usize;
        let size = (count * size_of::<Slot>()) as u64;
        self.table.get(0).or_else(|| {
            let is_due = self.bytes_read_without_table.fetch_add(wanted, Relaxed) + wanted >= size;
            (is_due && self.table.wants(0, 2 * size)).then(|| {
                self.bytes_read_without_table.store(0, Relaxed);
                let table =
                    Arc::new(Table(RwLock::new((0..count).map(|_| Slot::default()).collect())));
                self.table.put(0, &table, size, Admission::Miss);
                table
            })
        })
    }

    /// Fills `out` with the text from `position`, which the caller has checked to be in range.
    pub fn read(&self, row: Row<'_>, position: u64, out: &mut [u8]) -> Result<(), Fault> {
        for (position, out) in (position..).step_by(LONGEST_PART).zip(out.chunks_mut(LONGEST_PART))
        {
            let (table, to) = (self.table(&row, out.len() as u64), out.len() as u32);
            let (mut lookup, mut descent) = (Lookup::new(table.as_deref()), Descent::new(row, out));
            descent.ask_for_text(0, position, Job { start: 0, from: 0, to })?;
            descent.finish(&mut lookup)?;
            self.budget.count(Unit::Block, lookup.hits, lookup.misses);
            drop(lookup.slots);
            let Some(table) = &table else { continue };
            for number in lookup.due.into_iter().filter(|&number| table.lacks(number)) {
                if self.budget.wants(TYPICAL_BLOCK, &table.slots()[number as usize].last_miss) {
                    // Damage is left for the reads that meet it.
                    self.build(&row, table, number).ok();
                }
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
        let Some(block) = expand_block(row, number, &mut Lookup::new(Some(table)))? else {
            return Ok(());
        };
        // What a lost file gave must not be kept.
        row.bytes.check_intact()?;
        let (size, owner) =
            (block.len() as u64 + OVERHEAD, Arc::downgrade(table) as Weak<dyn Owner>);
        if table.replace(number as usize, block).is_empty() {
            self.budget.admit(owner, number as usize, size, Admission::Miss);
        }
        Ok(())
    }
}

/// None if it does not fit the widths of the entries, as a block of long literals does not.
fn expand_block(
    row: &Row<'_>,
    number: u32,
    lookup: &mut Lookup<'_>,
) -> Result<Option<Box<[u8]>>, Fault> {
    let (block, origin) = (row.block(number)?, (number + 1) * row.layout.starts_per_block);
    let mut start_bits = block.starts().peekable();
    let (mut starts, mut references, mut jobs) = (Vec::new(), Vec::new(), Vec::with_capacity(128));
    let (mut bit, mut text) = (block.first_code(), Vec::with_capacity(4096));
    loop {
        starts.extend(start_bits.next_if_eq(&bit).map(|_| (text.len(), references.len())));
        let Some(Code { source, length }) = row.next_code(block, &mut bit, origin)? else { break };
        let from = text.len();
        match source {
            _ if length > u32::MAX.into() || from > usize::from(u16::MAX) => return Ok(None),
            Source::Stored(offset) => text.extend_from_slice(row.bytes.slice(offset, length)?),
            Source::Rule(start) if length > *LONGEST_EXPANDED => {
                references.push((from, start, length as u32))
            }
            Source::Rule(start) => {
                text.resize(from + length as usize, 0);
                jobs.push(Job { start, from: from as u32, to: text.len() as u32 });
            }
        }
    }
    references.push((text.len(), 0, 0));
    let first_reference = START_ENTRY * row.layout.starts_per_block as usize;
    let (first_text, length) = (first_reference + REFERENCE_ENTRY * references.len(), text.len());
    if first_text + length > usize::from(u16::MAX) || start_bits.next().is_some() {
        return Ok(None);
    }
    text.resize(length + 32, 0);
    read_rules(*row, jobs, &mut text, lookup)?;

    let mut out = Vec::with_capacity(first_text + length);
    for (offset, reference) in starts {
        out.extend(((first_text + offset) as u16).to_le_bytes());
        out.extend(((first_reference + REFERENCE_ENTRY * reference) as u16).to_le_bytes());
    }
    out.resize(first_reference, 0xFF);
    for (offset, start, length) in references {
        out.extend(((first_text + offset) as u16).to_le_bytes());
        out.extend(start.to_le_bytes().into_iter().chain(length.to_le_bytes()));
    }
    out.extend_from_slice(&text[..length]);
    Ok(Some(out.into()))
}

/// One read's use of the cache.
pub(super) struct Lookup<'a> {
    table: Option<&'a Table>,
    /// Let go at each miss, so that no slow read keeps others from adding blocks.
    slots: Option<RwLockReadGuard<'a, Box<[Slot]>>>,
    hits: u64,
    misses: u64,
    /// The blocks to build afterwards.
    due: Vec<u32>,
}

/// The offsets of a start's text and next reference. Those of a missing start are out of range.
#[inline(always)]
fn entry_of(block: &[u8], index: u32) -> Option<(usize, usize)> {
    let &[a, b, c, d] = block.get(START_ENTRY * index as usize..)?.first_chunk()?;
    Some((u16::from_le_bytes([a, b]).into(), u16::from_le_bytes([c, d]).into()))
}

impl<'a> Lookup<'a> {
    pub fn new(table: Option<&'a Table>) -> Self {
        Self { table, slots: None, hits: 0, misses: 0, due: Vec::new() }
    }

    /// Does the jobs whose blocks are cached, and returns the others.
    #[inline(always)]
    pub fn serve_all<'j>(
        &mut self,
        descent: &mut Descent<'_>,
        jobs: &'j mut [Job],
    ) -> Result<&'j mut [Job], Fault> {
        let Some(table) = self.table else {
            self.misses += jobs.len() as u64;
            return Ok(jobs);
        };
        let (slots, row) = (&**self.slots.get_or_insert_with(|| table.slots()), descent.row);
        let places = jobs.iter().map(|job| row.locate(job.start));
        let cached = |number: u32| slots.get(number as usize).map_or(&[][..], |slot| &slot.block);
        places.clone().for_each(|(number, _)| prefetch(slots, number as usize));
        for (number, index) in places.clone() {
            prefetch(cached(number), START_ENTRY * index as usize);
        }
        for (number, index) in places {
            let (text, reference) = entry_of(cached(number), index).unwrap_or_default();
            [text, text + 64, reference].into_iter().for_each(|at| prefetch(cached(number), at));
        }
        let mut missed = 0;
        for index in 0..jobs.len() {
            jobs[missed] = jobs[index];
            missed += usize::from(!self.serve(descent, jobs[index], 0)?);
        }
        self.slots.take_if(|_| missed > 0);
        Ok(&mut jobs[..missed])
    }

    /// Does a job, after passing over `skip` bytes, if its block is cached.
    #[inline(always)]
    pub fn serve(
        &mut self,
        descent: &mut Descent<'_>,
        mut job: Job,
        mut skip: u64,
    ) -> Result<bool, Fault> {
        let (number, index) = descent.row.locate(job.start);
        let slots = self.table.map(|table| &**self.slots.get_or_insert_with(|| table.slots()));
        let slot = slots.and_then(|slots| slots.get(number as usize));
        let Some((slot, (mut text, reference))) =
            slot.and_then(|slot| Some((slot, entry_of(&slot.block, index)?)))
        else {
            self.misses += 1;
            if let Some(slot) = slot.filter(|_| self.due.len() < MOST_BUILT_AT_ONCE) {
                let bytes = slot.bytes_missed.load(Relaxed)
                    + (job.to - job.from).min(*LONGEST_EXPANDED as u32) as u16;
                slot.bytes_missed
                    .store(if bytes < *BYTES_BEFORE_BUILDING { bytes } else { 0 }, Relaxed);
                self.due.extend((bytes >= *BYTES_BEFORE_BUILDING).then_some(number));
            }
            return Ok(false);
        };
        self.hits += 1;
        // Read first: a store on every use would bounce the line between cores.
        if !slot.is_used.load(Relaxed) {
            slot.is_used.store(true, Relaxed);
        }
        for entry in
            slot.block.get(reference..).unwrap_or_default().as_chunks::<REFERENCE_ENTRY>().0
        {
            let &[a, b, c, d, e, f, g, h, i, j] = entry;
            let end = usize::from(u16::from_le_bytes([a, b]));
            let (start, length) =
                (u32::from_le_bytes([c, d, e, f]), u64::from(u32::from_le_bytes([g, h, i, j])));
            let passed = skip.min((end - text) as u64);
            let count = (end - text - passed as usize).min((job.to - job.from) as usize);
            descent.out[job.from as usize..][..count]
                .copy_from_slice(&slot.block[text + passed as usize..][..count]);
            (text, skip, job.from) = (end, skip - passed, job.from + count as u32);
            if job.from == job.to {
                return Ok(true);
            } else if length == 0 {
                return descent.go_on_after(number, job, skip).map(|()| true);
            } else if length <= skip {
                skip -= length;
                continue;
            }
            let (from, count) = (job.from, (length - skip).min((job.to - job.from).into()));
            job.from += count as u32;
            descent.ask(
                Job { start: start | if count < length { PARTIAL } else { 0 }, from, to: job.from },
                std::mem::take(&mut skip),
            );
        }
        Ok(false)
    }
}
