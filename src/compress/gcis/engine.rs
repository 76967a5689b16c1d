//! Turns batches of windows into a grammar, and decides where that ends.

use std::sync::Mutex;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::factorize::{Definer, Factorizer, NewPhrases};
use super::parse::Parse;
use crate::compress::anchors::Key;
use crate::compress::cut::first_level::Kernel;
use crate::compress::cut::window::Window;
use crate::compress::finish::{Compressed, finish};
use crate::compress::options::Limits;
use crate::extent::MAX_TEXT_LENGTH;

/// The most footprint, in bytes, that defining one byte adds: under two symbols and one rule.
const FOOTPRINT_PER_BYTE: u64 = 96;

/// A full grammar of a store grows on if this share of it is still in use, as among genomes of one
/// species. Lower saves more space, but makes cold reads download more.
const LASTING_SHARE_TO_GROW: f64 = 0.15;

/// A recorded window whose new phrases have no rules yet.
struct Undefined {
    window: Window,
    parse: Parse,
    new: NewPhrases,
}

pub(in crate::compress) struct Finished {
    pub compressed: Compressed,
    /// The anchors of its distinct text, with their positions. Empty if no text follows.
    pub anchors: Vec<(Key, u64)>,
}

pub(in crate::compress) struct Engine {
    limits: Limits,
    kernel: Kernel,
    factorizer: Factorizer,
    pub text_length: u64,
    /// New bytes in excess of half the recent text. The grammar ends when this grows too large.
    excess: u64,
    /// Windows whose rules will be defined while the next batch is parsed.
    undefined: Vec<Undefined>,
    spare_parses: Vec<Parse>,
    /// Started by the first batch of several windows.
    helpers: Option<ThreadPool>,
    /// Windows that can be filled again.
    pub spare_windows: Vec<Window>,
    /// Once this is set, the engine takes no more windows.
    pub finished: Option<Finished>,
}

fn define_all(definer: &mut Definer, undefined: &[Undefined], arena: &[u8]) {
    undefined.iter().for_each(|next| definer.define(&next.window, &next.parse, &next.new, arena));
}

impl Engine {
    pub fn new(limits: Limits, kernel: Kernel) -> Self {
        Self {
            limits,
            kernel,
            factorizer: Factorizer::default(),
            text_length: 0,
            excess: 0,
            undefined: Vec::new(),
            spare_parses: Vec::new(),
            helpers: None,
            spare_windows: Vec::new(),
            finished: None,
        }
    }

    /// Parses the windows in parallel, while defining the previous batch's phrases. Returns false,
    /// having done nothing, if there are no helper threads.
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

    fn define_pending(&mut self) {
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
    /// decision waits for the definitions that could sway it. So batching never affects the output.
    pub fn add(&mut self, windows: Vec<Window>, is_last: bool) {
        let with_parse = |window| (window, self.spare_parses.pop().unwrap_or_default());
        let mut batch: Vec<_> = windows.into_iter().map(with_parse).collect();
        let parsed = self.parse_together(&mut batch);
        for (mut window, mut parse) in batch {
            let last_span = self.span_to_end_with(&window);
            if !parsed {
                parse.fill(self.kernel, &window, &self.factorizer.phrases);
            }
            last_span.inspect(|&last| window.spans.truncate(last + 1));
            let length = window.spans.last().map_or(0, |span| span.end as u64);
            let new = self.factorizer.record(&window, &parse, self.text_length);
            self.text_length += length;
            self.excess = (self.excess + new.bytes).saturating_sub(length / 2);
            self.undefined.push(Undefined { window, parse, new });

            let is_history_full = self.factorizer.phrases.history_len() >= self.limits.history;
            let too_long = self.text_length + self.limits.window as u64 > MAX_TEXT_LENGTH;
            if !parsed || is_history_full || too_long || self.may_exceed(self.soft_limit()) {
                self.define_pending();
            }
            if is_history_full {
                self.factorizer.reduce_history();
            }
            if self.limits.large_grammar > self.limits.grammar && self.may_exceed(self.soft_limit())
            {
                self.grow_or_not();
            }
            let is_full = too_long || self.may_exceed(self.limits.grammar);
            if is_full || last_span.is_some() || self.excess > self.limits.stretch / 4 {
                return self.finish(true);
            }
        }
        if is_last {
            self.finish(false);
        }
    }

    /// Decides once whether the grammar may take all the memory.
    fn grow_or_not(&mut self) {
        let limits = &mut self.limits;
        match self.factorizer.phrases.lasting_share() >= LASTING_SHARE_TO_GROW {
            true => limits.grammar = limits.large_grammar,
            false => limits.large_grammar = limits.grammar,
        }
    }

    /// Past this footprint, the grammar ends at the next end of a document.
    fn soft_limit(&self) -> u64 {
        self.limits.grammar
            - self.limits.grammar / 16 * u64::from(self.limits.ends_between_documents)
    }

    fn span_to_end_with(&self, window: &Window) -> Option<usize> {
        let is_due = self.limits.ends_between_documents && self.may_exceed(self.soft_limit());
        window.spans.iter().rposition(|span| is_due && span.ends_document)
    }

    /// Whether the grammar may exceed `footprint` bytes. Exact once every phrase is defined.
    fn may_exceed(&self, footprint: u64) -> bool {
        let undefined: u64 = self.undefined.iter().map(|next| next.new.bytes).sum();
        Limits::footprint(&self.factorizer) + FOOTPRINT_PER_BYTE * undefined > footprint
    }

    fn finish(&mut self, may_text_follow: bool) {
        self.define_pending();
        (self.spare_parses, self.spare_windows) = (Vec::new(), Vec::new());

        let factorizer = std::mem::take(&mut self.factorizer);
        let anchors = if may_text_follow { factorizer.anchors() } else { Vec::new() };
        self.finished =
            Some(Finished { compressed: finish(factorizer.finish(), self.limits.format), anchors });
    }
}
