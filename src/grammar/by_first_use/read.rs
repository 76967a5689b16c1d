//! The one way that text is read: by descending the row where it lies.
//!
//! A reference has its length, so it says at once where its text belongs, and becomes a *job*. No
//! job waits for another, so they are taken in batches whose trips to memory overlap. A rule that
//! recurs within the read is expanded once, and then copied.

use super::cache::Lookup;
use super::classes::{Kind, MAX_WORD};
use super::layout::{BAD_CODE, Row, Source};
use crate::nonblocking;
use crate::succinct::code_block::{BLOCK_BYTES, Block};
use crate::succinct::{Fault, Instructions, Work, ensure, prefetch, with_best_instructions};

/// Jobs taken at once: enough to keep memory busy, and few enough that their blocks stay in L1.
const BATCH: usize = 64;

/// About the nanoseconds that a job takes in place.
const COST_OF_A_JOB: u64 = 50;

/// Set in a job's start if it is not for one whole rule, which keeps it from being copied.
pub(super) const PARTIAL: u32 = 1 << 31;

/// Asks for bytes `from..to` of the output to be filled with the text from a start on.
#[derive(Clone, Copy, Default)]
pub(super) struct Job {
    pub start: u32,
    pub from: u32,
    pub to: u32,
}

/// The one job at the left end of a range, which first passes over `skip` bytes.
#[derive(Clone, Copy)]
struct Edge {
    job: Job,
    skip: u64,
}

/// The rules met so far, and where they recur.
struct Repeats {
    /// A hash table in which a newcomer replaces what was there.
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

    /// A rule holds only shorter ones, so in order of length each source is complete.
    #[inline(always)]
    fn copy_within(&mut self, out: &mut [u8]) -> Result<(), Fault> {
        self.copies.sort_unstable_by_key(|copy| copy.to - copy.from);
        for &Job { start, from, to } in &self.copies {
            ensure(start != from, "a rule is made of itself")?;
            out.copy_within(start as usize..(start + (to - from)) as usize, from as usize);
        }
        Ok(())
    }
}

/// The output of a read, and the jobs that are left to fill it.
pub(super) struct Descent<'a> {
    pub row: Row<'a>,
    pub out: &'a mut [u8],
    /// A stack, of which the first `waiting` count. The rest is room to write to.
    jobs: Vec<Job>,
    waiting: usize,
    edge: Option<Edge>,
}

impl<'a> Descent<'a> {
    /// `out` must have under 2^31 bytes.
    pub fn new(row: Row<'a>, out: &'a mut [u8]) -> Self {
        Self { row, out, jobs: vec![Job::default(); BATCH], waiting: 0, edge: None }
    }

    /// Asks for the text from a position, which is not before block `first`.
    pub fn ask_for_text(&mut self, first: u32, position: u64, job: Job) -> Result<(), Fault> {
        let (block, skip) = self.row.seek(first, position)?;
        self.ask(Job { start: PARTIAL | (block * self.row.layout.starts_per_block), ..job }, skip);
        Ok(())
    }

    /// Asks for the rest of a job from the block after `block`.
    #[inline(always)]
    pub fn go_on_after(&mut self, block: u32, job: Job, skip: u64) -> Result<(), Fault> {
        if skip > 0 {
            return self.ask_for_text(block + 1, self.row.position_of(block + 1)? + skip, job);
        }
        self.ask(
            Job { start: PARTIAL | ((block + 1) * self.row.layout.starts_per_block), ..job },
            0,
        );
        Ok(())
    }

    #[inline(always)]
    pub fn ask(&mut self, job: Job, skip: u64) {
        if skip > 0 {
            self.edge = Some(Edge { job, skip });
            return;
        }
        if self.waiting == self.jobs.len() {
            self.jobs.resize(2 * self.waiting, Job::default());
        }
        self.jobs[self.waiting] = job;
        self.waiting += 1;
    }

    /// Does all that was asked for.
    pub fn finish(self, cache: &mut Lookup<'_>) -> Result<(), Fault> {
        with_best_instructions((self, cache))
    }

    /// Fills a job from its codes, with one wide copy for each word. It stops at any code that needs
    /// more care, and returns that one's bit, and what is left of the job.
    #[inline(always)]
    fn expand(&mut self, block: Block<'_>, origin: u32, mut bit: usize, job: Job) -> (usize, Job) {
        let (row, mut from, to) = (self.row, job.from as usize, job.to as usize);
        let Some(out) = self.out.get_mut(..to + MAX_WORD) else { return (bit, job) };
        let after: [u8; MAX_WORD] = std::array::from_fn(|index| out[to + index]);
        let (jobs, mut waiting, mut bits) = (&mut self.jobs[..], self.waiting, block.peek(bit));
        let mut class = row.class_of(bits);
        while from < to {
            if class.kind == Kind::Word {
                let (offset, end) =
                    (class.entry_offset(bits), from + usize::from(class.entry_size));
                let Some(word) =
                    row.dictionary.get(offset..offset + MAX_WORD).filter(|_| end <= to)
                else {
                    break;
                };
                out[from..from + MAX_WORD].copy_from_slice(word);
                from = end;
            } else {
                let Some((start, length)) = row.common_rule(class, bits, origin) else { break };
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
        self.waiting = waiting;
        (bit, Job { from: from as u32, ..job })
    }

    /// Does the same for any codes, after passing over `skip` bytes, and writes nothing else.
    #[inline(always)]
    fn expand_exactly(
        &mut self,
        number: u32,
        mut bit: usize,
        Edge { mut job, mut skip }: Edge,
    ) -> Result<(), Fault> {
        let (row, origin) = (self.row, (number + 1) * self.row.layout.starts_per_block);
        let block = row.block(number)?;
        while job.from < job.to {
            let Some(code) = row.next_code(block, &mut bit, origin)? else {
                return self.go_on_after(number, job, skip);
            };
            if code.length <= skip {
                skip -= code.length;
                continue;
            }
            let (from, length) = (job.from, (code.length - skip).min((job.to - job.from).into()));
            job.from += length as u32;
            match code.source {
                Source::Rule(start) => {
                    let start = if length < code.length { start | PARTIAL } else { start };
                    self.ask(Job { start, from, to: job.from }, skip);
                }
                Source::Stored(offset) => {
                    let text = row.bytes.slice(offset + skip, length)?;
                    self.out[from as usize..job.from as usize].copy_from_slice(text);
                }
            }
            skip = 0;
        }
        Ok(())
    }

    /// Does jobs that the cache has missed.
    #[inline(always)]
    fn expand_in_place(&mut self, cpu: impl Instructions, jobs: &[Job]) -> Result<(), Fault> {
        nonblocking::spend(COST_OF_A_JOB * jobs.len() as u64).map_err(Fault::not_fetched)?;
        let (row, mut places) = (self.row, [(0, 0); BATCH]);
        for (job, place) in jobs.iter().zip(&mut places) {
            *place = row.locate(job.start);
            row.bytes.prefetch(row.layout.blocks + u64::from(place.0) * BLOCK_BYTES as u64);
        }
        let mut blocks = [Block(&[0; _]); BATCH];
        for ((number, index), block) in places[..jobs.len()].iter_mut().zip(&mut blocks) {
            *block = row.block(*number)?;
            *index = block.select(cpu, *index) as u32;
            prefetch(block.0, *index as usize / 8 + 4);
        }
        for ((&job, &(number, bit)), &block) in jobs.iter().zip(&places).zip(&blocks) {
            ensure((bit as usize) < 8 * BLOCK_BYTES, BAD_CODE)?;
            let origin = (number + 1) * row.layout.starts_per_block;
            let (bit, job) = self.expand(block, origin, bit as usize, job);
            if job.from < job.to {
                self.expand_exactly(number, bit, Edge { job, skip: 0 })?;
            }
        }
        Ok(())
    }
}

impl Work for (Descent<'_>, &mut Lookup<'_>) {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run(self, cpu: impl Instructions) -> Self::Output {
        let (mut descent, cache) = self;
        let (row, length) = (descent.row, descent.out.len());
        // A job divides its text, unless it is on one of the two paths to the ends of the range,
        // and no rule is met twice on a path. So only rules that go in a circle need more jobs.
        let mut allowance = 4 * (length as u64 + row.layout.code_count);
        let (mut repeats, mut batch) = (None, [Job::default(); BATCH]);
        while descent.waiting > 0 || descent.edge.is_some() {
            let batch = &mut batch[..descent.waiting.min(BATCH)];
            descent.waiting -= batch.len();
            batch.copy_from_slice(&descent.jobs[descent.waiting..][..batch.len()]);
            allowance =
                allowance.checked_sub(batch.len().max(1) as u64).ok_or("rules go in a circle")?;
            if let Some(edge) = descent.edge.take()
                && !cache.serve(&mut descent, edge.job, edge.skip)?
            {
                let (number, index) = row.locate(edge.job.start);
                descent.expand_exactly(number, row.block(number)?.select(cpu, index), edge)?;
            }
            let missed = cache.serve_all(&mut descent, batch)?;
            if !missed.is_empty() {
                let repeats = repeats.get_or_insert_with(|| Repeats::for_read_of(length));
                descent.expand_in_place(cpu, repeats.remove_from(missed))?;
            }
        }
        repeats.map_or(Ok(()), |mut repeats| repeats.copy_within(descent.out))
    }
}

/// Writes whole rules to their places in `out`.
pub(super) fn read_rules(
    row: Row<'_>,
    jobs: Vec<Job>,
    out: &mut [u8],
    cache: &mut Lookup<'_>,
) -> Result<(), Fault> {
    let mut descent = Descent::new(row, out);
    jobs.into_iter().for_each(|job| descent.ask(job, 0));
    descent.finish(cache)
}
