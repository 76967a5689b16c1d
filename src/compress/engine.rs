//! Turns batches of windows into grammars, and decides where one grammar ends.

use rayon::{ThreadPool, ThreadPoolBuilder};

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
    /// Started by the first batch of several windows.
    helpers: Option<ThreadPool>,
    /// Grammars waiting to be written.
    pub finished: Vec<Compressed>,
}

impl Engine {
    pub fn new(limits: Limits, kernel: Kernel) -> Self {
        let (factorizer, text_length, parses, helpers, finished) = Default::default();
        Self { limits, kernel, factorizer, text_length, parses, helpers, finished }
    }

    /// Parses the windows at once, and says whether it could: the system may refuse threads.
    fn parse_together(&mut self, windows: &[Window], parses: &mut [Parse]) -> bool {
        if self.helpers.is_none() && self.limits.threads > 1 && windows.len() > 1 {
            self.helpers =
                ThreadPoolBuilder::new().num_threads(self.limits.threads - 1).build().ok();
        }
        let Some(helpers) = &self.helpers else { return false };
        let (kernel, phrases) = (self.kernel, self.factorizer.phrases());
        helpers.in_place_scope(|scope| {
            let mut work = parses.iter_mut().zip(windows);
            let own = work.next();
            work.for_each(|(parse, window)| {
                scope.spawn(move |_| parse.fill(kernel, window, phrases))
            });
            own.into_iter().for_each(|(parse, window)| parse.fill(kernel, window, phrases));
        });
        true
    }

    /// Adds the windows in order. A parse does not depend on what the dictionary held, so
    /// neither does the result on the batching.
    pub fn add(&mut self, windows: &[Window]) {
        let mut parses = std::mem::take(&mut self.parses);
        parses.resize_with(parses.len().max(windows.len()), Parse::default);
        let mut parsed = self.parse_together(windows, &mut parses);
        for (parse, window) in parses.iter_mut().zip(windows) {
            if !parsed {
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
                parsed = false;
            }
        }
        self.parses = parses;
    }

    pub fn finish(&mut self) {
        self.parses = Vec::new();
        self.finish_grammar();
    }

    fn finish_grammar(&mut self) {
        let draft = std::mem::take(&mut self.factorizer).finish();
        self.text_length = 0;
        if !draft.roots.is_empty() {
            self.finished.push(finish(draft));
        }
    }
}
