//! Measures the text ahead, to choose between a grammar and a patchwork.
//!
//! A grammar is slow to build for each distinct byte, and cannot refer to text outside itself. It
//! wins where the same text comes again and again with small edits, and little of that text is
//! stored already. Everything else is a patchwork.

use foldhash::HashSet;

use crate::compress::anchors::{Anchors, Key, Scanner};
use crate::compress::cut::first_level::Kernel;
use crate::compress::gcis::pipeline::Pipeline;
use crate::compress::options::{Limits, Options};
use crate::format::Format;

/// A grammar needs each distinct byte to occur about this often.
pub(crate) const REPEATS: u64 = 4;

/// An anchor vouches for this much text at most. A longer stretch with none is periodic.
const LONGEST_STRETCH: u64 = 2048;

/// From this much new text on, a sample is compressed both ways. Ordinary text takes under twice as
/// much room in a grammar as in a frame, but counters and sorted lists many times as much.
pub(crate) const WORTH_A_TRIAL: u64 = 256 << 10;
pub(crate) const TRIAL_SAMPLE: usize = 32 << 10;
const WORST_RATIO: usize = 3;

/// What a stretch of text is made of, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::compress) struct Composition {
    pub length: u64,
    /// Seen for the first time.
    pub new: u64,
    /// Seen for the first time in this stretch, but stored before it.
    pub stored: u64,
}

impl Composition {
    /// A grammar may store again as much as it has new, or else so many `spare` bytes.
    pub fn suits_grammar(self, spare: u64) -> bool {
        REPEATS * (self.new + self.stored) <= self.length && self.stored <= self.new.max(spare)
    }
}

/// Estimates a [`Composition`] from anchors: each stands for the text since the one before.
#[derive(Default)]
pub(in crate::compress) struct Probe {
    pub makeup: Composition,
    scanner: Scanner,
    last_anchor: u64,
    seen: HashSet<Key>,
}

impl Probe {
    pub fn feed(&mut self, text: &[u8], stored: &Anchors) {
        self.scanner.scan(text, |key, offset| {
            let anchor = self.makeup.length + offset as u64;
            let stretch = anchor - std::mem::replace(&mut self.last_anchor, anchor);
            if self.seen.insert(key) {
                let Composition { new, stored: old, .. } = &mut self.makeup;
                *(if stored.get(key).is_some() { old } else { new }) +=
                    stretch.min(LONGEST_STRETCH);
            }
        });
        self.makeup.length += text.len() as u64;
    }

    /// Whether no further text, up to `most` in all, could make the stretch suit a grammar.
    pub fn is_hopeless(&self, most: u64) -> bool {
        self.makeup.length >= most || REPEATS * (self.makeup.new + self.makeup.stored) > most
    }
}

/// Whether a grammar takes the start of a text well enough.
pub(super) fn passes_trial(text: &[u8], limits: Limits, kernel: Kernel) -> bool {
    let sample = &text[..text.len().min(TRIAL_SAMPLE)];
    let is_too_large = || {
        let limits = Limits { threads: 1, window: 2 * TRIAL_SAMPLE, ..limits };
        let mut pipeline = Pipeline::new(limits, kernel);
        let grammar = pipeline.add(sample).and_then(|_| pipeline.finish()).ok()?.compressed.pieces;
        let frame = zstd::bulk::compress(sample, 3).ok()?;
        // The eighth leaves alone a sample that is next to nothing either way.
        let most = (WORST_RATIO * frame.len()).max(TRIAL_SAMPLE / 8);
        Some(grammar.iter().map(Vec::len).sum::<usize>() > most)
    };
    sample.is_empty() || is_too_large() != Some(true)
}

/// The same, for those who choose before any compressor is at work.
pub(crate) fn suits_grammar_in_trial(text: &[u8], options: &Options) -> crate::Result<bool> {
    Ok(passes_trial(text, Limits::new(options, Format::NEWEST)?, Kernel::detect()))
}
