//! Writes out the symbols that a read wants whole, which needs no lengths of their children.
//!
//! Following one rule at a time makes the CPU wait for each select in turn. So the rules are first
//! *discovered*, a level at a time and each only once, in loops whose steps do not depend on each
//! other. That gives a small grammar in plain arrays, which is then written out.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::expansions::Expansions;
use super::rule::{BAD_LENGTH, Grammar, Tail};
use super::{FIRST_RULE, Symbol};
use crate::succinct::{Fault, Words, ensure};

/// Copying this many bytes takes one instruction, and so less time than copying fewer.
const WORD: usize = 16;

/// Reading this many symbols of every tail is quicker than stopping at the end of a short one.
const GROUP: usize = 4;

/// The text is written after one copy of each byte, so that a byte is copied as a rule is.
const ORIGIN: usize = FIRST_RULE as usize;

/// One stretch of a read.
pub(super) enum Stretch<'a> {
    /// The next so many of the whole symbols, which must come to `length` bytes.
    Whole {
        count: usize,
        length: usize,
    },
    Bytes(&'a [u8]),
    /// The last `period` bytes, over and over for `length` more.
    Repeat {
        period: usize,
        length: usize,
    },
}

/// Where a node has been written. Its length is 0 until then.
#[derive(Clone, Copy, Default)]
struct Written {
    start: u32,
    length: u32,
}

/// A node that is being written.
struct Open {
    node: u32,
    start: u32,
    /// What is left of its parent's edges.
    rest: Range<u32>,
}

/// The rules that one read needs. Node `n` is byte `n`, or from 256 up a rule. A literal, or a rule
/// that is cached, has a byte 0 as its only child, in place of what it stands for.
pub(super) struct Subgrammar {
    symbols: Vec<Symbol>,
    /// The whole symbols of the read, and then the children of each node in turn, as nodes.
    edges: Vec<u32>,
    /// Where each node's children start, and the last one's end.
    edge_starts: Vec<u32>,
}

impl Subgrammar {
    /// `wanted` are symbols that come to at most `length` bytes.
    #[inline(always)]
    pub fn discover<W: Words>(
        grammar: &Grammar<'_, W>,
        cached: Option<&Expansions>,
        wanted: Vec<Symbol>,
        length: usize,
    ) -> Result<Self, Fault> {
        let mut found = Self {
            symbols: (0..FIRST_RULE).collect(),
            edge_starts: vec![wanted.len() as u32; ORIGIN + 1],
            edges: wanted,
        };
        // A node for each slot. Rules that share one are discovered twice, which only takes time.
        let slots = length.next_power_of_two().clamp(64, 1 << 16);
        let mut recent = Vec::from_iter(0..FIRST_RULE);
        recent.resize(ORIGIN + slots, 0);
        let (mut numbered, mut tails) = (0, Vec::new());
        // On copies, which the compiler can keep in registers.
        let grammar = &grammar.reading(grammar.tables);
        while numbered < found.edges.len() {
            let first = found.symbols.len();
            found.number_edges(std::mem::replace(&mut numbered, found.edges.len()), &mut recent);
            let Self { symbols, edges, edge_starts } = &mut found;
            let (rules, mut end) = (&symbols[first..], numbered as u64);
            tails.clear();
            tails.resize(rules.len(), Tail::empty(0));
            for (tail, &rule) in tails.iter_mut().zip(rules) {
                if !cached.is_some_and(|cached| cached.holds(rule)) {
                    *tail = grammar.tail_of(rule)?;
                }
            }
            for tail in &tails {
                end = end.saturating_add(tail.left + 1);
                edge_starts.push(end as u32);
            }
            // A tree of rules has fewer edges than twice its bytes, and a leaf here has one more.
            ensure(end <= 3 * length as u64, BAD_LENGTH)?;
            edges.resize(end as usize + GROUP, 0);
            let (edges_so_far, starts) = (&mut edges[..], &edge_starts[first..]);
            for (tail, &start) in tails.iter().zip(starts) {
                for done in (0..tail.left).step_by(GROUP) {
                    let group = tail.peek::<GROUP>(&grammar.tables, done)?;
                    edges_so_far[start as usize + 1 + done as usize..][..GROUP]
                        .copy_from_slice(&group);
                }
            }
            for (tail, &start) in tails.iter().zip(starts) {
                let head = if tail.rule == 0 { 0 } else { grammar.head(tail.rule)? };
                edges_so_far[start as usize] = if head == tail.rule { 0 } else { head };
            }
            edges.truncate(end as usize);
        }
        Ok(found)
    }

    /// Turns the edges from `first` on from symbols into nodes, and adds the nodes that are new.
    #[inline(always)]
    fn number_edges(&mut self, first: usize, recent: &mut [u32]) {
        let (mut count, slot_mask) = (self.symbols.len(), recent.len() - ORIGIN - 1);
        self.symbols.resize(count + self.edges.len() - first, 0);
        let symbols = &mut self.symbols[..];
        for edge in &mut self.edges[first..] {
            let symbol = *edge as usize;
            let slot = select_unpredictable(symbol < ORIGIN, symbol, ORIGIN + (symbol & slot_mask));
            let is_known = symbols[recent[slot] as usize] == *edge;
            symbols[count] = *edge;
            *edge = select_unpredictable(is_known, recent[slot], count as u32);
            recent[slot] = *edge;
            count += usize::from(!is_known);
        }
        self.symbols.truncate(count);
    }

    pub fn rule_count(&self) -> u64 {
        (self.symbols.len() - ORIGIN) as u64
    }

    /// Fills `out` with the stretches, whose lengths must add up to its own.
    #[inline(always)]
    pub fn write<W: Words>(
        &self,
        grammar: &Grammar<'_, W>,
        cached: Option<&Expansions>,
        stretches: &[Stretch<'_>],
        out: &mut [u8],
    ) -> Result<(), Fault> {
        let mut text = Vec::from_iter(0..=u8::MAX);
        text.resize(ORIGIN + out.len() + WORD, 0);
        let mut written = Vec::from_iter((0..FIRST_RULE).map(|start| Written { start, length: 1 }));
        written.resize(self.symbols.len(), Written::default());
        let mut writer = Writer { nodes: self, grammar, cached, text, written, open: Vec::new() };
        let (mut at, mut edge) = (ORIGIN, 0);
        for stretch in stretches {
            at += match *stretch {
                Stretch::Whole { count, length } => {
                    edge += count as u32;
                    writer.write_edges(edge - count as u32..edge, at..at + length)?;
                    length
                }
                Stretch::Bytes(bytes) => copy(bytes, &mut writer.text[at..])?,
                Stretch::Repeat { period, length } => {
                    repeat(&mut writer.text, at - period, at, at + length);
                    length
                }
            };
        }
        out.copy_from_slice(&writer.text[ORIGIN..at]);
        Ok(())
    }
}

struct Writer<'a, W> {
    nodes: &'a Subgrammar,
    grammar: &'a Grammar<'a, W>,
    cached: Option<&'a Expansions>,
    text: Vec<u8>,
    written: Vec<Written>,
    open: Vec<Open>,
}

impl<W: Words> Writer<'_, W> {
    /// Writes the nodes of these edges, which must fill `place` exactly.
    #[inline(always)]
    fn write_edges(&mut self, mut rest: Range<u32>, place: Range<usize>) -> Result<(), Fault> {
        let (Range { start: mut at, end }, Subgrammar { symbols, edges, edge_starts }) =
            (place, self.nodes);
        let (edges, edge_starts) = (&edges[..], &edge_starts[..]);
        let children = |node: u32| edge_starts[node as usize]..edge_starts[node as usize + 1];
        loop {
            while let Some(edge) = rest.next() {
                let node = edges[edge as usize];
                let Written { start, length } = self.written[node as usize];
                let (start, length) = (start as usize, length as usize);
                if length == 0 {
                    if let Some(bytes) =
                        self.cached.and_then(|cached| cached.of(symbols[node as usize]))
                    {
                        at += copy(bytes, &mut self.text[at..end])?;
                        continue;
                    }
                    // Only rules that go in a circle can be nested deeper than their text is long.
                    ensure(self.open.len() < end, BAD_LENGTH)?;
                    let rest = std::mem::replace(&mut rest, children(node));
                    self.open.push(Open { node, start: at as u32, rest });
                    continue;
                }
                ensure(length <= end - at, BAD_LENGTH)?;
                match length <= WORD {
                    true => self.text.copy_within(start..start + WORD, at),
                    false => self.text.copy_within(start..start + length, at),
                }
                at += length;
            }
            let Some(Open { node, start, rest: outer }) = self.open.pop() else {
                return ensure(at == end, BAD_LENGTH);
            };
            if children(node).len() < 2 {
                at = self.finish_run_or_literal(node, start as usize..at, end)?;
            }
            self.written[node as usize] = Written { start, length: at as u32 - start };
            rest = outer;
        }
    }

    /// `done` is its only child. Returns where the node ends.
    #[inline(never)]
    fn finish_run_or_literal(
        &mut self,
        node: u32,
        done: Range<usize>,
        end: usize,
    ) -> Result<usize, Fault> {
        let rule = self.nodes.symbols[node as usize];
        let length = self.grammar.length(rule)?;
        ensure(length <= (end - done.start) as u64, BAD_LENGTH)?;
        if self.grammar.head(rule)? == rule {
            let bytes =
                self.grammar.literals(self.grammar.literal_offset(rule, length)?.into(), length)?;
            return Ok(done.start + copy(bytes, &mut self.text[done.start..])?);
        }
        let length = length as usize;
        ensure(done.len() < length && length.is_multiple_of(done.len()), BAD_LENGTH)?;
        repeat(&mut self.text, done.start, done.end, done.start + length);
        Ok(done.start + length)
    }
}

/// Repeats what lies between `start` and `at` up to `end`.
fn repeat(text: &mut [u8], start: usize, mut at: usize, end: usize) {
    while at < end {
        let count = (at - start).min(end - at);
        text.copy_within(start..start + count, at);
        at += count;
    }
}

fn copy(bytes: &[u8], room: &mut [u8]) -> Result<usize, Fault> {
    let out = room.get_mut(..bytes.len()).ok_or_else(|| Fault::new(BAD_LENGTH))?;
    out.copy_from_slice(bytes);
    Ok(bytes.len())
}
