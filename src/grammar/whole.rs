//! Writes out symbols that a read wants whole. That needs no lengths of their children, and a rule
//! that the same read has met before is copied from there.

use super::expansions::Expansions;
use super::rule::{BAD_LENGTH, Grammar, Rule, Tail};
use super::{FIRST_RULE, Symbol};
use crate::succinct::{Fault, ensure};

/// How many rules a read remembers at most.
const MOST_REMEMBERED: usize = 1 << 15;

/// Copying this many bytes takes one instruction, and so less time than copying fewer.
const WORD: usize = 16;

/// Where in the output a rule has been written.
#[derive(Clone, Copy, Default)]
struct Written {
    rule: Symbol,
    start: u32,
    length: u32,
}

/// A rule that is being written.
struct Open {
    tail: Tail,
    start: usize,
    /// For a run, its length: its one child is then repeated.
    run_length: usize,
}

pub(super) struct WholeSymbols {
    /// By the low bits of the rule's number.
    written: Vec<Written>,
    open: Vec<Open>,
    pub visited: u64,
}

/// Repeats what lies between `start` and `at` up to `end`.
pub(super) fn repeat(out: &mut [u8], start: usize, mut at: usize, end: usize) {
    while at < end {
        let count = (at - start).min(end - at);
        out.copy_within(start..start + count, at);
        at += count;
    }
}

impl WholeSymbols {
    pub fn for_output(length: usize) -> Self {
        let remembered = (length / 4).next_power_of_two().min(MOST_REMEMBERED);
        Self {
            written: vec![Written::default(); remembered],
            open: Vec::with_capacity(32),
            visited: 0,
        }
    }

    /// Writes a symbol's expansion from `at` to `end`, which it must fill exactly. Bytes after those
    /// may be overwritten.
    #[inline(always)]
    pub fn write(
        &mut self,
        (grammar, cached): (&Grammar<'_>, Option<&Expansions>),
        mut symbol: Symbol,
        out: &mut [u8],
        (mut at, end): (usize, usize),
    ) -> Result<(), Fault> {
        let mask = self.written.len() - 1;
        loop {
            ensure(at < end, BAD_LENGTH)?;
            let known = self.written[symbol as usize & mask];
            if symbol < FIRST_RULE {
                out[at] = symbol as u8;
                at += 1;
            } else if known.rule == symbol {
                let (start, length) = (known.start as usize, known.length as usize);
                ensure(length <= end - at, BAD_LENGTH)?;
                match length <= WORD && at + WORD <= out.len() {
                    true => out.copy_within(start..start + WORD, at),
                    false => out.copy_within(start..start + length, at),
                }
                at += length;
            } else if let Some(cached) = cached.filter(|cached| cached.holds(symbol)) {
                let bytes = cached.of(symbol, grammar.length(symbol)?);
                at += copy(bytes.ok_or_else(|| Fault::new(BAD_LENGTH))?, &mut out[at..end])?;
            } else {
                self.visited += 1;
                let (child, tail, run_length) = match grammar.rule(symbol)? {
                    Rule::Sequence { head, tail } => (Some(head), tail, 0),
                    Rule::Run(child) => (Some(child), Tail::empty(symbol), grammar.length(symbol)?),
                    Rule::Literal => (None, Tail::empty(symbol), 0),
                };
                ensure(run_length <= (end - at) as u64, BAD_LENGTH)?;
                self.open.push(Open { tail, start: at, run_length: run_length as usize });
                if let Some(child) = child {
                    symbol = child;
                    continue;
                }
                let length = grammar.length(symbol)?;
                let bytes =
                    grammar.literals(grammar.literal_offset(symbol, length)?.into(), length)?;
                at += copy(bytes, &mut out[at..end])?;
            }
            symbol = loop {
                let Some(Open { tail, start, run_length }) = self.open.last_mut() else {
                    return ensure(at == end, BAD_LENGTH);
                };
                if tail.left > 0 {
                    break tail.next(&grammar.bytes)?;
                }
                if *run_length > 0 {
                    ensure(
                        at - *start < *run_length && *run_length % (at - *start) == 0,
                        BAD_LENGTH,
                    )?;
                    repeat(out, *start, at, *start + *run_length);
                    at = *start + *run_length;
                }
                if let Ok(end) = u32::try_from(at) {
                    let (rule, start) = (tail.rule, *start as u32);
                    self.written[rule as usize & mask] =
                        Written { rule, start, length: end - start };
                }
                self.open.pop();
            };
        }
    }
}

fn copy(bytes: &[u8], room: &mut [u8]) -> Result<usize, Fault> {
    let out = room.get_mut(..bytes.len()).ok_or_else(|| Fault::new(BAD_LENGTH))?;
    out.copy_from_slice(bytes);
    Ok(bytes.len())
}
