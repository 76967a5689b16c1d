//! Reads the rules of some documents back into a draft, for work that visits each rule once.
//!
//! A rule is known only by the references to it, which come later. So a first pass collects those,
//! and a second closes each rule where its text ends. Rules nest, so children come first.

use std::cmp::Reverse;
use std::hint::select_unpredictable;
use std::ops::Range;

use foldhash::HashMap;

use super::cache::Lookup;
use super::classes::MAX_WORD;
use super::layout::{BAD_CODE, BAD_POSITION, Cursor, Row, Source};
use super::read::{Descent, Job};
use crate::grammar::{BAD_PLACE, Body, Draft, MAX_LITERAL, Symbol};
use crate::succinct::code_block::BLOCK_BITS;
use crate::succinct::{Fault, ensure, prefetch};

const BAD_RULE: &str = "a reference is not to a whole rule before it";

/// An item is either this bit with the index of a [`Rule`], or a word: its symbol, shifted above
/// `LENGTH_BITS` bits that hold its length less one.
const RULE: u32 = 1 << 31;
const LENGTH_BITS: u32 = MAX_WORD.ilog2();

/// Items of look-ahead for prefetching. Too few hide no latency; too many are evicted before use.
const PREFETCH_DISTANCE: usize = 24;

/// The rules of one start that are searched as a list. Further ones, which are rare, are hashed.
const LONGEST_WALK: usize = 8;

const NONE: u32 = u32::MAX;
/// In place of the next rule, for a code that is no reference.
const LEAF: u32 = NONE - 1;

/// A draft's literals have 32-bit offsets, and one block may pass the limit.
const MOST_LITERALS: u64 = (1 << 32) - (1 << 20);

#[derive(Clone, Copy)]
struct Rule {
    /// 0 for a start that has no rule yet.
    length: u64,
    /// Another rule of the same start. It is the rule itself if that start is not being decoded.
    next: u32,
    /// `NONE` until it is closed.
    symbol: Symbol,
}

#[derive(Default)]
struct Decoder {
    draft: Draft,
    most_literals: u64,
    items: Vec<u32>,
    rules: Vec<Rule>,
    /// For each block, the index in `rules` of its first start's rule, and its number of starts.
    blocks: Vec<(u32, u32)>,
    /// For each start that was met, its place among the items and its rule.
    starts: Vec<(u32, u32)>,
    /// The codes that have no item yet, with their places. Batching them overlaps the cache misses.
    texts: Vec<(u32, u64, u64)>,
    references: Vec<(u32, u32, u64)>,
    /// By offset in the dictionary, the item of the word there plus 1.
    words: Vec<u32>,
    /// The rules that are not found by walking a start's list, keyed by start and length.
    far: HashMap<(u32, u64), u32>,
    /// Rules that are spelled in other documents become literals, which these jobs fill in.
    jobs: Vec<Job>,
}

fn word_length(item: u32) -> u64 {
    u64::from(item) % MAX_WORD as u64 + 1
}

impl Decoder {
    fn add_rule(&mut self, length: u64, next: u32, symbol: Symbol) -> u32 {
        self.rules.push(Rule { length, next, symbol });
        self.rules.len() as u32 - 1
    }

    fn symbol_of(&mut self, body: Body<'_>, first_byte: u8, length: u64) -> Symbol {
        if length == 1 { first_byte.into() } else { self.draft.push(body, length) }
    }

    /// The item of a word that is new, or of a literal.
    fn add_text(&mut self, row: &Row<'_>, offset: u64, length: u64) -> Result<u32, Fault> {
        let (text, literals) = (row.bytes.slice(offset, length)?, &mut self.draft.literals);
        let from = offset.checked_sub(row.layout.literals).unwrap_or_else(|| {
            literals.extend_from_slice(text);
            literals.len() as u64 - length
        });
        let symbol = self.symbol_of(Body::Literal(from as u32), text[0], length);
        if offset >= self.words.len() as u64 || symbol >= RULE >> LENGTH_BITS {
            return Ok(RULE | self.add_rule(length, LEAF, symbol));
        }
        self.words[offset as usize] = (symbol << LENGTH_BITS) + length as u32;
        Ok(self.words[offset as usize] - 1)
    }

    fn add_outside(&mut self, start: u32, length: u64) -> u32 {
        let (from, draft) = (self.draft.literals.len() as u64, &mut self.draft);
        if let Some(&known) = self.far.get(&(start, length)) {
            return known;
        }
        // Allocate at most one byte past the limit, which is enough to make `decode` give up.
        let to = (from + length).min(self.most_literals.max(from) + 1);
        draft.literals.resize(to as usize, 0);
        self.jobs.push(Job { start, from: from as u32, to: to as u32 });
        let piece = |at: u64| draft.push(Body::Literal(at as u32), MAX_LITERAL.min(to - at));
        let pieces = Vec::from_iter((from..to).step_by(MAX_LITERAL as usize).map(piece));
        let symbol = draft.join(&pieces);
        let rule = self.add_rule(length, NONE, symbol);
        *self.far.entry((start, length)).or_insert(rule)
    }

    /// Finds or adds the rule with this start and length. `number` is the start's first rule.
    #[inline(always)]
    fn rule_of(&mut self, mut number: usize, start: u32, length: u64) -> u32 {
        for _ in 0..LONGEST_WALK {
            let rule = &mut self.rules[number];
            rule.length = select_unpredictable(rule.length == 0, length, rule.length);
            if rule.length == length {
                return number as u32;
            } else if rule.next == NONE {
                self.rules[number].next = self.add_rule(0, NONE, NONE);
            }
            number = self.rules[number].next as usize;
        }
        // The last node walked stays empty, and the hashed rules are linked in after it.
        *self.far.entry((start, length)).or_insert_with(|| {
            let new = self.rules.len() as u32;
            let next = std::mem::replace(&mut self.rules[number].next, new);
            self.rules.push(Rule { length, next, symbol: NONE });
            new
        })
    }

    /// Gives the codes of a block their items.
    fn resolve(&mut self, row: &Row<'_>) -> Result<(), Fault> {
        let first_rule = |blocks: &[(u32, u32)], (block, index): (u32, u32)| {
            let &(first, count) = blocks.get(block as usize)?;
            (index < count).then_some((first + index) as usize)
        };
        let references = std::mem::take(&mut self.references);
        for &(_, start, _) in &references {
            prefetch(&self.rules, first_rule(&self.blocks, row.locate(start)).unwrap_or(0));
        }
        while let Some((place, offset, length)) = self.texts.pop() {
            self.items[place as usize] = match self.words.get(offset as usize) {
                Some(&word @ 1..) if word_length(word - 1) == length => word - 1,
                _ => self.add_text(row, offset, length)?,
            };
        }
        for &(place, start, length) in &references {
            let first = first_rule(&self.blocks, row.locate(start));
            let found = match first.filter(|&rule| self.rules[rule].next != rule as u32) {
                Some(first) => self.rule_of(first, start, length),
                None => self.add_outside(start, length),
            };
            self.items[place as usize] = RULE | found;
        }
        self.references = references;
        self.references.clear();
        Ok(())
    }

    /// Lists the codes of a range, and checks the starts and positions of their blocks. It stops
    /// early if the literals pass their limit.
    fn collect(&mut self, row: &Row<'_>, range: Range<u64>) -> Result<(), Fault> {
        let (mut number, skip) = row.seek(0, range.start)?;
        let mut position = range.start - skip;
        let mut places = [(0, NONE); BLOCK_BITS];
        while position < range.end && self.draft.literals.len() as u64 <= self.most_literals {
            let mut cursor @ Cursor { block, origin, .. } = row.cursor(number)?;
            ensure(position == row.position_of(number)?, BAD_POSITION)?;
            cursor.bit = block.first_code();
            while position < range.end {
                let (first_bit, place) = (cursor.bit, self.items.len() as u32);
                let Some((source, length)) = row.next_code(&mut cursor)? else { break };
                let is_wanted = position >= range.start;
                places[first_bit % BLOCK_BITS] = (origin, if is_wanted { place } else { NONE });
                position += length;
                if !is_wanted {
                    ensure(position <= range.start, BAD_PLACE)?;
                    continue;
                }
                let mut item = NONE;
                match source {
                    Source::Stored(offset) => {
                        prefetch(&self.words, offset as usize);
                        self.texts.push((place, offset, length));
                    }
                    Source::Rule(start) => self.references.push((place, start, length)),
                    Source::Run(byte) => {
                        let symbol = self.symbol_of(Body::Run(byte.into()), byte, length);
                        item = RULE | self.add_rule(length, LEAF, symbol);
                    }
                }
                self.items.push(item);
            }
            let (count, first) = (block.start_count(), self.rules.len() as u32);
            let is_last = number + 1 == row.layout.block_count();
            ensure(is_last || position < row.layout.extent.bytes, BAD_POSITION)?;
            ensure(count <= row.layout.starts_per_block, BAD_CODE)?;
            ensure(self.items.len() as u64 <= row.layout.code_count.min(RULE.into()), BAD_CODE)?;
            if self.blocks[number as usize].1 == 0 {
                self.blocks[number as usize] = (first, count);
                (first..first + count).for_each(|itself| _ = self.add_rule(0, itself, NONE));
            }
            for (start_bit, rule) in block.starts().zip(self.blocks[number as usize].0..) {
                let (of_block, place) = places[start_bit % BLOCK_BITS];
                let is_met = of_block == origin && start_bit < BLOCK_BITS;
                let is_later = position == range.end && start_bit >= cursor.bit;
                ensure(is_met || is_later, BAD_CODE)?;
                if is_met && place != NONE {
                    self.rules[rule as usize].next = NONE;
                    self.starts.push((place, rule));
                }
            }
            self.resolve(row)?;
            number += 1;
        }
        ensure(position <= range.end, BAD_PLACE)
    }

    /// Turns the items into rules, and into a root for each of these lengths.
    fn nest(&mut self, mut lengths: impl Iterator<Item = u64>) -> Result<(), Fault> {
        // Each open rule: where its text ends, its number, and where its symbols begin.
        let (mut open, mut symbols) = (Vec::<(u64, u32, usize)>::new(), Vec::new());
        let (mut starts, mut position) = (self.starts.iter().peekable(), 0);
        let rule_of = |item: u32| select_unpredictable(item >= RULE, item ^ RULE, 0) as usize;
        for (place, &item) in self.items.iter().enumerate() {
            prefetch(
                &self.rules,
                self.items.get(place + PREFETCH_DISTANCE).map_or(0, |&item| rule_of(item)),
            );
            if open.is_empty() {
                open.push((position + lengths.next().ok_or(BAD_PLACE)?, NONE, 0));
            }
            if let Some(&(_, mut number)) = starts.next_if(|start| start.0 as usize == place) {
                let outer = open.len();
                while let Some(&Rule { length, next, .. }) = self.rules.get(number as usize) {
                    open.extend((length > 0).then_some((position + length, number, symbols.len())));
                    number = next;
                }
                open[outer..].sort_unstable_by_key(|rule| Reverse(rule.0));
            }
            let Rule { symbol, length, next } = self.rules[rule_of(item)];
            let word = (item >> LENGTH_BITS, word_length(item));
            let (symbol, length) = select_unpredictable(item >= RULE, (symbol, length), word);
            ensure(symbol != NONE, BAD_RULE)?;
            symbols.push(symbol);
            position += length;
            while let Some((end, number, first)) = open.pop_if(|rule| rule.0 <= position) {
                let (body, is_root) = (&symbols[first..], number == NONE);
                ensure(end == position, if is_root { BAD_PLACE } else { BAD_RULE })?;
                if is_root {
                    let root = self.draft.join(body);
                    self.draft.roots.push(root);
                    symbols.clear();
                    continue;
                }
                let rule = &mut self.rules[number as usize];
                rule.symbol = match *body {
                    [only] if item < RULE || next == LEAF => only,
                    // Copies are made in order of length, so a rule must not be just a reference.
                    [_] => return Err(BAD_RULE.into()),
                    _ => self.draft.push(Body::Sequence(body), rule.length),
                };
                symbols.truncate(first + 1);
                symbols[first] = rule.symbol;
            }
        }
        ensure(open.is_empty() && starts.next().is_none(), BAD_RULE)
    }
}

impl Row<'_> {
    /// A draft with a root for each of these documents, which must ascend. None if they use over
    /// `most_outside` bytes of rules that are spelled in other documents.
    pub fn decode(&self, places: &[Range<u64>], most_outside: u64) -> Result<Option<Draft>, Fault> {
        let (layout, sizes) = (self.layout, self.layout.sizes);
        let codes = if most_outside == 0 { layout.code_count as usize } else { 0 };
        let mut decoder = Decoder {
            draft: Draft::with_capacity(codes / 3, codes / 3 * 4),
            most_literals: (sizes.words + sizes.literals + most_outside).min(MOST_LITERALS),
            items: Vec::with_capacity(codes),
            rules: Vec::with_capacity(codes / 3),
            blocks: vec![(0, 0); layout.block_count() as usize],
            starts: Vec::with_capacity(codes / 4),
            words: vec![0; layout.dictionary_end as usize],
            ..Decoder::default()
        };
        decoder.draft.literals = self.bytes.slice(layout.literals, sizes.literals)?.to_vec();
        for neighbours in places.chunk_by(|a, b| a.end == b.start) {
            decoder.collect(self, neighbours[0].start..neighbours[neighbours.len() - 1].end)?;
        }
        if decoder.draft.literals.len() as u64 > decoder.most_literals {
            return Ok(None);
        }
        ensure(most_outside > 0 || decoder.jobs.is_empty(), BAD_RULE)?;
        decoder.nest(places.iter().map(|place| place.end - place.start))?;
        Descent::new(*self, &mut decoder.draft.literals, decoder.jobs)
            .finish(&mut Lookup::default())?;
        Ok(Some(decoder.draft))
    }
}
