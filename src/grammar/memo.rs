//! Expands one document after another, and remembers the rules that it has met.
//!
//! The versions of a file share nearly all their rules, so each costs about its edits and a few
//! copies. Unlike flattening, this reads nothing of the grammar's other files.

use foldhash::HashMap;

use super::rule::{BAD_LENGTH, Grammar, Rule, Tail, Unit};
use super::{FIRST_RULE, Symbol};
use crate::succinct::{Fault, ensure};

/// Rules up to this long are remembered as text, and longer ones as their symbols.
const SHORT_RULE: u64 = 512;

/// Past this, it starts afresh with the next document.
const MOST_MEMORY: usize = 32 << 20;

#[derive(Clone, Copy)]
enum Memoized {
    /// A place in the text or among the symbols, and a count.
    Text(u32, u32),
    Symbols(u32, u32),
    /// A long run or literal, of this length, which descent fills as fast.
    Other(u64),
}

/// It must always be given the same grammar.
#[derive(Default)]
pub(crate) struct RuleMemo {
    known: HashMap<Symbol, Memoized>,
    text: Vec<u8>,
    symbols: Vec<Symbol>,
}

impl Grammar<'_> {
    /// The start symbol, or the one of its symbols, that expands to just this range.
    /// Also returns the symbols after it.
    pub(super) fn symbol_of(
        &self,
        mut offset: u64,
        length: u64,
    ) -> Result<Option<(Symbol, Tail)>, Fault> {
        let start = self.start()?;
        if length == self.layout.extent.bytes || start < FIRST_RULE {
            return Ok(Some((start, Tail::empty(start))));
        }
        let Rule::Sequence { head: mut symbol, mut tail } = self.rule(start)? else {
            return Ok(None);
        };
        if let Some(skipped) = self.skip_by_samples(&mut tail, Unit::Bytes, offset)? {
            (offset, symbol) = (offset - skipped.bytes, tail.next(&self.tables)?);
        }
        while let Some(rest) = offset.checked_sub(self.length(symbol)?) {
            (offset, symbol) = (rest, tail.next(&self.tables)?);
        }
        Ok((offset == 0 && self.length(symbol)? == length).then_some((symbol, tail)))
    }
}

impl RuleMemo {
    /// Fills `out` with the text from `offset`, which the caller has checked to be in range. It must
    /// have under 2^30 bytes. False, with nothing done, unless that is a whole document.
    pub fn extract(
        &mut self,
        grammar: &Grammar<'_>,
        offset: u64,
        mut out: &mut [u8],
    ) -> Result<bool, Fault> {
        let Some((root, _)) = grammar.symbol_of(offset, out.len() as u64)? else {
            return Ok(false);
        };
        if self.text.len() + 4 * self.symbols.len() + 32 * self.known.len() > MOST_MEMORY {
            *self = Self::default();
        }
        self.symbols.push(root);
        let mut open = Vec::from_iter(Some(self.symbols.len() - 1..self.symbols.len()));
        while let Some(places) = open.last_mut() {
            let Some(symbol) = places.next().map(|place| self.symbols[place]) else {
                open.pop();
                continue;
            };
            let mut take =
                |length| out.split_off_mut(..length).ok_or_else(|| Fault::new(BAD_LENGTH));
            if let Ok(byte) = u8::try_from(symbol) {
                take(1)?[0] = byte;
                continue;
            }
            match self.look_up(grammar, symbol)? {
                Memoized::Text(start, count) => take(count as usize)?
                    .copy_from_slice(&self.text[start as usize..][..count as usize]),
                Memoized::Symbols(start, count) => {
                    open.push(start as usize..(start + count) as usize)
                }
                Memoized::Other(length) => {
                    _ = grammar.expand(symbol, 0, take(length as usize)?, None)?
                }
            }
        }
        ensure(out.is_empty(), BAD_LENGTH).map(|()| true)
    }

    fn look_up(&mut self, grammar: &Grammar<'_>, rule: Symbol) -> Result<Memoized, Fault> {
        if let Some(&known) = self.known.get(&rule) {
            return Ok(known);
        }
        let length = grammar.length(rule)?;
        if length <= SHORT_RULE {
            let start = self.text.len();
            self.append_new(grammar, rule, (start + length as usize, 0))?;
            ensure(self.text.len() == start + length as usize, BAD_LENGTH)?;
            return Ok(Memoized::Text(start as u32, length as u32));
        }
        let known = match grammar.rule(rule)? {
            Rule::Sequence { head, mut tail } => {
                let start = self.symbols.len();
                ensure(start as u64 + tail.left < u32::MAX.into(), BAD_LENGTH)?;
                self.symbols.push(head);
                while tail.left > 0 {
                    self.symbols.push(tail.next(&grammar.tables)?);
                }
                Memoized::Symbols(start as u32, (self.symbols.len() - start) as u32)
            }
            Rule::Run(_) | Rule::Literal => Memoized::Other(length),
        };
        self.known.insert(rule, known);
        Ok(known)
    }

    /// Adds a short rule to the text, which must not pass `end`, so many rules deep in another.
    fn append_new(
        &mut self,
        grammar: &Grammar<'_>,
        rule: Symbol,
        (end, depth): (usize, u64),
    ) -> Result<(), Fault> {
        ensure(depth < SHORT_RULE, BAD_LENGTH)?;
        let start = self.text.len();
        match grammar.rule(rule)? {
            Rule::Sequence { head, mut tail } => {
                self.append(grammar, head, (end, depth + 1))?;
                while tail.left > 0 {
                    self.append(grammar, tail.next(&grammar.tables)?, (end, depth + 1))?;
                }
            }
            Rule::Run(_) | Rule::Literal => {
                let length = grammar.length(rule)?;
                ensure(length <= (end - start) as u64, BAD_LENGTH)?;
                self.text.resize(start + length as usize, 0);
                grammar.expand(rule, 0, &mut self.text[start..], None)?;
            }
        }
        self.known.insert(rule, Memoized::Text(start as u32, (self.text.len() - start) as u32));
        Ok(())
    }

    #[inline]
    fn append(
        &mut self,
        grammar: &Grammar<'_>,
        symbol: Symbol,
        within: (usize, u64),
    ) -> Result<(), Fault> {
        match u8::try_from(symbol).map_err(|_| self.known.get(&symbol)) {
            Ok(byte) => self.text.push(byte),
            Err(Some(&Memoized::Text(start, count))) => {
                self.text.extend_from_within(start as usize..(start + count) as usize)
            }
            Err(_) => self.append_new(grammar, symbol, within)?,
        }
        ensure(self.text.len() <= within.0, BAD_LENGTH)
    }
}
