//! The LMS cuts of several levels in one pass, without names or a suffix array.
//!
//! The suffixes of a reduced string are ordered as the text's own suffixes at those positions.
//! So a cut of one level is a cut of the next exactly where its suffix is smaller than those of
//! both neighbouring cuts, and one big-endian comparison of eight bytes nearly always decides.

use super::first_level::{BLOCK, FirstLevel, Kernel, common_prefix};

/// How many levels are cut on the text itself. Phrases of the last are *top phrases*.
pub(in crate::compress) const LEVELS: usize = 5;

const BLOCKS_PER_STEP: usize = 4;

/// LMS positions are at least two apart, so a step finds fewer than 256 and a `u8` counts them.
type StepCuts = [u32; 256];

/// The cut positions of each level, ascending.
pub(in crate::compress) type Cuts = [Vec<u32>; LEVELS];

/// Finds the local minima among the cuts of the level below.
#[derive(Clone, Copy, Default)]
struct Level {
    /// The latest cut from below, whose type the next one decides, and its first eight bytes.
    last: Option<(u32, u64)>,
    before_last_is_l: bool,
    period: Period,
}

/// The last long comparison. It settles every pair the same distance apart that starts before
/// its mismatch, which keeps periodic text linear.
#[derive(Clone, Copy, Default)]
struct Period {
    distance: usize,
    mismatch: usize,
    ascending: bool,
}

impl Period {
    /// Whether the suffix at `first` is smaller than the later one at `second`.
    #[inline(never)]
    fn is_less(&mut self, text: &[u8], first: usize, second: usize) -> bool {
        let distance = second - first;
        if distance != self.distance || second > self.mismatch {
            let mismatch = second + common_prefix(&text[first..], &text[second..]);
            let ascending = text.get(mismatch).is_some_and(|&b| text[mismatch - distance] < b);
            *self = Self { distance, mismatch, ascending };
        }
        self.ascending
    }
}

impl Level {
    /// Keeps those of `cuts[..count]` that are cuts of this level too, and returns their number.
    #[inline]
    fn filter(&mut self, text: &[u8], cuts: &mut StepCuts, count: u8, reach: &mut usize) -> u8 {
        let ((mut last, mut last_key), from) = match self.last {
            Some(last) => (last, 0),
            None => ((cuts[0], key(text, cuts[0])), 1),
        };
        let mut before_last_is_l = self.before_last_is_l;
        let mut kept = 0u8;
        for index in from..count {
            let next = cuts[usize::from(index)];
            let next_key = key(text, next);
            let mut is_s = last_key < next_key;
            if last_key == next_key {
                is_s = self.period.is_less(text, last as usize, next as usize);
                *reach = (*reach).max(self.period.mismatch + 1);
            }
            cuts[usize::from(kept)] = last;
            kept = kept.wrapping_add(u8::from(is_s & before_last_is_l));
            (last, last_key, before_last_is_l) = (next, next_key, !is_s);
        }
        self.last = Some((last, last_key));
        self.before_last_is_l = before_last_is_l;
        kept
    }
}

/// The eight bytes at `position` as a number, padded with zeros at the end of the text.
#[inline]
pub(in crate::compress) fn key(text: &[u8], position: u32) -> u64 {
    #[cold]
    fn padded(rest: &[u8]) -> u64 {
        let mut bytes = [0; 8];
        bytes[..rest.len()].copy_from_slice(rest);
        u64::from_be_bytes(bytes)
    }
    let position = position as usize;
    match text.get(position..position + 8).and_then(<[u8]>::first_chunk) {
        Some(bytes) => u64::from_be_bytes(*bytes),
        None => padded(&text[position..]),
    }
}

/// Reports the cuts of a text from left to right. A reported cut is final.
pub(in crate::compress) struct Cutter<'a> {
    text: &'a [u8],
    first: FirstLevel<'a>,
    upper: [Level; LEVELS - 1],
    compared_to: usize,
    step_cuts: StepCuts,
}

impl<'a> Cutter<'a> {
    /// Cuts `text[start..]` as a text of its own. Whatever came before, each cut found is also a
    /// cut of the whole text; only the first few are missed.
    pub fn new(kernel: Kernel, text: &'a [u8], start: usize) -> Self {
        Self {
            text,
            first: FirstLevel::new(kernel, text, start),
            upper: Default::default(),
            compared_to: 0,
            step_cuts: [0; 256],
        }
    }

    /// Goes on from a known top cut, and misses nothing: no later cut depends on earlier text.
    pub fn after_top_cut(kernel: Kernel, text: &'a [u8], cut: usize) -> Self {
        let last = Some((cut as u32, key(text, cut as u32)));
        Self { upper: [Level { last, ..Level::default() }; _], ..Self::new(kernel, text, cut) }
    }

    /// How far the text has been scanned.
    pub fn position(&self) -> usize {
        self.first.position()
    }

    pub fn is_done(&self) -> bool {
        self.position() >= self.text.len()
    }

    /// The end of the bytes that the cuts so far depend on. It lies past the end of the text if
    /// they depend on where the text ends.
    pub fn reach(&self) -> usize {
        (self.position() + 8).max(self.first.reach()).max(self.compared_to)
    }

    /// Scans a few more blocks, and appends the cuts that they settle.
    pub fn step(&mut self, cuts: &mut Cuts) {
        let found = &mut self.step_cuts;
        let mut count = 0u8;
        for _ in 0..BLOCKS_PER_STEP {
            let start = self.first.position() as u32;
            let mut mask = self.first.next_block();
            let mut slot = count;
            count += mask.count_ones() as u8;
            // Writing eight cuts at a time, even past the last one, avoids most mispredicted
            // branches.
            while mask != 0 {
                for _ in 0..8 {
                    found[usize::from(slot)] = start + mask.trailing_zeros();
                    slot = slot.wrapping_add(1);
                    mask &= mask.wrapping_sub(1);
                }
            }
        }
        cuts[0].extend_from_slice(&found[..usize::from(count)]);
        for (level, cuts) in self.upper.iter_mut().zip(&mut cuts[1..]) {
            if count == 0 {
                break;
            }
            count = level.filter(self.text, found, count, &mut self.compared_to);
            cuts.extend_from_slice(&found[..usize::from(count)]);
        }
    }
}

const _: () = assert!(BLOCKS_PER_STEP * BLOCK / 2 + 8 < 256);
