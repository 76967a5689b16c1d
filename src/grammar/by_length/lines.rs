//! Converts between byte positions and newline counts, by descending the grammar.

use std::ops::Range;

use super::layout::UNCOUNTED_LENGTH;
use super::rule::{BAD_LENGTH, Grammar, Rule};
use crate::extent::{Extent, MISCOUNTED, Sought};
use crate::grammar::{FIRST_RULE, MAX_LITERAL, Symbol};
use crate::succinct::{Fault, ensure};

impl Grammar<'_> {
    /// The extents of the text before and after the short rule or literal that holds `target`.
    pub fn marks_around(&self, target: Sought) -> Result<Range<Extent>, Fault> {
        let (mut symbol, mut before) = (self.start()?, Extent::default());
        while symbol >= self.layout.first_counted {
            let left = target.after(before);
            let (child, skipped) = match self.rule(symbol)? {
                Rule::Literal => break,
                Rule::Run(child) => {
                    let period = self.extent(child)?;
                    let count =
                        left.number().checked_div(left.count_in(period)).ok_or(MISCOUNTED)?;
                    ensure(count < self.length(symbol)? / period.bytes, MISCOUNTED)?;
                    (child, period.times(count))
                }
                Rule::Sequence { head, mut tail } => {
                    let (mut child, mut skipped) = self.skip(head, &mut tail, left)?;
                    loop {
                        let through = skipped + self.extent(child)?;
                        if left.count_in(through) > left.number() {
                            break (child, skipped);
                        }
                        (child, skipped) = (tail.next(&self.bytes)?, through);
                    }
                }
            };
            (symbol, before) = (child, before + skipped);
        }
        let (own, whole) = (self.extent(symbol)?, self.layout.extent);
        let end = before + own;
        let fits = own.bytes <= MAX_LITERAL && end.bytes <= whole.bytes;
        let holds = end.newlines <= whole.newlines && target.count_in(end) > target.number();
        ensure(fits && holds, MISCOUNTED).map(|()| before..end)
    }

    fn extent(&self, symbol: Symbol) -> Result<Extent, Fault> {
        if symbol < FIRST_RULE {
            return Ok(Extent { bytes: 1, newlines: u64::from(symbol == Symbol::from(b'\n')) });
        }
        let bytes = self.length(symbol)?;
        if symbol < self.layout.first_counted {
            let mut short = [0; UNCOUNTED_LENGTH as usize];
            let text = short.get_mut(..bytes as usize).ok_or(BAD_LENGTH)?;
            return self.expand(symbol, 0, text).map(|_| Extent::of(text));
        }
        let newlines = self.stored_newlines(symbol)?;
        ensure(newlines <= bytes, MISCOUNTED).map(|()| Extent { bytes, newlines })
    }
}
