//! Sends each stretch of the input to a grammar or to a patchwork, whichever suits it.
//!
//! Every decision is taken at a place that the text and the memory limit fix, so the archive
//! depends neither on the threads nor on how the input is delivered.

use std::io::Read;

use super::input::Input;
use super::policy::POLICY;
use super::probe::Probe;
use crate::Error;
use crate::compress::cut::first_level::Kernel;
use crate::compress::gcis::engine::Finished;
use crate::compress::gcis::pipeline::Pipeline;
use crate::compress::options::Limits;
use crate::compress::output::{Digest, Sink};
use crate::compress::patch::{MakeFile, Patcher};
use crate::compress::{Likeness, Loan};

enum Route {
    /// Looking ahead from the cursor, which stays where it is.
    Undecided(Probe),
    /// Building a grammar that starts here.
    Grammar(Box<Pipeline>, u64),
    Patchwork,
}

pub(crate) struct Router {
    limits: Limits,
    kernel: Kernel,
    input: Input,
    /// The text before here has been sent on.
    cursor: u64,
    route: Route,
    /// Bytes of stored text that the next grammar may store again, even with little new text.
    duplicate_allowance: u64,
    /// None for format 1, which has only grammars.
    pub(in crate::compress) patcher: Option<Patcher>,
}

impl Router {
    /// Without a way to make scratch files it writes nothing but grammars.
    pub(in crate::compress) fn new(
        limits: Limits,
        kernel: Kernel,
        make_file: Option<MakeFile>,
    ) -> Self {
        Self {
            limits,
            kernel,
            input: Input::new(limits.window),
            cursor: 0,
            duplicate_allowance: 0,
            route: Route::Undecided(Probe::default()),
            patcher: make_file.map(|make_file| Patcher::new(limits, make_file)),
        }
    }

    pub fn add_document(
        &mut self,
        source: &mut dyn Read,
        likeness: Option<Likeness>,
        sink: &mut Sink<'_>,
    ) -> Result<Digest, Error> {
        let (start, mut checksum) = (self.input.end(), crc32fast::Hasher::new());
        self.input.begin_document(likeness);
        loop {
            let (bytes, has_ended) = self.input.fill(source).map_err(Error::Input)?;
            checksum.update(bytes);
            self.advance(sink)?;
            if has_ended {
                let length = self.input.end() - start;
                return Ok(Digest { length, checksum: checksum.finalize() });
            }
        }
    }

    /// Returns the documents that were borrowed from.
    pub fn finish(mut self, sink: &mut Sink<'_>) -> Result<Vec<Loan>, Error> {
        loop {
            self.advance(sink)?;
            match std::mem::replace(&mut self.route, Route::Patchwork) {
                Route::Undecided(probe) if probe.composition.length > 0 => {
                    self.decide(self.favours_grammar(&probe), sink)?
                }
                Route::Grammar(pipeline, start) => {
                    self.end_grammar(pipeline.finish()?, start, sink)?
                }
                _ => break,
            }
        }
        let Some(patcher) = &mut self.patcher else { return Ok(Vec::new()) };
        patcher.finish(sink).map(|()| patcher.borrowed())
    }

    /// Works through all the input that has been read.
    fn advance(&mut self, sink: &mut Sink<'_>) -> Result<(), Error> {
        while self.cursor < self.input.end() {
            match (&mut self.route, &mut self.patcher) {
                (Route::Grammar(pipeline, start), _) => {
                    let (start, text) = (*start, self.input.slice_from(self.cursor));
                    if self.cursor > start && self.input.starts_document(self.cursor) {
                        pipeline.end_document();
                    }
                    self.cursor += text.len() as u64;
                    match pipeline.add(text)? {
                        Some(finished) => self.end_grammar(finished, start, sink)?,
                        None => self.input.forget_before(start + pipeline.settled()),
                    }
                }
                (_, None) => self.decide(true, sink)?,
                (Route::Undecided(probe), Some(patcher)) => {
                    let position = self.cursor + probe.composition.length;
                    if position == self.input.end() {
                        break;
                    }
                    if let Some(Likeness::Lent(loan)) = self.input.likeness_at(position) {
                        patcher.lend(loan);
                    }
                    let text = self.input.slice_from(position);
                    probe.feed(text, patcher.anchors());
                    let is_clear = POLICY.has_seen_enough(
                        probe.composition,
                        self.duplicate_allowance,
                        self.limits.stretch,
                    );
                    if is_clear && self.input.is_chunk_edge(position + text.len() as u64) {
                        let probe = std::mem::take(probe);
                        self.decide(self.favours_grammar(&probe), sink)?;
                    }
                }
                (Route::Patchwork, Some(patcher)) => {
                    self.cursor += patcher.add(&self.input, self.cursor, sink)?;
                    self.input.forget_before(self.cursor.saturating_sub(self.limits.recent));
                    // Matching has measured this stretch. Probe the next only if this one suited a
                    // grammar.
                    match patcher.composition() {
                        composition if composition.length < self.limits.stretch => {}
                        composition
                            if POLICY.suits_stretch(composition, self.duplicate_allowance) =>
                        {
                            self.route = Route::Undecided(Probe::default())
                        }
                        _ => patcher.begin_stretch(self.cursor),
                    }
                }
            }
        }
        Ok(())
    }

    fn favours_grammar(&self, probe: &Probe) -> bool {
        let sample = self.input.from(self.cursor).unwrap_or_default();
        POLICY.suits_stretch(probe.composition, self.duplicate_allowance)
            && POLICY.passes_trial(sample, probe.composition.new, self.limits, self.kernel)
    }

    fn decide(&mut self, is_for_grammar: bool, sink: &mut Sink<'_>) -> Result<(), Error> {
        let mut limits = self.limits;
        match &mut self.patcher {
            Some(patcher) if !is_for_grammar => {
                patcher.begin_stretch(self.cursor);
                self.route = Route::Patchwork;
                return Ok(());
            }
            Some(patcher) => {
                let held = patcher.release_memory(sink)?;
                let excess = held.saturating_sub(limits.patcher_allowance);
                limits.grammar = limits.grammar.saturating_sub(excess);
                limits.large_grammar = limits.large_grammar.saturating_sub(2 * held);
            }
            // There are no patchworks to switch to, so new text must not end the grammar.
            None => limits.stretch = u64::MAX,
        }
        self.input.forget_before(self.cursor);
        self.route = Route::Grammar(Box::new(Pipeline::new(limits, self.kernel)), self.cursor);
        Ok(())
    }

    /// Writes a grammar, and rewinds to the end of its text: it may not have taken all it was sent.
    fn end_grammar(
        &mut self,
        finished: Finished,
        start: u64,
        sink: &mut Sink<'_>,
    ) -> Result<(), Error> {
        let Finished { compressed, mut anchors } = finished;
        self.cursor = start + compressed.extent.bytes;
        // A store's grammars are bounded, and a history that has filled one is likely to fill more.
        if self.limits.ends_between_documents {
            self.duplicate_allowance =
                compressed.pieces.iter().map(|piece| piece.len() as u64).sum::<u64>() / 4;
        }
        self.route = Route::Undecided(Probe::default());
        if let Some(patcher) = self.patcher.as_mut().filter(|_| self.cursor < self.input.end()) {
            anchors.iter_mut().for_each(|(_, position)| *position += start);
            patcher.add_grammar(compressed.pieces.concat(), compressed.extent.bytes, &anchors);
        }
        sink(compressed)
    }
}
