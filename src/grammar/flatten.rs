//! Builds [`Expansions`] in one walk over a grammar, visiting each rule's symbols once.

use std::ops::{ControlFlow, Range};

use super::expansions::{ABSENT, ECHO, Expansions, Piece};
use super::rule::{BAD_LENGTH, Grammar, Rule};
use super::{Body, Draft, FIRST_RULE, Symbol};
use crate::succinct::{Fault, ensure};

/// Rules up to this long are expanded into the pool. Longer ones become several pieces.
const SHORT_RULE: u64 = 512;

/// A symbol up to this long is copied again rather than given a piece, which costs as much.
const TINY_RULE: usize = 48;

const FEW_LITERALS: u64 = 1 << 20;

const UNSEEN: u64 = u64::MAX;

struct Flattener<'a> {
    grammar: &'a Grammar<'a>,
    draft: &'a Draft,
    pool: Vec<u8>,
    offsets: Vec<u32>,
    pieces: Vec<Piece>,
    echoes: Vec<u64>,
    /// Where in the text each long rule first occurs.
    first_seen: Vec<u64>,
    position: u64,
    /// The memory that the pool and the pieces may take.
    allowance: usize,
    /// Keeps the pieces in proportion to the grammar, however long the text.
    max_pieces: usize,
}

impl Grammar<'_> {
    /// The expansions of the rules of up to `longest` bytes, which descent meets most often, as far as
    /// they fit in `allowance`. This is much quicker than flattening.
    pub(super) fn shortest_rules(&self, longest: u64, allowance: u64) -> Result<Expansions, Fault> {
        let mut cached = Expansions::of_bytes(self.layout.extent.bytes);
        let (longest, allowance) = (longest.min(SHORT_RULE), allowance.min(ECHO.into()));
        self.for_each_rule(|symbol, rule, length, tables| {
            if length > longest || cached.memory() + length >= allowance {
                return Ok(ControlFlow::Break(()));
            }
            match rule {
                Rule::Sequence { head, tail } => {
                    ensure(tail.left < length, BAD_LENGTH)?;
                    for child in [head].into_iter().chain(tail.rest(tables)?) {
                        ensure(child < symbol, BAD_LENGTH)?;
                        cached.push_symbol(child);
                    }
                }
                Rule::Run(child) => {
                    while cached.open_length() < length {
                        cached.push_symbol(child);
                    }
                }
                Rule::Literal => cached.push_bytes(
                    self.literals(self.literal_offset(symbol, length)?.into(), length)?,
                ),
            }
            ensure(cached.open_length() == length, BAD_LENGTH)?;
            cached.end_rule();
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(cached)
    }

    /// Flattens as much as fits in `allowance` bytes; the rest is left to plain descent.
    pub(super) fn flatten(&self, allowance: u64) -> Result<Expansions, Fault> {
        let draft = self.decode()?;
        let short_rules =
            draft.rules().take_while(|&rule| draft.length(rule) <= SHORT_RULE).count();
        let mut offsets: Vec<u32> = (0..FIRST_RULE).collect();
        offsets.resize(offsets.len() + short_rules, ABSENT);
        let mut flattener = Flattener {
            grammar: self,
            draft: &draft,
            pool: (0..=u8::MAX).collect(),
            offsets,
            pieces: Vec::new(),
            echoes: Vec::new(),
            first_seen: vec![UNSEEN; draft.rule_count() - short_rules],
            position: 0,
            allowance: allowance.min(u64::from(ECHO) / 2) as usize,
            max_pieces: 4 * draft.symbol_count(),
        };
        flattener.walk()?;
        let covers_text = flattener.has_room(0);
        let Flattener { pool, offsets, pieces, echoes, .. } = flattener;
        let lengths =
            (0..offsets.len() as Symbol).map(|symbol| draft.length(symbol) as u16).collect();
        let mut expansions =
            Expansions::new(pool, (offsets, lengths), pieces, echoes, self.layout.extent.bytes);
        expansions.covers_text = covers_text;
        expansions.is_complete = covers_text && self.layout.sizes.literals <= FEW_LITERALS;
        Ok(expansions)
    }
}

impl Flattener<'_> {
    fn walk(&mut self) -> Result<(), Fault> {
        let draft = self.draft;
        // The symbols still to visit in each open rule, and the text that the rule covers.
        let mut open = vec![(draft.roots.iter(), 0..draft.text_length())];
        while let Some((symbols, text)) = open.last_mut() {
            let Some(&symbol) = symbols.next().filter(|_| self.has_room(0)) else {
                self.close(text.clone());
                open.pop();
                continue;
            };
            let length = draft.length(symbol);
            let Some(long_rule) = (symbol as usize).checked_sub(self.offsets.len()) else {
                let offset = match self.offsets[symbol as usize] {
                    offset if offset != ABSENT && length as usize > TINY_RULE => offset,
                    _ => self.append(symbol)?,
                };
                self.add_piece(offset, length);
                continue;
            };
            match self.first_seen[long_rule] {
                UNSEEN => {
                    self.first_seen[long_rule] = self.position;
                    open.push((
                        draft.children(symbol).iter(),
                        self.position..self.position + length,
                    ));
                }
                earlier => self.repeat_pieces(earlier, length),
            }
        }
        Ok(())
    }

    /// Covers what is left of a rule: the repeats of a run, or anything once memory is used up.
    fn close(&mut self, text: Range<u64>) {
        // Descent fills a run of a short symbol faster than pieces would.
        while self.position < text.end
            && self.position - text.start > SHORT_RULE
            && self.has_room(0)
        {
            let done = self.position - text.start;
            self.repeat_pieces(text.start, done.min(text.end - self.position));
        }
        self.add_piece(ABSENT, text.end - self.position);
    }

    fn has_room(&self, more_pieces: usize) -> bool {
        let per_piece = size_of::<Piece>() + size_of::<u32>();
        self.pool.len() + size_of_val(&*self.echoes) + (self.pieces.len() + more_pieces) * per_piece
            < self.allowance
    }

    /// Writes a short symbol's expansion at the end of the pool, and returns its offset.
    #[inline]
    fn append(&mut self, symbol: Symbol) -> Result<u32, Fault> {
        let (start, length) = (self.pool.len(), self.draft.length(symbol) as usize);
        match self.offsets[symbol as usize] {
            ABSENT => self.append_new(symbol, length)?,
            known => self.pool.extend_from_within(known as usize..known as usize + length),
        }
        Ok(start as u32)
    }

    /// Children are shorter than their parent, so this recurses at most [`SHORT_RULE`] deep.
    fn append_new(&mut self, rule: Symbol, length: usize) -> Result<(), Fault> {
        let start = self.pool.len();
        match self.draft.body(rule) {
            Body::Sequence(symbols) => {
                for &symbol in symbols {
                    self.append(symbol)?;
                }
            }
            Body::Run(symbol) => {
                while self.pool.len() < start + length {
                    self.append(symbol)?;
                }
            }
            Body::Literal(at) => {
                self.pool.extend_from_slice(self.grammar.literals(at.into(), length as u64)?);
            }
        }
        self.offsets[rule as usize] = start as u32;
        Ok(())
    }

    #[inline]
    fn add_piece(&mut self, offset: u32, length: u64) {
        let continues = self.pieces.last().is_some_and(|last| match last.offset {
            ABSENT => offset == ABSENT,
            ECHO.. => false,
            before => u64::from(before) + (self.position - last.start) == u64::from(offset),
        });
        if !continues && length > 0 {
            self.pieces.push(Piece { start: self.position, offset });
        }
        self.position += length;
    }

    fn add_echo(&mut self, earlier: u64, length: u64) {
        self.echoes.push(earlier);
        self.add_piece(ECHO + (self.echoes.len() - 1) as u32, length);
    }

    /// Adds again the pieces of the `length` bytes at `earlier`, or one echo if they are too many.
    fn repeat_pieces(&mut self, mut earlier: u64, length: u64) {
        let end = earlier + length;
        let mut number = self.pieces.partition_point(|piece| piece.start <= earlier) - 1;
        // The number of pieces to within a factor of two, without a second search of them all.
        let mut count = 1;
        while self.pieces.get(number + count).is_some_and(|piece| piece.start < end) {
            count *= 2;
        }
        // Half the memory stays for rules not met yet, which no echo can stand for.
        let crowded = !self.has_room(self.pieces.len() + 2 * count);
        if crowded || self.pieces.len() + count > self.max_pieces {
            return self.add_echo(earlier, length);
        }
        while earlier < end {
            let piece = self.pieces[number];
            number += 1;
            let until = self.pieces.get(number).map_or(end, |next| end.min(next.start));
            let (inside, length) = (earlier - piece.start, until - earlier);
            match piece.offset {
                offset @ ..ECHO => self.add_piece(offset + inside as u32, length),
                ABSENT => self.add_piece(ABSENT, length),
                echo => self.add_echo(self.echoes[(echo - ECHO) as usize] + inside, length),
            }
            earlier = until;
        }
    }
}
