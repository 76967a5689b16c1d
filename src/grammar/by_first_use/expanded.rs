//! A block with its short rules expanded, which is the read cache's unit for a grammar.
//!
//! Longer rules stay references, so it takes a few kilobytes however long its text is. Its starts,
//! references and text share one allocation, so that a job needs few trips to memory.

use std::array::from_fn;
use std::mem::{replace, take};

use super::classes::MAX_WORD;
use super::layout::{Row, Source};
use super::read::{CachedBlocks, Descent, Job};
use crate::succinct::{Fault, prefetch};

/// Rules of up to this many bytes are expanded. At 256 reads are a quarter faster, and blocks take
/// a quarter more memory.
pub(super) const LONGEST_EXPANDED: u64 = 128;

/// A start has the offsets of its text and of its next reference, in 2 bytes each.
const START_ENTRY: usize = 4;

/// A reference has the offset at which the text before it ends in 2 bytes, and its start and length
/// in 4 each. The last has no length, and ends the block.
const REFERENCE_ENTRY: usize = 10;

/// The bytes are empty while the block is not cached.
#[derive(Default)]
pub(super) struct Expanded(pub Box<[u8]>);

#[inline(always)]
fn u16_at(bytes: &[u8]) -> usize {
    u16::from_le_bytes([bytes[0], bytes[1]]).into()
}

impl Expanded {
    /// Expands a block. None if it overflows the entries' fields, as one of long literals does.
    pub fn of(
        row: &Row<'_>,
        number: u32,
        cache: &mut impl CachedBlocks,
    ) -> Result<Option<Self>, Fault> {
        let mut cursor = row.cursor(number)?;
        let mut start_bits = cursor.block.starts().peekable();
        let (mut starts, mut references, mut jobs) = (Vec::new(), Vec::new(), Vec::new());
        let mut text = Vec::with_capacity(4096);
        cursor.bit = cursor.block.first_code();
        loop {
            let is_start = start_bits.next_if_eq(&cursor.bit).is_some();
            starts.extend(is_start.then_some((text.len(), references.len())));
            let Some((source, length)) = row.next_code(&mut cursor)? else { break };
            let from = text.len();
            match source {
                _ if length > u32::MAX.into() || from > usize::from(u16::MAX) => return Ok(None),
                Source::Stored(offset) => text.extend_from_slice(row.bytes.slice(offset, length)?),
                Source::Run(byte) => text.resize(from + length.min(1 << 16) as usize, byte),
                Source::Rule(start) if length > LONGEST_EXPANDED => {
                    references.push((from, start, length as u32))
                }
                Source::Rule(start) => {
                    text.resize(from + length as usize, 0);
                    jobs.push(Job { start, from: from as u32, to: text.len() as u32 });
                }
            }
        }
        references.push((text.len(), 0, 0));
        let (first_reference, length) = (START_ENTRY * starts.len(), text.len());
        let first_text = first_reference + REFERENCE_ENTRY * references.len();
        if first_text + length > usize::from(u16::MAX) || start_bits.next().is_some() {
            return Ok(None);
        }
        // With room for wide copies past its end.
        text.resize(length + MAX_WORD, 0);
        Descent::new(*row, &mut text, jobs).finish(cache)?;

        let mut out = Vec::with_capacity(first_text + length);
        for (offset, reference) in starts {
            out.extend(((first_text + offset) as u16).to_le_bytes());
            out.extend(((first_reference + REFERENCE_ENTRY * reference) as u16).to_le_bytes());
        }
        for (offset, start, length) in references {
            out.extend(((first_text + offset) as u16).to_le_bytes());
            out.extend(start.to_le_bytes().into_iter().chain(length.to_le_bytes()));
        }
        out.extend_from_slice(&text[..length]);
        Ok(Some(Self(out.into())))
    }

    #[inline(always)]
    pub fn prefetch_start(&self, index: u32) {
        [0, START_ENTRY * index as usize].into_iter().for_each(|at| prefetch(&self.0, at));
    }

    /// The offsets of a start's text and next reference. Both are out of range if there is none.
    #[inline(always)]
    fn start(&self, index: u32) -> (usize, usize) {
        // The starts end where the first one's references begin.
        let starts = &self.0[..self.0.get(2..).map_or(0, u16_at)];
        let entry = starts.as_chunks::<START_ENTRY>().0.get(index as usize).unwrap_or(&[0xFF; _]);
        (u16_at(entry), u16_at(&entry[2..]))
    }

    #[inline(always)]
    pub fn prefetch_text(&self, index: u32) {
        let (text, reference) = self.start(index);
        [reference, reference + 40, text].into_iter().for_each(|at| prefetch(&self.0, at));
    }

    /// Does a job from the start at `index`, after passing over `skip` bytes. The text is only
    /// added to `runs`, each with its place in the output. False if there is no such start.
    #[inline(always)]
    pub fn serve<'a>(
        &'a self,
        (number, index): (u32, u32),
        (mut job, mut skip): (Job, u64),
        descent: &mut Descent<'_>,
        runs: &mut Vec<(&'a [u8], u32)>,
    ) -> Result<bool, Fault> {
        let (mut text, reference) = self.start(index);
        for entry in self.0.get(reference..).unwrap_or_default().as_chunks::<REFERENCE_ENTRY>().0 {
            let run = &self.0[replace(&mut text, u16_at(entry))..text];
            let passed = skip.min(run.len() as u64) as usize;
            let run = &run[passed..run.len().min(passed + (job.to - job.from) as usize)];
            if !run.is_empty() {
                [0, 64, run.len() / 2, run.len() - 1].into_iter().for_each(|at| prefetch(run, at));
                runs.push((run, job.from));
            }
            (skip, job.from) = (skip - passed as u64, job.from + run.len() as u32);
            let [start, length] = [2, 6].map(|at| u32::from_le_bytes(from_fn(|i| entry[at + i])));
            match u64::from(length) {
                _ if job.from == job.to => return Ok(true),
                0 => return descent.go_on_after(number, job, skip).map(|()| true),
                length if length <= skip => skip -= length,
                length => descent.ask_for_rule((start, length), &mut job, take(&mut skip)),
            }
        }
        Ok(false)
    }
}
