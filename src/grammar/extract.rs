//! Extraction by descending the stored grammar, with an explicit stack.
//!
//! Only the symbols at the two ends of a range are descended by their lengths. Those between are
//! wanted [whole](super::whole).

use super::Symbol;
use super::expansions::Expansions;
use super::rule::{BAD_LENGTH, Grammar, Rule, Tail, Unit};
use super::whole::{Stretch, Subgrammar};
#[cfg(target_arch = "x86_64")]
use crate::succinct::WithBitInstructions;
use crate::succinct::{Fault, Words, ensure};

/// A longer read is made in parts, which bounds the memory that it takes.
const LONGEST_PART: usize = 1 << 20;

/// A symbol's expansion from byte `skip` on.
#[derive(Clone, Copy)]
struct Target {
    symbol: Symbol,
    length: u64,
    skip: u64,
}

/// What to do once the current symbol is listed.
enum Pending {
    /// Go on with a tail, which must expand to `length` bytes.
    Tail {
        tail: Tail,
        length: u64,
    },
    Symbol(Target),
    /// Repeat the last `period` bytes until the output reaches `end`.
    Repeat {
        period: usize,
        end: usize,
    },
}

/// Lists the stretches of a range.
struct Descent<'a, W> {
    grammar: &'a Grammar<'a, W>,
    cached: Option<&'a Expansions>,
    /// The length of the range, and how much of it is listed.
    wanted: usize,
    listed: usize,
    pending: Vec<Pending>,
    stretches: Vec<Stretch<'a>>,
    whole: Vec<Symbol>,
}

impl Grammar<'_> {
    /// Fills `out` with the text from `offset`, which the caller has checked to be in range.
    /// Returns the number of symbols visited.
    pub fn extract(
        &self,
        offset: u64,
        out: &mut [u8],
        cached: Option<&Expansions>,
    ) -> Result<u64, Fault> {
        self.expand(self.start()?, offset, out, cached)
    }

    /// Fills `out` with a symbol's expansion from byte `skip`.
    pub(super) fn expand(
        &self,
        symbol: Symbol,
        skip: u64,
        out: &mut [u8],
        cached: Option<&Expansions>,
    ) -> Result<u64, Fault> {
        let mut visited = 0;
        for (skip, out) in (skip..).step_by(LONGEST_PART).zip(out.chunks_mut(LONGEST_PART)) {
            visited += self.expand_part(symbol, skip, out, cached)?;
        }
        Ok(visited)
    }

    fn expand_part(
        &self,
        symbol: Symbol,
        skip: u64,
        out: &mut [u8],
        cached: Option<&Expansions>,
    ) -> Result<u64, Fault> {
        let Some(tables) = self.bytes.passed(self.layout.literals) else {
            return self.expand_portably(symbol, skip, out, cached);
        };
        #[cfg(target_arch = "x86_64")]
        if let Some(tables) = WithBitInstructions::new(tables) {
            #[allow(unsafe_code)]
            // SAFETY: the tables have that type only if the CPU has the features that the function needs.
            return unsafe {
                self.reading(tables).expand_with_bit_instructions(symbol, skip, out, cached)
            };
        }
        self.reading(tables).expand_portably(symbol, skip, out, cached)
    }
}

#[cfg(target_arch = "x86_64")]
impl Grammar<'_, WithBitInstructions<'_>> {
    /// The same code, compiled with the instructions that select spends its time in.
    #[target_feature(enable = "popcnt,bmi1,bmi2,lzcnt")]
    fn expand_with_bit_instructions(
        &self,
        symbol: Symbol,
        skip: u64,
        out: &mut [u8],
        cached: Option<&Expansions>,
    ) -> Result<u64, Fault> {
        self.expand_portably(symbol, skip, out, cached)
    }
}

impl<W: Words> Grammar<'_, W> {
    #[inline(always)]
    pub(super) fn expand_portably(
        &self,
        symbol: Symbol,
        skip: u64,
        out: &mut [u8],
        cached: Option<&Expansions>,
    ) -> Result<u64, Fault> {
        let length = self.length(symbol)?;
        ensure(skip <= length && out.len() as u64 <= length - skip, BAD_LENGTH)?;
        let mut descent = Descent {
            grammar: self,
            cached,
            wanted: out.len(),
            listed: 0,
            pending: Vec::with_capacity(16),
            stretches: Vec::with_capacity(4),
            whole: Vec::with_capacity(2 * out.len().min(4096)),
        };
        let (mut next, mut visited) = (Some(Target { symbol, length, skip }), 0);
        while descent.listed < descent.wanted {
            next = match next {
                Some(target) => {
                    visited += 1;
                    descent.enter(target)?
                }
                None => descent.resume()?,
            };
        }
        let rules = Subgrammar::discover(self, cached, descent.whole, out.len())?;
        rules.write(self, cached, &descent.stretches, out)?;
        Ok(visited + rules.rule_count())
    }
}

impl<'a, W: Words> Descent<'a, W> {
    fn room(&self) -> u64 {
        (self.wanted - self.listed) as u64
    }

    fn list_bytes(&mut self, bytes: &'a [u8]) {
        self.stretches.push(Stretch::Bytes(bytes));
        self.listed += bytes.len();
    }

    #[inline(always)]
    fn list_whole(&mut self, symbol: Symbol, bytes: usize) {
        match self.stretches.last_mut() {
            Some(Stretch::Whole { count, length }) => {
                (*count, *length) = (*count + 1, *length + bytes)
            }
            _ => self.stretches.push(Stretch::Whole { count: 1, length: bytes }),
        }
        self.whole.push(symbol);
        self.listed += bytes;
    }

    /// Lists a symbol, or returns the child to begin with.
    #[inline(always)]
    fn enter(&mut self, Target { symbol, length, skip }: Target) -> Result<Option<Target>, Fault> {
        let wanted = (length - skip).min(self.room());
        if wanted == length {
            self.list_whole(symbol, length as usize);
            return Ok(None);
        }
        if let Some(bytes) = self.cached.and_then(|cached| cached.of(symbol)) {
            let part = bytes.get(skip as usize..(skip + wanted) as usize);
            self.list_bytes(part.ok_or_else(|| Fault::new(BAD_LENGTH))?);
            return Ok(None);
        }
        match self.grammar.rule(symbol)? {
            Rule::Sequence { head, tail } => {
                self.enter_sequence(head, tail, length, skip).map(Some)
            }
            Rule::Run(child) => {
                let period = self.grammar.length(child)?;
                ensure(period < length && length % period == 0, BAD_LENGTH)?;
                let whole = Target { symbol: child, length: period, skip: 0 };
                let phase = skip % period;
                if wanted > period {
                    let end = self.listed + wanted as usize;
                    self.pending.push(Pending::Repeat { period: period as usize, end });
                }
                if phase > 0 && wanted > period - phase {
                    self.pending.push(Pending::Symbol(whole));
                }
                Ok(Some(Target { skip: phase, ..whole }))
            }
            Rule::Literal => {
                let offset = u64::from(self.grammar.literal_offset(symbol, length)?);
                self.list_bytes(self.grammar.literals(offset + skip, wanted)?);
                Ok(None)
            }
        }
    }

    #[inline(always)]
    fn enter_sequence(
        &mut self,
        mut symbol: Symbol,
        mut tail: Tail,
        mut length: u64,
        mut skip: u64,
    ) -> Result<Target, Fault> {
        if skip > 0
            && let Some(skipped) = self.grammar.skip_by_samples(&mut tail, Unit::Bytes, skip)?
        {
            (length, skip) = (length - skipped.bytes, skip - skipped.bytes);
            symbol = tail.next(&self.grammar.tables)?;
        }
        loop {
            let child_length = self.grammar.length(symbol)?;
            if skip < child_length {
                self.postpone(tail, length, child_length)?;
                return Ok(Target { symbol, length: child_length, skip });
            }
            (length, skip) = (length - child_length, skip - child_length);
            symbol = tail.next(&self.grammar.tables)?;
        }
    }

    /// Leaves `tail` for after a child, where the two together must come to `length` bytes.
    #[inline(always)]
    fn postpone(&mut self, tail: Tail, length: u64, child_length: u64) -> Result<(), Fault> {
        if tail.left == 0 {
            return ensure(child_length == length, BAD_LENGTH);
        }
        ensure(child_length < length, BAD_LENGTH)?;
        self.pending.push(Pending::Tail { tail, length: length - child_length });
        Ok(())
    }

    #[inline(always)]
    fn resume(&mut self) -> Result<Option<Target>, Fault> {
        match self.pending.pop().ok_or_else(|| Fault::new(BAD_LENGTH))? {
            Pending::Tail { mut tail, length } => {
                let symbol = tail.next(&self.grammar.tables)?;
                let child_length = self.grammar.length(symbol)?;
                self.postpone(tail, length, child_length)?;
                Ok(Some(Target { symbol, length: child_length, skip: 0 }))
            }
            Pending::Symbol(target) => Ok(Some(target)),
            Pending::Repeat { period, end } => {
                self.stretches.push(Stretch::Repeat { period, length: end - self.listed });
                self.listed = end;
                Ok(None)
            }
        }
    }
}
