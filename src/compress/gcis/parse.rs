//! Splits a window into top phrases. This only reads the dictionary, so threads can share it.

use super::phrases::{Lookahead, MAX_LOOKAHEAD, PhraseId, Phrases, UNPREDICTABLE};
use crate::compress::cut::cutter::{Cuts, Cutter, LEVELS, key};
use crate::compress::cut::first_level::Kernel;
use crate::compress::cut::window::{Span, Window};

/// Sorted lines and counters have no LMS cuts at the higher levels. A phrase of more bytes than
/// this is divided by content instead, so that an edit does not make all of it new.
pub(super) const LONG_PHRASE: usize = 4096;

const MIN_DIVISION_BYTES: usize = 64;

/// One first-level cut in 2^7 divides a long phrase. Fewer bits give more and shorter pieces.
const DIVISION_BITS: u32 = 7;

#[derive(Clone, Copy, Debug)]
pub(in crate::compress) struct TopPhrase {
    pub end: u32,
    pub known: Option<PhraseId>,
    pub lookahead: Lookahead,
}

/// A window's top phrases, and the cuts inside at least those that are not known.
#[derive(Default)]
pub(in crate::compress) struct Parse {
    pub phrases: Vec<TopPhrase>,
    pub cuts: Cuts,
}

impl Parse {
    pub fn fill(&mut self, kernel: Kernel, window: &Window, dictionary: &Phrases) {
        self.phrases.clear();
        self.cuts.iter_mut().for_each(Vec::clear);
        for &span in window.spans.iter().filter(|span| span.start < span.end) {
            let text = &window.bytes[..span.lookahead_end];
            SpanParser { parse: self, kernel, dictionary, text, span, position: span.start }.run();
        }
    }
}

struct SpanParser<'a> {
    parse: &'a mut Parse,
    kernel: Kernel,
    dictionary: &'a Phrases,
    text: &'a [u8],
    span: Span,
    /// The end of the phrases found so far.
    position: usize,
}

impl SpanParser<'_> {
    fn run(&mut self) {
        let mut cutter = match self.span.starts_at_top_cut {
            true => Cutter::after_top_cut(self.kernel, self.text, self.position),
            false => Cutter::new(self.kernel, self.text, self.position),
        };
        while self.position < self.span.end {
            if cutter.is_done() {
                self.push_phrase(self.span.end, None);
                break;
            }
            cutter.step(&mut self.parse.cuts);
            if self.take_top_cuts(cutter.reach()) && self.skip_predicted(cutter.position()) {
                cutter = Cutter::after_top_cut(self.kernel, self.text, self.position);
            }
        }
    }

    /// Turns the top cuts just found into phrases, and says whether there were any.
    fn take_top_cuts(&mut self, reach: usize) -> bool {
        let found = self.parse.cuts[LEVELS - 1].len();
        for index in 0..found {
            let cut = self.parse.cuts[LEVELS - 1][index] as usize;
            if cut <= self.span.end {
                self.push_phrase(cut, Some(reach));
            } else if self.position < self.span.end {
                self.push_phrase(self.span.end, None);
            }
        }
        self.parse.cuts[LEVELS - 1].clear();
        found > 0
    }

    /// Adds the phrase up to `end`. If that is a top cut, `reach` is the end of what decided it.
    fn push_phrase(&mut self, end: usize, reach: Option<usize>) {
        if end - self.position > LONG_PHRASE {
            return self.divide(end);
        }
        let from_top_cut = self.position > self.span.start || self.span.starts_at_top_cut;
        let lookahead = reach
            .filter(|&reach| from_top_cut && reach <= self.text.len().min(end + MAX_LOOKAHEAD))
            .map_or(UNPREDICTABLE, |reach| (reach - end) as Lookahead);
        self.look_up(end, lookahead);
    }

    fn look_up(&mut self, end: usize, lookahead: Lookahead) {
        let known = self.dictionary.find(&self.text[self.position..end]);
        self.parse.phrases.push(TopPhrase { end: end as u32, known, lookahead });
        self.position = end;
    }

    fn divide(&mut self, end: usize) {
        let first = self.parse.cuts[0].partition_point(|&cut| cut as usize <= self.position);
        for index in first..self.parse.cuts[0].len() {
            let cut = self.parse.cuts[0][index];
            if cut as usize + MIN_DIVISION_BYTES > end {
                break;
            }
            if cut as usize >= self.position + MIN_DIVISION_BYTES && divides(self.text, cut) {
                self.look_up(cut as usize, UNPREDICTABLE);
            }
        }
        self.look_up(end, UNPREDICTABLE);
    }

    /// Adds the phrases that followed the latest phrase last time, if they reach past `scanned`.
    fn skip_predicted(&mut self, scanned: usize) -> bool {
        let phrases = &mut self.parse.phrases;
        let Some(previous) = phrases.last().and_then(|phrase| phrase.known) else { return false };
        let (count, mut end) = (phrases.len(), self.position);
        self.dictionary.predict(previous, &self.text[end..], |phrase, length, lookahead| {
            let fits = end + length <= self.span.end;
            if fits {
                end += length;
                phrases.push(TopPhrase { end: end as u32, known: Some(phrase), lookahead });
            }
            fits
        });
        if end < scanned {
            phrases.truncate(count);
            return false;
        }
        self.position = end;
        true
    }
}

/// A fixed hash of the 16 bytes around a cut.
fn divides(text: &[u8], cut: u32) -> bool {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = key(text, cut - 8).wrapping_mul(ODD).rotate_left(29) ^ key(text, cut);
    (mixed ^ mixed >> 32).wrapping_mul(ODD) >> (64 - DIVISION_BITS) == 1
}
