//! Extraction by descending the stored grammar, with an explicit stack.
//!
//! Only the symbols at the two ends of a range are descended by their lengths. Those between are
//! wanted [whole](super::whole).

use super::expansions::Expansions;
use super::rule::{BAD_LENGTH, Grammar, Rule, Tail, Unit};
use super::whole::{WholeSymbols, repeat};
use super::{FIRST_RULE, Symbol};
use crate::succinct::{Fault, ensure};

/// A symbol's expansion from byte `skip` on.
#[derive(Clone, Copy)]
struct Target {
    symbol: Symbol,
    length: u64,
    skip: u64,
}

/// What to do once the current symbol is written.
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

struct Descent<'a> {
    grammar: &'a Grammar<'a>,
    cached: Option<&'a Expansions>,
    out: &'a mut [u8],
    written: usize,
    pending: Vec<Pending>,
    whole: WholeSymbols,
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
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("popcnt") {
            #[allow(unsafe_code)]
            // SAFETY: the CPU has just reported the one feature that the function needs.
            return unsafe { self.expand_with_popcnt(symbol, skip, out, cached) };
        }
        self.expand_portably(symbol, skip, out, cached)
    }

    /// The same code, compiled with the instruction that select spends its time in.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "popcnt")]
    fn expand_with_popcnt(
        &self,
        symbol: Symbol,
        skip: u64,
        out: &mut [u8],
        cached: Option<&Expansions>,
    ) -> Result<u64, Fault> {
        self.expand_portably(symbol, skip, out, cached)
    }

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
        let (pending, whole) = (Vec::with_capacity(16), WholeSymbols::for_output(out.len()));
        let mut descent = Descent { grammar: self, cached, out, written: 0, pending, whole };
        let (mut next, mut visited) = (Some(Target { symbol, length, skip }), 0);
        while descent.written < descent.out.len() {
            next = match next {
                Some(target) => {
                    visited += 1;
                    descent.enter(target)?
                }
                None => descent.resume()?,
            };
        }
        Ok(visited + descent.whole.visited)
    }
}

impl Descent<'_> {
    fn room(&self) -> u64 {
        (self.out.len() - self.written) as u64
    }

    fn write(&mut self, bytes: &[u8]) {
        self.out[self.written..][..bytes.len()].copy_from_slice(bytes);
        self.written += bytes.len();
    }

    /// Writes a symbol, or returns the child to begin with.
    #[inline(always)]
    fn enter(&mut self, Target { symbol, length, skip }: Target) -> Result<Option<Target>, Fault> {
        if symbol < FIRST_RULE {
            self.out[self.written] = symbol as u8;
            self.written += 1;
            return Ok(None);
        }
        let wanted = (length - skip).min(self.room());
        if let Some(bytes) = self.cached.and_then(|cached| cached.of(symbol, length)) {
            self.write(&bytes[skip as usize..][..wanted as usize]);
            return Ok(None);
        }
        if wanted == length {
            let place = (self.written, self.written + length as usize);
            self.written = place.1;
            return self
                .whole
                .write((self.grammar, self.cached), symbol, self.out, place)
                .map(|()| None);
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
                    let end = self.written + wanted as usize;
                    self.pending.push(Pending::Repeat { period: period as usize, end });
                }
                if phase > 0 && wanted > period - phase {
                    self.pending.push(Pending::Symbol(whole));
                }
                Ok(Some(Target { skip: phase, ..whole }))
            }
            Rule::Literal => {
                let offset = u64::from(self.grammar.literal_offset(symbol, length)?);
                self.write(self.grammar.literals(offset + skip, wanted)?);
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
            symbol = tail.next(&self.grammar.bytes)?;
        }
        loop {
            let child_length = self.grammar.length(symbol)?;
            if skip < child_length {
                self.postpone(tail, length, child_length)?;
                return Ok(Target { symbol, length: child_length, skip });
            }
            (length, skip) = (length - child_length, skip - child_length);
            symbol = tail.next(&self.grammar.bytes)?;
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
                let symbol = tail.next(&self.grammar.bytes)?;
                let child_length = self.grammar.length(symbol)?;
                self.postpone(tail, length, child_length)?;
                Ok(Some(Target { symbol, length: child_length, skip: 0 }))
            }
            Pending::Symbol(target) => Ok(Some(target)),
            Pending::Repeat { period, end } => {
                repeat(self.out, self.written - period, self.written, end);
                self.written = end;
                Ok(None)
            }
        }
    }
}
