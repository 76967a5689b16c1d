//! Turns batches of windows into grammars, and decides where one grammar ends.

use std::sync::Mutex;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::factorize::{Definer, Factorizer, NewPhrases};
use super::finish::{Compressed, finish};
use super::first_level::Kernel;
use super::options::Limits;
use super::parse::Parse;
use super::window::Window;
use crate::grammar::MAX_TEXT_LENGTH;

/// Defining a byte adds under two symbols and one rule to a grammar, and so at most this much to
/// its footprint.
const FOOTPRINT_PER_BYTE: u64 = 96;

/// A recorded window whose new phrases have no rules yet.
struct Undefined {
    window: Window,
    parse: Parse,
    new: NewPhrases,
}

pub(super) struct Engine {
    limits: Limits,
    kernel: Kernel,
    factorizer: Factorizer,
    text_length: u64,
    /// They are defined while the next batch is parsed.
    undefined: Vec<Undefined>,
    spare_parses: Vec<Parse>,
    /// Started by the first batch of several windows.
    helpers: Option<ThreadPool>,
    /// Windows that can be filled again.
    pub spare_windows: Vec<Window>,
    /// Grammars waiting to be written.
    pub finished: Vec<Compressed>,
}

fn define_all(definer: &mut Definer, undefined: &[Undefined], arena: &[u8]) {
    undefined.iter().for_each(|next| definer.define(&next.window, &next.parse, &next.new, arena));
}

impl Engine {
    pub fn new(limits: Limits, kernel: Kernel) -> Self {
        let (factorizer, text_length, undefined, spare_parses, helpers, spare_windows, finished) =
            Default::default();
        Self {
            limits,
            kernel,
            factorizer,
            text_length,
            undefined,
            spare_parses,
            helpers,
            spare_windows,
            finished,
        }
    }

    /// Parses the windows at once while it defines those before, and says whether it could: the
    /// system may refuse threads.
    fn parse_together(&mut self, batch: &mut [(Window, Parse)]) -> bool {
        if self.helpers.is_none() && self.limits.threads > 1 && batch.len() > 1 {
            self.helpers =
                ThreadPoolBuilder::new().num_threads(self.limits.threads - 1).build().ok();
        }
        let Some(helpers) = &self.helpers else { return false };
        let (kernel, Factorizer { phrases, definer, .. }) = (self.kernel, &mut self.factorizer);
        let (count, unparsed) = (batch.len(), Mutex::new(batch.iter_mut()));
        let parse_the_rest = || {
            let next = || unparsed.lock().ok()?.next();
            std::iter::from_fn(next)
                .for_each(|(window, parse)| parse.fill(kernel, window, phrases));
        };
        helpers.in_place_scope(|scope| {
            (1..count).for_each(|_| scope.spawn(|_| parse_the_rest()));
            define_all(definer, &self.undefined, phrases.arena());
            parse_the_rest();
        });
        self.recycle();
        true
    }

    fn catch_up(&mut self) {
        define_all(&mut self.factorizer.definer, &self.undefined, self.factorizer.phrases.arena());
        self.recycle();
    }

    fn recycle(&mut self) {
        for Undefined { window, parse, .. } in self.undefined.drain(..) {
            self.spare_windows.push(window);
            self.spare_parses.push(parse);
        }
    }

    /// Adds the windows in order. A parse does not depend on what the dictionary held, and every
    /// decision waits for the definitions that could sway it. So the batching leaves no trace.
    pub fn add(&mut self, windows: Vec<Window>) {
        let with_parse = |window| (window, self.spare_parses.pop().unwrap_or_default());
        let mut batch: Vec<_> = windows.into_iter().map(with_parse).collect();
        let mut parsed = self.parse_together(&mut batch);
        for (window, mut parse) in batch {
            if !parsed {
                parse.fill(self.kernel, &window, &self.factorizer.phrases);
            }
            self.text_length += window.bytes.len() as u64;
            let new = self.factorizer.record(&window, &parse);
            self.undefined.push(Undefined { window, parse, new });

            let is_history_full = self.factorizer.phrases.history_len() >= self.limits.history;
            let too_long = self.text_length + self.limits.window as u64 > MAX_TEXT_LENGTH;
            if !parsed || is_history_full || too_long || self.may_be_full() {
                self.catch_up();
            }
            if is_history_full {
                self.factorizer.reduce_history();
            }
            if too_long || self.may_be_full() {
                self.finish_grammar();
                parsed = false;
            }
        }
    }

    /// Exact when every phrase is defined.
    fn may_be_full(&self) -> bool {
        let undefined: u64 = self.undefined.iter().map(|next| next.new.bytes).sum();
        Limits::footprint(&self.factorizer) + FOOTPRINT_PER_BYTE * undefined > self.limits.grammar
    }

    pub fn finish(&mut self) {
        self.catch_up();
        (self.spare_parses, self.spare_windows) = Default::default();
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
