//! Decodes only the rules that some documents are made of.

use std::ops::Range;

use super::decode::push_run;
use super::rule::{BAD_LENGTH, Grammar, Rule};
use crate::grammar::{BAD_PLACE, Body, Draft, FIRST_RULE, Symbol};
use crate::succinct::{Fault, ensure};

impl Grammar<'_> {
    /// The symbols of the start rule that begin at these places. Adjacent places share one search.
    fn symbols_of(&self, places: &[Range<u64>]) -> Result<Option<Vec<Symbol>>, Fault> {
        let start = (self.start()? >= FIRST_RULE).then(|| self.rule(self.layout.start));
        let Some(Rule::Sequence { head, tail }) = start.transpose()? else { return Ok(None) };
        let mut symbols = Vec::new();
        for neighbours in places.chunk_by(|a, b| a.end == b.start) {
            let (mut rest, mut skip) = (tail, neighbours[0].start);
            symbols.push(self.child_at(head, &mut rest, &mut skip)?);
            ensure(skip == 0, BAD_PLACE)?;
            for _ in 1..neighbours.len() {
                symbols.push(rest.next(&self.bytes)?);
            }
        }
        Ok(Some(symbols))
    }

    /// A draft whose roots are the documents at these places in the text. Its rules are numbered
    /// anew, and still by length. None if they need more than `most` rules.
    pub fn decode_some(&self, places: &[Range<u64>], most: u64) -> Result<Option<Draft>, Fault> {
        let Some(roots) = self.symbols_of(places)? else { return Ok(None) };
        let count = FIRST_RULE as usize + self.layout.rule_count() as usize;
        let mut used = vec![0u64; count.div_ceil(64)];
        let mark = |used: &mut [u64], s: Symbol| used[s as usize / 64] |= 1 << (s % 64);
        (0..FIRST_RULE).chain(roots.iter().copied()).for_each(|symbol| mark(&mut used, symbol));

        // A rule's children have lower numbers, so one pass from the top meets all that are used.
        let (mut rules, mut symbols) = (Vec::new(), Vec::new());
        for word in (FIRST_RULE as usize / 64..used.len()).rev() {
            let mut below = u64::MAX;
            while let Some(bit) = (used[word] & below).checked_ilog2() {
                let (rule, start) = (64 * word as Symbol + bit, symbols.len());
                match self.rule(rule)? {
                    Rule::Sequence { head, mut tail } => {
                        symbols.push(head);
                        while tail.left > 0 {
                            symbols.push(tail.next(&self.bytes)?);
                        }
                    }
                    Rule::Run(child) => symbols.push(child),
                    Rule::Literal => {}
                }
                symbols[start..].iter().for_each(|&symbol| mark(&mut used, symbol));
                rules.push((rule, start..symbols.len()));
                below = (1 << bit) - 1;
            }
            if rules.len() as u64 > most {
                return Ok(None);
            }
        }

        let add =
            |sum: &mut u32, word: &u64| Some(std::mem::replace(sum, *sum + word.count_ones()));
        let before = Vec::from_iter(used.iter().scan(0, add));
        let renumbered = |symbol: Symbol| {
            let word = symbol as usize / 64;
            before[word] + (used[word] & ((1 << (symbol % 64)) - 1)).count_ones()
        };
        symbols.iter_mut().for_each(|symbol| *symbol = renumbered(*symbol));
        let mut draft = Draft::with_capacity(rules.len(), symbols.len());
        draft.literals = self.literals(0, self.layout.sizes.literals)?.to_vec();
        for (rule, place) in rules.into_iter().rev() {
            match symbols[place] {
                [] => {
                    let length = self.length(rule)?;
                    draft.push(Body::Literal(self.literal_offset(rule, length)?), length);
                }
                [child] => push_run(&mut draft, child, self.length(rule)?)?,
                [head, ref tail @ ..] => {
                    let length =
                        draft.push_checked(head, tail.iter().copied()).ok_or(BAD_LENGTH)?;
                    ensure(length <= self.layout.extent.bytes, BAD_LENGTH)?;
                }
            }
        }
        draft.roots = roots.into_iter().map(renumbered).collect();
        Ok(Some(draft))
    }
}
