//! The one way that text is read: by descending the row where it lies.
//!
//! A reference has its length, so it says at once where its text belongs, and becomes a *job*. No
//! job waits for another, so they are taken in batches whose trips to memory overlap. A rule that
//! recurs within the read is expanded once, and then copied.

use super::classes::{Kind, MAX_WORD};
use super::layout::{BAD_CODE, BAD_POSITION, Cursor, Row, Source};
use crate::grammar::MAX_DEPTH;
use crate::nonblocking;
use crate::succinct::code_block::{BLOCK_BITS, Block};
use crate::succinct::{CpuTask, Fault, Instructions, ensure, prefetch, with_best_instructions};

/// Jobs taken at once: enough to keep memory busy, and few enough that their blocks stay in L1.
pub(super) const BATCH: usize = 64;

/// The estimated time for one uncached job, charged to a non-blocking attempt.
const JOB_COST_NANOS: u64 = 50;

/// A job of up to this many bytes mostly ends within the next block.
const SHORT_JOB: u32 = 256;

/// The edges that a range is given room for at first. More take memory, and fewer are moved.
const USUAL_EDGE_DEPTH: usize = 16;

const CYCLIC_RULE: &str = "a rule is no longer than one that it refers to";

/// Set in a job's start if it is not for one whole rule, which keeps it from being copied.
const PARTIAL: u32 = 1 << 31;

/// Asks for bytes `from..to` of the output to be filled with the text from a start on.
#[derive(Clone, Copy, Default)]
pub(super) struct Job {
    pub start: u32,
    pub from: u32,
    pub to: u32,
}

/// The rules met so far, and where they recur.
struct Repeats {
    /// A hash table in which a collision overwrites the old entry. Here `to` is the length.
    seen: Vec<Job>,
    /// Here `start` is the place in the output to copy from.
    copies: Vec<Job>,
}

impl Repeats {
    fn for_read_of(length: usize) -> Self {
        let slots = (length / 16).next_power_of_two().clamp(16, 4096);
        Self { seen: vec![Job::default(); slots], copies: Vec::new() }
    }

    /// Turns the jobs that were met before into copies, and returns the others.
    #[inline(always)]
    fn remove_from<'a>(&mut self, jobs: &'a mut [Job]) -> &'a [Job] {
        let (mut kept, mut copied) = (0, self.copies.len());
        self.copies.resize(copied + jobs.len(), Job::default());
        let (seen, copies) = (&mut self.seen[..], &mut self.copies[..]);
        for index in 0..jobs.len() {
            let (job, length) = (jobs[index], jobs[index].to - jobs[index].from);
            let hash = (job.start ^ length << 20).wrapping_mul(0x9E37_79B1) >> 20;
            let slot = &mut seen[hash as usize & (seen.len() - 1)];
            let is_copy = (slot.start == job.start) & (slot.to == length) & (job.start < PARTIAL);
            (copies[copied], jobs[kept]) = (Job { start: slot.from, ..job }, job);
            let from = std::hint::select_unpredictable(is_copy, slot.from, job.from);
            *slot = Job { start: job.start, from, to: length };
            (copied, kept) = (copied + usize::from(is_copy), kept + usize::from(!is_copy));
        }
        self.copies.truncate(copied);
        &jobs[..kept]
    }

    /// Copies shortest first. A rule holds only shorter ones, so each source is complete by then.
    #[inline(always)]
    fn copy_within(mut self, out: &mut [u8]) {
        self.copies.sort_unstable_by_key(|copy| copy.to - copy.from);
        for &Job { start, from, to } in &self.copies {
            out.copy_within(start as usize..(start + (to - from)) as usize, from as usize);
        }
    }
}

/// The output of a read, and the jobs that are left to fill it.
pub(super) struct Descent<'a> {
    pub row: Row<'a>,
    pub out: &'a mut [u8],
    /// A stack, of which the first `waiting` count. The rest is room to write to.
    pub jobs: Vec<Job>,
    pub waiting: usize,
    /// The jobs at the left ends of the ranges, each with the bytes that it first passes over.
    pub edges: Vec<(Job, u64)>,
    /// How many more jobs it may do. This stops a corrupt grammar whose rules form a cycle.
    allowance: u64,
}

impl<'a> Descent<'a> {
    /// `out` must have under 2^32 bytes. `jobs` are for whole rules.
    pub fn new(row: Row<'a>, out: &'a mut [u8], mut jobs: Vec<Job>) -> Self {
        let (allowance, waiting) = (Self::allowance(&row, out.len(), 1), jobs.len());
        jobs.resize(waiting + BATCH, Job::default());
        Self { row, out, jobs, waiting, edges: Vec::new(), allowance }
    }

    /// Fills `out` with ranges of the text, end to end. Each is a position and a length, and the
    /// positions must ascend.
    #[inline]
    pub fn of_ranges(
        row: Row<'a>,
        out: &'a mut [u8],
        ranges: &[(u64, u32)],
    ) -> Result<Self, Fault> {
        let allowance = Self::allowance(&row, out.len(), ranges.len());
        let edges = Vec::with_capacity(USUAL_EDGE_DEPTH * ranges.len());
        let mut descent = Self { allowance, edges, ..Self::new(row, out, Vec::new()) };
        let (mut block, mut to) = (0, 0);
        for &(position, length) in ranges {
            let job = Job { start: 0, from: to, to: to + length };
            (block, to) = (descent.ask_for_text(block, position, job)?, job.to);
        }
        Ok(descent)
    }

    /// Every job splits its text, except on the two paths to the ends of each range. So only cyclic
    /// rules need more jobs than this.
    fn allowance(row: &Row<'_>, length: usize, ranges: usize) -> u64 {
        8 * (length as u64 + ranges as u64 * row.layout.code_count.min(MAX_DEPTH.into()))
    }

    /// Charges a batch to the allowance.
    #[inline(always)]
    pub fn count_jobs(&mut self, batch: usize) -> Result<(), Fault> {
        self.allowance = self.allowance.checked_sub(batch as u64).ok_or(CYCLIC_RULE)?;
        Ok(())
    }

    /// Asks for a rule of `length` bytes, from byte `skip`, at the front of what is left of a job.
    #[inline(always)]
    pub fn ask_for_rule(&mut self, (start, length): (u32, u64), job: &mut Job, skip: u64) {
        let (from, wanted) = (job.from, (length - skip).min((job.to - job.from).into()));
        job.from += wanted as u32;
        let start = if wanted < length { start | PARTIAL } else { start };
        self.ask(Job { start, from, to: job.from }, skip);
    }

    /// Asks for the text from a position, which is not before block `first`. Returns its block.
    fn ask_for_text(&mut self, first: u32, position: u64, job: Job) -> Result<u32, Fault> {
        let (block, skip) = self.row.seek(first, position)?;
        self.ask(Job { start: PARTIAL | (block * self.row.layout.starts_per_block), ..job }, skip);
        Ok(block)
    }

    /// Asks for the rest of a job from the block after `block`.
    #[inline(always)]
    pub fn go_on_after(&mut self, mut block: u32, mut job: Job, skip: u64) -> Result<(), Fault> {
        if skip > 0 {
            let position = self.row.position_of(block + 1)? + skip;
            return self.ask_for_text(block + 1, position, job).map(drop);
        }
        while job.from < job.to {
            block += 1;
            // Blocks know their places in the text, so a long job's need not wait for each other.
            let mut length = u64::MAX;
            if job.to - job.from > SHORT_JOB {
                let (start, end) = (self.row.position_of(block)?, self.row.position_of(block + 1)?);
                length = end.checked_sub(start + 1).ok_or(BAD_POSITION)? + 1;
            }
            let start = PARTIAL | (block * self.row.layout.starts_per_block);
            self.ask_for_rule((start, length), &mut job, 0);
        }
        Ok(())
    }

    #[inline(always)]
    fn ask(&mut self, job: Job, skip: u64) {
        if skip > 0 {
            return self.edges.push((job, skip));
        }
        if self.waiting == self.jobs.len() {
            self.jobs.resize(2 * self.waiting, Job::default());
        }
        self.jobs[self.waiting] = job;
        self.waiting += 1;
    }

    /// Runs jobs until none is left.
    pub fn finish(self, cache: &mut impl CachedBlocks) -> Result<(), Fault> {
        with_best_instructions((self, cache))
    }

    /// Fills a job from its codes, with one wide copy for each word. It stops at any code that
    /// needs more care, and leaves the cursor and the job there.
    #[inline(always)]
    fn expand(&mut self, cursor: &mut Cursor<'_>, job: &mut Job) {
        let (row, mut from, to) = (self.row, job.from as usize, job.to as usize);
        let Cursor { block, origin, mut bit } = *cursor;
        let Some(out) = self.out.get_mut(..to + MAX_WORD) else { return };
        let after: [u8; MAX_WORD] = std::array::from_fn(|index| out[to + index]);
        let (jobs, mut waiting, mut bits) = (&mut self.jobs[..], self.waiting, block.peek(bit));
        let mut class = row.class_of(bits);
        while from < to {
            if class.kind == Kind::Word {
                let (at, end) = (class.entry_offset(bits), from + usize::from(class.entry_size));
                let word = row.dictionary.get(at..at + MAX_WORD);
                let Some(word) = word.filter(|_| end <= to) else { break };
                out[from..from + MAX_WORD].copy_from_slice(word);
                from = end;
            } else {
                let Some((start, length)) = row.rule(class, bits, origin) else { break };
                let end = from + length as usize;
                let Some(child) = jobs.get_mut(waiting).filter(|_| end <= to) else { break };
                *child = Job { start, from: from as u32, to: end as u32 };
                (from, waiting) = (end, waiting + 1);
            }
            // These bits reach the next class too, so that need not wait for the next load.
            bit += usize::from(class.total_bits);
            (class, bits) = (row.class_of(bits >> class.total_bits), block.peek(bit));
        }
        out[to..].copy_from_slice(&after);
        (self.waiting, cursor.bit, job.from) = (waiting, bit, from as u32);
    }

    /// Like `expand`, but takes every kind of code, skips `skip` bytes, and makes no wide copies.
    #[inline(always)]
    fn expand_exactly(&mut self, mut cursor: Cursor<'_>, part: (Job, u64)) -> Result<(), Fault> {
        let (row, (mut job, mut skip)) = (self.row, part);
        while job.from < job.to {
            let Some((source, length)) = row.next_code(&mut cursor)? else {
                return self.go_on_after(row.locate(cursor.origin - 1).0, job, skip);
            };
            if length <= skip {
                skip -= length;
                continue;
            }
            let wanted = (length - skip).min((job.to - job.from).into());
            let out = &mut self.out[job.from as usize..][..wanted as usize];
            match source {
                Source::Rule(start) => self.ask_for_rule((start, length), &mut { job }, skip),
                Source::Stored(at) => out.copy_from_slice(row.bytes.slice(at + skip, wanted)?),
                Source::Run(byte) => out.fill(byte),
            }
            (job.from, skip) = (job.from + wanted as u32, 0);
        }
        Ok(())
    }

    /// Does jobs that the cache has missed.
    #[inline(always)]
    fn expand_in_place(&mut self, cpu: impl Instructions, jobs: &[Job]) -> Result<(), Fault> {
        nonblocking::spend(JOB_COST_NANOS * jobs.len() as u64).map_err(Fault::not_fetched)?;
        let row = self.row;
        for job in jobs {
            row.bytes.prefetch(row.layout.offset_of(row.locate(job.start).0));
        }
        let mut cursors = [Cursor { block: Block(&[0; _]), origin: 0, bit: 0 }; BATCH];
        for (job, cursor) in jobs.iter().zip(&mut cursors) {
            *cursor = select(cpu, &row, job.start)?;
            prefetch(cursor.block.0, cursor.bit / 8 + 4);
        }
        for (&job, cursor) in jobs.iter().zip(&mut cursors) {
            let (mut rest, before) = (job, self.waiting);
            self.expand(cursor, &mut rest);
            self.expand_exactly(*cursor, (rest, 0))?;
            // `Repeats::copy_within` relies on each child being shorter than its rule.
            let is_whole = |child: &Job| (child.from == job.from) & (child.to == job.to);
            let first_child = self.jobs[..self.waiting].get(before);
            ensure(job.start >= PARTIAL || !first_child.is_some_and(is_whole), CYCLIC_RULE)?;
        }
        Ok(())
    }
}

/// Does jobs more quickly than the stored grammar can, where it has their blocks.
pub(super) trait CachedBlocks {
    /// Does the jobs after the first `missed`, and those they lead to, as far as blocks are cached.
    fn serve(&mut self, descent: &mut Descent<'_>, missed: usize) -> Result<(), Fault>;
}

impl<C: CachedBlocks> CpuTask for (Descent<'_>, &mut C) {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run(self, cpu: impl Instructions) -> Self::Output {
        let (mut descent, cache) = self;
        let (row, length) = (descent.row, descent.out.len());
        let (mut repeats, mut batch, mut missed) = (None, [Job::default(); BATCH], 0);
        loop {
            cache.serve(&mut descent, missed)?;
            if descent.waiting == 0 && descent.edges.is_empty() {
                break;
            }
            missed = descent.waiting.saturating_sub(BATCH);
            let batch = &mut batch[..std::mem::replace(&mut descent.waiting, missed) - missed];
            batch.copy_from_slice(&descent.jobs[missed..][..batch.len()]);
            let edges = descent.edges.len();
            descent.count_jobs(batch.len() + edges)?;
            for (job, _) in descent.edges.iter().skip(1) {
                row.bytes.prefetch(row.layout.offset_of(row.locate(job.start).0));
            }
            for index in 0..edges {
                let edge = descent.edges[index];
                descent.expand_exactly(select(cpu, &row, edge.0.start)?, edge)?;
            }
            descent.edges.drain(..edges);
            let repeats = repeats.get_or_insert_with(|| Repeats::for_read_of(length));
            descent.expand_in_place(cpu, repeats.remove_from(batch))?;
        }
        repeats.into_iter().for_each(|repeats| repeats.copy_within(descent.out));
        Ok(())
    }
}

#[inline(always)]
fn select<'a>(cpu: impl Instructions, row: &Row<'a>, start: u32) -> Result<Cursor<'a>, Fault> {
    let (number, index) = row.locate(start);
    let cursor = row.cursor(number)?;
    let bit = cursor.block.select(cpu, index);
    ensure(bit < BLOCK_BITS, BAD_CODE).map(|()| Cursor { bit, ..cursor })
}
