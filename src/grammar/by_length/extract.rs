//! Extraction by plain descent, with an explicit stack. Only the left end needs rules' lengths.

use super::rule::{BAD_LENGTH, Grammar, Rule, Tail};
use crate::extent::Sought;
use crate::grammar::Symbol;
use crate::succinct::{Fault, ensure};

/// What is left of a rule that is being written.
enum Rest {
    Tail(Tail),
    /// A run's symbol, its length, and the run's bytes after the present copy.
    Copies(Symbol, u64, u64),
}

impl Grammar<'_> {
    /// Fills `out` with a symbol's expansion from byte `skip`. Returns the number of rules visited.
    pub fn expand(&self, mut symbol: Symbol, mut skip: u64, out: &mut [u8]) -> Result<u64, Fault> {
        // Rules that were written whole, and where. A collision overwrites the slot.
        let mut written = vec![(0, 0..0); (out.len() / 4).clamp(1, 1 << 14)];
        // Each open rule, where its text starts, and whether that is its beginning.
        let mut open = Vec::<(Symbol, usize, bool, Rest)>::new();
        let (slots, mut at, mut visited) = (written.len(), 0, 0);
        while at < out.len() {
            let (known, place) = written[symbol as usize % slots].clone();
            if let Ok(byte) = u8::try_from(symbol) {
                (out[at], at) = (byte, at + 1);
            } else if known == symbol {
                let count = place.len().min(out.len() - at);
                out.copy_within(place.start..place.start + count, at);
                at += count;
            } else {
                visited += 1;
                let (rule, is_whole) = (symbol, skip == 0);
                if let Some(rest) = self.enter(&mut symbol, &mut skip)? {
                    open.push((rule, at, is_whole, rest));
                    continue;
                }
                let length = self.length(rule)?;
                let count = length.saturating_sub(skip).min((out.len() - at) as u64);
                let text =
                    self.literals(u64::from(self.literal_offset(rule, length)?) + skip, count)?;
                out[at..][..text.len()].copy_from_slice(text);
                at += text.len();
            }
            skip = 0;
            while at < out.len() {
                let (rule, from, is_whole, rest) = open.last_mut().ok_or(BAD_LENGTH)?;
                symbol = match rest {
                    Rest::Tail(tail) if tail.left > 0 => tail.next(&self.bytes)?,
                    Rest::Copies(_, period, left @ 1..) if (at - *from) as u64 >= *period => {
                        let span = (at - *from) / *period as usize * *period as usize;
                        let count = (*left).min(span.min(out.len() - at) as u64) as usize;
                        out.copy_within(at - span..at - span + count, at);
                        (at, *left) = (at + count, *left - count as u64);
                        continue;
                    }
                    Rest::Copies(child, period, left @ 1..) => (*left -= *period, *child).1,
                    _ => {
                        if *is_whole {
                            written[*rule as usize % slots] = (*rule, *from..at);
                        }
                        open.pop();
                        continue;
                    }
                };
                break;
            }
        }
        Ok(visited)
    }

    /// Moves to the child that holds byte `skip`, and returns what follows it. None for a literal.
    #[inline(always)]
    fn enter(&self, symbol: &mut Symbol, skip: &mut u64) -> Result<Option<Rest>, Fault> {
        Ok(Some(match self.rule(*symbol)? {
            Rule::Literal => return Ok(None),
            Rule::Sequence { head, mut tail } => {
                *symbol = self.child_at(head, &mut tail, skip)?;
                Rest::Tail(tail)
            }
            Rule::Run(child) => {
                let (length, period) = (self.length(*symbol)?, self.length(child)?);
                ensure(period < length && length % period == 0 && *skip < length, BAD_LENGTH)?;
                let left = length - (*skip / period + 1) * period;
                (*symbol, *skip) = (child, *skip % period);
                Rest::Copies(child, period, left)
            }
        }))
    }

    /// The symbol of a sequence that holds byte `skip`, which becomes the offset in that symbol.
    #[inline(always)]
    pub fn child_at(&self, head: Symbol, tail: &mut Tail, skip: &mut u64) -> Result<Symbol, Fault> {
        let (mut child, skipped) = self.skip(head, tail, Sought::Byte(*skip))?;
        *skip -= skipped.bytes;
        while *skip > 0
            && let Some(rest) = skip.checked_sub(self.length(child)?)
        {
            (*skip, child) = (rest, tail.next(&self.bytes)?);
        }
        Ok(child)
    }
}
