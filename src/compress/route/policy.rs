//! The choice between a grammar and a patchwork, with all its thresholds.
//!
//! A grammar is slow to build for each distinct byte, and cannot refer to text outside itself. It
//! wins where the same text comes again and again with small edits, and little of that text is
//! stored already. Everything else is a patchwork.
//!
//! A store asks about each family of versions before it lays them out. The compressor asks about
//! each stretch of whatever it is given.

use super::probe::Composition;
use crate::Result;
use crate::compress::cut::first_level::Kernel;
use crate::compress::gcis::pipeline::Pipeline;
use crate::compress::options::{Limits, Options};
use crate::format::Format;

pub(crate) struct GrammarPolicy {
    /// How often each byte must occur. Lower makes more grammars: smaller, but slower to build.
    least_repeats: u64,
    /// Replaces `least_repeats` when most text goes to patchworks. A family that moves to a grammar
    /// can no longer refer to that text.
    least_repeats_of_a_minority: u64,
    /// Bytes probed before a grammar is chosen. Fewer decides sooner, on weaker evidence.
    evidence_bytes: u64,
    /// The share of a family's distinct text that may be stored already. A grammar stores it again.
    most_inherited_share: f64,
    /// Seldom repeated text joins the grammars if it is at most this share of their distinct text.
    /// It then gains more from their vocabulary than it loses against frames.
    most_joining_share: f64,
    /// Each grammar stores again what it shares with others. Together they may come to this
    /// multiple of the distinct text; past that, references do better.
    most_duplication: f64,
    /// From this multiple on, fewer and larger grammars are worth their slower building and their
    /// larger downloads.
    duplication_for_larger: f64,
    /// A family with a NUL among this many first bytes is binary, and stays out of the grammars: it
    /// shares nothing with text, and would enlarge their downloads.
    binary_sample_bytes: usize,
    /// From this many new bytes on, it pays to compress a sample both ways first.
    trial_from_bytes: u64,
    trial_sample_bytes: usize,
    /// How many times a frame's size the sample's grammar may be. Ordinary text takes under twice,
    /// but counters and sorted lists many times.
    worst_trial_ratio: usize,
}

pub(crate) const POLICY: GrammarPolicy = GrammarPolicy {
    least_repeats: 4,
    least_repeats_of_a_minority: 16,
    evidence_bytes: 2 << 20,
    most_inherited_share: 0.5,
    most_joining_share: 0.25,
    most_duplication: 1.5,
    duplication_for_larger: 1.15,
    binary_sample_bytes: 4096,
    trial_from_bytes: 256 << 10,
    trial_sample_bytes: 32 << 10,
    worst_trial_ratio: 3,
};

/// An estimate of how much a family of versions repeats, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct Repetition {
    pub length: f64,
    /// Its distinct text. Text that several families share is divided among them.
    pub own: f64,
    /// The part of that which the collection has already.
    pub inherited: f64,
}

impl GrammarPolicy {
    /// Whether the text repeats enough, and at most `max(new, spare)` bytes are stored already.
    pub(super) fn suits_stretch(&self, text: Composition, spare: u64) -> bool {
        self.least_repeats * (text.new + text.stored) <= text.length
            && text.stored <= text.new.max(spare)
    }

    /// Whether more of a stream, up to `most` bytes in all, could not change the choice.
    pub(super) fn has_seen_enough(&self, text: Composition, spare: u64, most: u64) -> bool {
        text.length >= self.evidence_bytes.min(most / 2) && self.suits_stretch(text, spare)
            || text.length >= most
            || self.least_repeats * (text.new + text.stored) > most
    }

    /// Whether a grammar compresses a sample well enough. The whole text has `new_bytes` new bytes.
    pub(super) fn passes_trial(
        &self,
        text: &[u8],
        new_bytes: u64,
        limits: Limits,
        kernel: Kernel,
    ) -> bool {
        let sample = &text[..text.len().min(self.trial_sample_bytes)];
        let is_too_large = || {
            let limits = Limits { threads: 1, window: 2 * self.trial_sample_bytes, ..limits };
            let mut pipeline = Pipeline::new(limits, kernel);
            let grammar =
                pipeline.add(sample).and_then(|_| pipeline.finish()).ok()?.compressed.pieces;
            let frame = zstd::bulk::compress(sample, 3).ok()?;
            // A grammar under an eighth of the sample passes, however small the frame is.
            let most = (self.worst_trial_ratio * frame.len()).max(self.trial_sample_bytes / 8);
            Some(grammar.iter().map(Vec::len).sum::<usize>() > most)
        };
        new_bytes < self.trial_from_bytes || sample.is_empty() || is_too_large() != Some(true)
    }

    /// The indexes of the families that go into grammars, ascending. `start_of(index, length)`
    /// reads up to `length` first bytes of a typical member.
    pub fn choose_families(
        &self,
        families: &[Repetition],
        options: &Options,
        start_of: impl Fn(usize, usize) -> Result<Vec<u8>>,
    ) -> Result<Vec<usize>> {
        let repeats = |family: &Repetition, times: u64| times as f64 * family.own <= family.length;
        let vote = |family: &Repetition| {
            if repeats(family, self.least_repeats) { family.length } else { -family.length }
        };
        let is_minority = families.iter().map(vote).sum::<f64>() < 0.0;
        let least = if is_minority { self.least_repeats_of_a_minority } else { self.least_repeats };
        let (limits, kernel) = (Limits::new(options, Format::NEWEST)?, Kernel::detect());
        let is_suitable_text = |place: usize| {
            let own = families[place].own as u64;
            let length = if own < self.trial_from_bytes {
                self.binary_sample_bytes
            } else {
                self.trial_sample_bytes
            };
            let sample = start_of(place, length)?;
            let is_binary = sample.iter().take(self.binary_sample_bytes).any(|&byte| byte == 0);
            Ok::<_, crate::Error>(!is_binary && self.passes_trial(&sample, own, limits, kernel))
        };
        let (repetitive, others): (Vec<_>, Vec<_>) = (0..families.len())
            .filter(|&place| {
                families[place].inherited <= self.most_inherited_share * families[place].own
            })
            .partition(|&place| repeats(&families[place], least));
        let (mut chosen, mut joining) = (Vec::new(), Vec::new());
        for place in repetitive {
            chosen.extend(is_suitable_text(place)?.then_some(place));
        }
        let mut room =
            self.most_joining_share * chosen.iter().map(|&place| families[place].own).sum::<f64>();
        for place in others {
            if is_suitable_text(place)? {
                room -= families[place].own;
                joining.push(place);
            }
            if room <= 0.0 {
                return Ok(chosen);
            }
        }
        chosen.extend(joining);
        chosen.sort_unstable();
        Ok(chosen)
    }

    /// Whether to make fewer grammars, which would store `fewer` bytes in the place of `total`.
    pub fn prefers_larger_grammars(&self, total: f64, fewer: f64) -> bool {
        total > self.duplication_for_larger * fewer
    }

    /// Whether grammars that store `total` bytes between them are worth it for `distinct` ones.
    pub fn allows_duplication(&self, total: f64, distinct: f64) -> bool {
        total <= self.most_duplication * distinct
    }
}
