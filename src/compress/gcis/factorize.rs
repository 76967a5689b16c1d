//! Grows one grammar from parsed windows, taken in order.

use std::ops::Range;

use super::lower::{CutsAhead, Descent, LowerLevels};
use super::noise::NoiseDetector;
use super::parse::{LONG_PHRASE, Parse};
use super::phrases::Phrases;
use super::rules::Rules;
use super::upper::UpperLevels;
use crate::compress::anchors::{Key, Scanner};
use crate::compress::cut::window::Window;
use crate::grammar::{Body, Draft, Symbol};

/// The top phrases of a window that no earlier one had, in order.
#[derive(Default)]
pub(in crate::compress) struct NewPhrases {
    /// For each, the index of its span and its byte range in the window.
    places: Vec<(usize, Range<u32>)>,
    /// Where the first is in the arena. The others follow it.
    offset: u32,
    pub bytes: u64,
}

/// Gives new top phrases their rules. It only reads the phrases, so it can run beside a parse.
#[derive(Default)]
pub(in crate::compress) struct Definer {
    rules: Rules,
    lower: LowerLevels,
    /// Each phrase's symbol, indexed by its id.
    symbols: Vec<Symbol>,
}

impl Definer {
    /// Takes the windows in the order in which they were recorded.
    pub fn define(&mut self, window: &Window, parse: &Parse, new: &NewPhrases, arena: &[u8]) {
        let (mut cuts, mut offset) = (CutsAhead::new(&parse.cuts), new.offset);
        for places in new.places.chunk_by(|a, b| a.0 == b.0) {
            let mut noise = NoiseDetector::new(&window.bytes, window.spans[places[0].0]);
            for (_, place) in places {
                // A long phrase is periodic or sorted, however evenly its bytes spread.
                let is_noise = (2..=LONG_PHRASE).contains(&place.len())
                    && noise.is_noise_at(place.start as usize);
                let mut descent = Descent {
                    levels: &mut self.lower,
                    rules: &mut self.rules,
                    cuts: &mut cuts,
                    window: &window.bytes,
                    arena,
                    to_arena: offset.wrapping_sub(place.start),
                };
                self.symbols.push(match is_noise {
                    true => self.rules.draft.push(Body::Literal(offset), place.len() as u64),
                    false => descent.top_phrase(place.clone()),
                });
                offset += place.len() as u32;
            }
        }
    }
}

#[derive(Default)]
pub(in crate::compress) struct Factorizer {
    pub phrases: Phrases,
    pub definer: Definer,
    upper: UpperLevels,
    /// Where in the phrase history documents end.
    document_ends: Vec<usize>,
    /// What the unfinished document has been reduced to so far.
    open_document: Vec<Symbol>,
    /// For each run of new phrases, where it starts in the arena and in the text.
    new_runs: Vec<(usize, u64)>,
}

impl Factorizer {
    pub fn draft(&self) -> &Draft {
        &self.definer.rules.draft
    }

    /// Adds a window's top phrases. `parse` may come from an earlier state of the dictionary.
    /// Define the new ones before reducing the history. `position` is the window's start in the
    /// text.
    pub fn record(&mut self, window: &Window, parse: &Parse, position: u64) -> NewPhrases {
        self.phrases.window = self.phrases.window.saturating_add(1);
        let offset = self.phrases.arena().len();
        let (mut parsed, mut places) = (parse.phrases.iter(), Vec::new());
        for (number, span) in window.spans.iter().enumerate() {
            let mut start = span.start;
            while start < span.end
                && let Some(phrase) = parsed.next()
            {
                let bytes = &window.bytes[start..phrase.end as usize];
                let id = phrase.known.or_else(|| self.phrases.find(bytes)).unwrap_or_else(|| {
                    let run = (self.phrases.arena().len(), position + start as u64);
                    let goes_on = |last: &(usize, u64)| last.1 + (run.0 - last.0) as u64 == run.1;
                    if !self.new_runs.last().is_some_and(goes_on) {
                        self.new_runs.push(run);
                    }
                    places.push((number, start as u32..phrase.end));
                    self.phrases.add(bytes)
                });
                self.phrases.record(id, phrase.lookahead);
                start = phrase.end as usize;
            }
            if span.ends_document {
                self.document_ends.push(self.phrases.history_len());
            }
        }
        NewPhrases {
            places,
            offset: offset as u32,
            bytes: (self.phrases.arena().len() - offset) as u64,
        }
    }

    /// The anchors of the distinct phrases, each with the position of its first occurrence.
    pub fn anchors(&self) -> Vec<(Key, u64)> {
        let (arena, mut anchors) = (self.phrases.arena(), Vec::new());
        let ends = self.new_runs.iter().skip(1).map(|run| run.0).chain([arena.len()]);
        for (&(start, position), end) in self.new_runs.iter().zip(ends) {
            let keep = |key, offset| anchors.push((key, position + offset as u64));
            Scanner::default().scan(&arena[start..end], keep);
        }
        anchors
    }

    /// Builds the upper levels over the phrase history, which frees it.
    pub fn reduce_history(&mut self) {
        let symbol = |phrase| self.definer.symbols[phrase as usize];
        let mut symbols: Vec<_> = self.phrases.drain_history().map(symbol).collect();
        let mut start = 0;
        for end in std::mem::take(&mut self.document_ends) {
            self.extend_document(&mut symbols[start..end]);
            self.end_document();
            start = end;
        }
        self.extend_document(&mut symbols[start..]);
    }

    fn extend_document(&mut self, symbols: &mut [Symbol]) {
        if !symbols.is_empty() {
            self.open_document.push(self.upper.reduce(&mut self.definer.rules, symbols));
        }
    }

    fn end_document(&mut self) {
        if !self.open_document.is_empty() {
            let root = self.upper.reduce(&mut self.definer.rules, &mut self.open_document);
            self.definer.rules.draft.roots.push(root);
            self.open_document.clear();
        }
    }

    /// The grammar, with a root for each document or part of one. Its literals are the whole
    /// arena, used or not.
    pub fn finish(mut self) -> Draft {
        self.definer.lower = LowerLevels::default();
        self.reduce_history();
        self.end_document();
        let mut draft = self.definer.rules.draft;
        draft.literals = self.phrases.into_arena();
        draft
    }
}
