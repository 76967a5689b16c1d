//! Grows one grammar from parsed windows, taken in order.

use super::lower::{CutsAhead, Descent, LowerLevels};
use super::noise::NoiseDetector;
use super::parse::{LONG_PHRASE, Parse};
use super::phrases::Phrases;
use super::rules::Rules;
use super::upper::UpperLevels;
use super::window::Window;
use crate::grammar::{Body, Draft, Symbol};

#[derive(Default)]
pub(super) struct Factorizer {
    phrases: Phrases,
    rules: Rules,
    lower: LowerLevels,
    upper: UpperLevels,
    /// Where in the phrase history documents end.
    document_ends: Vec<usize>,
    /// What the unfinished document has been reduced to so far.
    open_document: Vec<Symbol>,
}

impl Factorizer {
    pub fn phrases(&self) -> &Phrases {
        &self.phrases
    }

    pub fn draft(&self) -> &Draft {
        &self.rules.draft
    }

    /// Adds a window, parsed against this or an earlier state of [`Self::phrases`].
    pub fn add(&mut self, window: &Window, parse: &Parse) {
        let mut cuts = CutsAhead::new(&parse.cuts);
        let mut parsed = parse.phrases.iter();
        for &span in &window.spans {
            let mut noise = NoiseDetector::new(&window.bytes, span);
            let mut start = span.start;
            while start < span.end
                && let Some(phrase) = parsed.next()
            {
                let bytes = &window.bytes[start..phrase.end as usize];
                let id = phrase.known.or_else(|| self.phrases.find(bytes)).unwrap_or_else(|| {
                    self.phrases.add(bytes, |arena, offset| {
                        // A long phrase is periodic or sorted, however evenly its bytes spread.
                        if (2..=LONG_PHRASE).contains(&bytes.len()) && noise.is_noise_at(start) {
                            return self
                                .rules
                                .draft
                                .push(Body::Literal(offset), bytes.len() as u64);
                        }
                        let mut descent = Descent {
                            levels: &mut self.lower,
                            rules: &mut self.rules,
                            cuts: &mut cuts,
                            window: &window.bytes,
                            arena,
                            to_arena: offset.wrapping_sub(start as u32),
                        };
                        descent.top_phrase(start as u32..phrase.end)
                    })
                });
                self.phrases.record(id, phrase.horizon);
                start = phrase.end as usize;
            }
            if span.ends_document {
                self.document_ends.push(self.phrases.history_len());
            }
        }
    }

    /// Builds the upper levels over the phrase history, which frees it.
    pub fn reduce_history(&mut self) {
        let mut symbols = self.phrases.drain_history();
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
            self.open_document.push(self.upper.reduce(&mut self.rules, symbols));
        }
    }

    fn end_document(&mut self) {
        if !self.open_document.is_empty() {
            let root = self.upper.reduce(&mut self.rules, &mut self.open_document);
            self.rules.draft.roots.push(root);
            self.open_document.clear();
        }
    }

    /// The grammar, with a root for each document or part of one. Its literals are the whole
    /// arena, used or not.
    pub fn finish(mut self) -> Draft {
        self.lower = LowerLevels::default();
        self.reduce_history();
        self.end_document();
        let mut draft = self.rules.draft;
        draft.literals = self.phrases.into_arena();
        draft
    }
}
