//! Turns batches of windows into grammars, and decides where one grammar ends.

use rayon::prelude::*;

use super::factorize::Factorizer;
use super::finish::{Compressed, finish};
use super::first_level::Kernel;
use super::options::Limits;
use super::parse::Parse;
use super::window::Window;
use crate::grammar::MAX_TEXT_LENGTH;

pub(super) struct Engine {
    limits: Limits,
    kernel: Kernel,
    factorizer: Factorizer,
    text_length: u64,
    parses: Vec<Parse>,
    /// Grammars waiting to be written.
    pub finished: Vec<Compressed>,
}

impl Engine {
    pub fn new(limits: Limits, kernel: Kernel) -> Self {
        let (factorizer, text_length, parses, finished) = Default::default();
        Self { limits, kernel, factorizer, text_length, parses, finished }
    }

    /// Parses the windows at once on the current pool, then adds them in order. A parse does
    /// not depend on what the dictionary held, so neither does the result on the batching.
    pub fn add(&mut self, windows: &[Window]) {
        let mut parses = std::mem::take(&mut self.parses);
        parses.resize_with(parses.len().max(windows.len()), Parse::default);
        let fill = |(parse, window): (&mut Parse, &Window)| {
            parse.fill(self.kernel, window, self.factorizer.phrases());
        };
        match windows {
            [only] => fill((&mut parses[0], only)),
            _ => parses.par_iter_mut().zip(windows).for_each(fill),
        }
        let mut parses_are_stale = false;
        for (parse, window) in parses.iter_mut().zip(windows) {
            if parses_are_stale {
                parse.fill(self.kernel, window, self.factorizer.phrases());
            }
            self.factorizer.add(window, parse);
            self.text_length += window.bytes.len() as u64;
            if self.factorizer.phrases().history_len() >= self.limits.history {
                self.factorizer.reduce_history();
            }
            let too_long = self.text_length + self.limits.window as u64 > MAX_TEXT_LENGTH;
            if too_long || Limits::footprint(&self.factorizer) > self.limits.grammar {
                self.finish_grammar();
                parses_are_stale = true;
            }
        }
        self.parses = parses;
    }

    pub fn finish_grammar(&mut self) {
        let draft = std::mem::take(&mut self.factorizer).finish();
        self.text_length = 0;
        if !draft.roots.is_empty() {
            self.finished.push(finish(draft));
        }
    }
}
