//! Adds rules to a draft, giving runs of one symbol a run-length rule.

use foldhash::HashMap;

use crate::grammar::{Body, Draft, Symbol};

/// The fewest repeats that get a run-length rule. Fewer are smaller written out.
const MIN_RUN: usize = 4;

#[derive(Default)]
pub(in crate::compress) struct Rules {
    pub draft: Draft,
    runs: HashMap<(Symbol, usize), Symbol>,
}

impl Rules {
    /// Replaces the runs in `symbols`, and returns what is left.
    #[inline]
    pub fn collapse_runs<'a>(&mut self, symbols: &'a mut [Symbol]) -> &'a [Symbol] {
        if symbols.len() < MIN_RUN {
            return symbols;
        }
        let (mut read, mut written) = (0, 0);
        while let Some(&symbol) = symbols.get(read) {
            let count = symbols[read..].iter().take_while(|&&next| next == symbol).count();
            if count >= MIN_RUN {
                symbols[written] = self.run(symbol, count);
                read += count;
            } else {
                symbols[written] = symbol;
                read += 1;
            }
            written += 1;
        }
        &symbols[..written]
    }

    fn run(&mut self, symbol: Symbol, count: usize) -> Symbol {
        *self.runs.entry((symbol, count)).or_insert_with(|| {
            self.draft.push(Body::Run(symbol), self.draft.length(symbol) * count as u64)
        })
    }

    /// A symbol for `symbols`, which expand to `length` bytes.
    #[inline]
    pub fn define(&mut self, symbols: &mut [Symbol], length: u64) -> Symbol {
        match self.collapse_runs(symbols) {
            &[only] => only,
            symbols => self.draft.push(Body::Sequence(symbols), length),
        }
    }
}
