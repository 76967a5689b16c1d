//! Builds [`Expansions`] in one walk over a grammar, visiting each rule's symbols once.

use std::ops::{ControlFlow, Range};

use super::expansions::{ABSENT, BACK_REFERENCE, Expansions, LONGEST_JOINED, Piece};
use super::pool::Pool;
use super::rule::{BAD_LENGTH, Grammar, Rule};
use super::{Body, Draft, FIRST_RULE, Symbol};
use crate::succinct::{Fault, ensure, partition_point};

/// No longer rule is ever expanded into the pool.
const SHORT_RULE: u64 = 512;

/// A symbol up to this long is copied again rather than given a piece, which costs as much.
const TINY_RULE: usize = 48;

/// A grammar of up to so many symbols takes little memory in any shape.
const FEW_SYMBOLS: u64 = 1 << 19;

/// The expansions of so many rules stay at hand for descent, which meets the shortest most.
const RULES_KEPT: usize = 1 << 17;

/// How a flattened grammar trades memory for speed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    /// Rules up to this long are expanded into the pool. Longer ones become several pieces.
    longest_pooled: u64,
    /// A repeat of more pieces than this becomes one back-reference.
    most_repeated: usize,
    /// About the bytes of the pool, and of the pieces, for each symbol of a history's grammar.
    pool: u64,
    pieces: u64,
}

impl Shape {
    pub const FASTEST: Self =
        Self { longest_pooled: SHORT_RULE, most_repeated: usize::MAX, pool: 14, pieces: 6 };
    pub const FAST: Self = Self { most_repeated: 8, ..Self::FASTEST };
    pub const COMPACT: Self = Self { longest_pooled: 192, most_repeated: 4, pool: 9, pieces: 5 };
}

/// Where a long rule first occurs: so many bytes into a piece.
#[derive(Clone, Copy)]
struct Place {
    piece: u32,
    skip: u16,
    /// How many pieces it touches, as far as this can count. 0 until it has been met.
    pieces: u16,
}

struct Flattener<'a> {
    grammar: &'a Grammar<'a>,
    draft: &'a Draft,
    pool: Pool,
    offsets: Vec<u32>,
    pieces: Vec<Piece>,
    /// By long rule.
    first_seen: Vec<Place>,
    position: u64,
    /// The memory that the pool and the pieces may take.
    allowance: usize,
    longest_pooled: u64,
    most_repeated: usize,
    /// Keeps the pieces in proportion to the grammar, however long the text.
    max_pieces: usize,
}

impl Grammar<'_> {
    /// The expansions of the rules of up to `longest` bytes, which descent meets most often, as far as
    /// they fit in `allowance`. This is much quicker than flattening.
    pub(super) fn shortest_rules(&self, longest: u64, allowance: u64) -> Result<Expansions, Fault> {
        let (longest, allowance) = (longest.min(SHORT_RULE), allowance.min(BACK_REFERENCE.into()));
        let mut pool = Pool::expecting((self.rules_up_to(longest)? * longest / 2).min(allowance));
        let (mut offsets, mut lengths) = (Vec::from_iter(0..FIRST_RULE), vec![1u16; 256]);
        self.for_each_rule(|symbol, rule, length, tables| {
            let start = pool.len();
            if length > longest || (start + 6 * offsets.len()) as u64 + length >= allowance {
                return Ok(ControlFlow::Break(()));
            }
            let repeat = |pool: &mut Pool, child: Symbol| {
                pool.repeat(offsets[child as usize] as usize, lengths[child as usize].into());
            };
            match rule {
                Rule::Sequence { head, tail } => {
                    ensure(tail.left < length, BAD_LENGTH)?;
                    for child in [head].into_iter().chain(tail.rest(tables)?) {
                        ensure(child < symbol, BAD_LENGTH)?;
                        repeat(&mut pool, child);
                    }
                }
                Rule::Run(child) => {
                    while pool.len() < start + length as usize {
                        repeat(&mut pool, child);
                    }
                }
                Rule::Literal => {
                    pool.push(self.literals(self.literal_offset(symbol, length)?.into(), length)?)
                }
            }
            ensure(pool.len() == start + length as usize, BAD_LENGTH)?;
            offsets.push(start as u32);
            lengths.push(length as u16);
            Ok(ControlFlow::Continue(()))
        })?;
        let pieces = vec![Piece::new(0, ABSENT)];
        Ok(Expansions::new(pool, (offsets, lengths), pieces, self.layout.extent.bytes))
    }

    /// How many rules expand to at most `length` bytes.
    fn rules_up_to(&self, length: u64) -> Result<u64, Fault> {
        let is_short = |rule| Ok(self.length(FIRST_RULE + rule as Symbol)? <= length);
        partition_point(0..self.layout.rule_count(), is_short)
    }

    /// About the memory that flattening takes for a while, beside its result.
    pub(super) fn flattening_scratch(&self) -> u64 {
        self.decoded_size() + 6 * self.layout.rule_count()
    }

    /// About the memory that the flattened grammar takes.
    pub(super) fn flattened_size(&self, shape: Shape) -> u64 {
        (shape.pool + shape.pieces) * self.layout.symbol_count()
    }

    /// The shape that suits it, where all the grammars in use would take `demand` of a `budget` in
    /// the fast one. They leave room for popular documents, and for the scratch of the last.
    pub(super) fn shape_for(&self, budget: u64, demand: u64) -> Shape {
        match demand.max(self.flattened_size(Shape::FAST)) {
            demand if demand > budget / 5 * 3 => Shape::COMPACT,
            demand if demand > budget / 8 || self.layout.symbol_count() > FEW_SYMBOLS => {
                Shape::FAST
            }
            _ => Shape::FASTEST,
        }
    }

    /// Flattens as much as fits in `allowance` bytes; the rest is left to plain descent.
    pub(super) fn flatten(&self, shape: Shape, allowance: u64) -> Result<Expansions, Fault> {
        let draft = self.decode()?;

        let is_short = |&rule: &Symbol| draft.length(rule) <= shape.longest_pooled;
        let short_rules = draft.rules().take_while(is_short).count();
        let mut offsets: Vec<u32> = (0..FIRST_RULE).collect();
        offsets.resize(offsets.len() + short_rules, ABSENT);
        let unseen = Place { piece: 0, skip: 0, pieces: 0 };
        let mut flattener = Flattener {
            grammar: self,
            draft: &draft,
            pool: Pool::expecting((shape.pool * self.layout.symbol_count()).min(allowance)),
            offsets,
            pieces: Vec::new(),
            first_seen: vec![unseen; draft.rule_count() - short_rules],
            position: 0,
            allowance: allowance.min(u64::from(BACK_REFERENCE) / 2) as usize,
            longest_pooled: shape.longest_pooled,
            most_repeated: shape.most_repeated,
            max_pieces: 4 * draft.symbol_count(),
        };
        flattener.walk()?;
        let covers_text = flattener.has_room(0);
        let Flattener { pool, mut offsets, pieces, .. } = flattener;
        if covers_text {
            offsets.truncate(RULES_KEPT);
            offsets.shrink_to_fit();
        }

        let lengths =
            (0..offsets.len() as Symbol).map(|symbol| draft.length(symbol) as u16).collect();
        let mut expansions =
            Expansions::new(pool, (offsets, lengths), pieces, self.layout.extent.bytes);
        expansions.covers_text = covers_text;
        Ok(expansions)
    }
}

/// A long rule that is being walked.
struct Open<'a> {
    /// Its place among the long rules. The start of the walk has none.
    rule: Option<usize>,
    symbols: std::slice::Iter<'a, Symbol>,
    text: Range<u64>,
    /// How many pieces there were before it.
    pieces_before: usize,
}

impl<'a> Flattener<'a> {
    fn walk(&mut self) -> Result<(), Fault> {
        let draft = self.draft;
        let (symbols, text) = (draft.roots.iter(), 0..draft.text_length());
        let mut open = vec![Open { rule: None, symbols, text, pieces_before: 0 }];
        while let Some(innermost) = open.last_mut() {
            let Some(&symbol) = innermost.symbols.next().filter(|_| self.has_room(0)) else {
                self.close(innermost);
                open.pop();
                continue;
            };
            let length = draft.length(symbol);
            let Some(rule) = (symbol as usize).checked_sub(self.offsets.len()) else {
                let offset = match self.offsets[symbol as usize] {
                    offset if offset != ABSENT && length as usize > TINY_RULE => offset,
                    _ => self.append(symbol)?,
                };
                self.add_piece(offset, length);
                continue;
            };
            match self.first_seen[rule] {
                Place { pieces: 0, .. } => {
                    let (symbols, pieces_before) = (draft.children(symbol), self.pieces.len());
                    self.touch(symbols);
                    let text = self.position..self.position + length;
                    open.push(Open {
                        rule: Some(rule),
                        symbols: symbols.iter(),
                        text,
                        pieces_before,
                    });
                }
                earlier => self.repeat(earlier, length),
            }
        }
        Ok(())
    }

    /// Reads what the walk is about to need of some symbols, so that the waits for memory overlap.
    #[inline]
    fn touch(&self, symbols: &[Symbol]) {
        let last_short = self.offsets.len() - 1;
        let read = |&symbol: &Symbol| {
            let long_rule = (symbol as usize).saturating_sub(self.offsets.len());
            self.draft.length(symbol) as u32
                ^ self.offsets[last_short.min(symbol as usize)]
                ^ self.first_seen.get(long_rule).map_or(0, |place| place.piece)
        };
        std::hint::black_box(symbols.iter().take(64).map(read).fold(0, |all, word| all ^ word));
    }

    /// The place of the text from `position` on, which came when there were `pieces_before`. Its
    /// start may have been joined to the last of those.
    fn place_of(&self, position: u64, pieces_before: usize) -> Place {
        let is_joined = self.pieces.get(pieces_before).is_none_or(|next| next.start() > position);
        let piece = pieces_before - usize::from(is_joined);
        Place {
            piece: piece as u32,
            skip: (position - self.pieces[piece].start()) as u16,
            pieces: (self.pieces.len() - piece).min(u16::MAX.into()) as u16,
        }
    }

    /// Covers what is left of a rule: the repeats of a run, or anything once memory is used up.
    fn close(&mut self, Open { rule, text, pieces_before, .. }: &Open<'_>) {
        // Descent fills a run of a short symbol faster than pieces would.
        while self.position < text.end
            && self.position - text.start > self.longest_pooled
            && self.has_room(0)
        {
            let done = self.position - text.start;
            self.repeat(
                self.place_of(text.start, *pieces_before),
                done.min(text.end - self.position),
            );
        }
        self.add_piece(ABSENT, text.end - self.position);
        if let Some(rule) = *rule {
            self.first_seen[rule] = self.place_of(text.start, *pieces_before);
        }
    }

    #[inline]
    fn has_room(&self, more_pieces: usize) -> bool {
        let per_piece = size_of::<Piece>() + size_of::<u16>();
        self.pool.len() + (self.pieces.len() + more_pieces) * per_piece < self.allowance
    }

    /// Writes a short symbol's expansion at the end of the pool, and returns its offset.
    #[inline(always)]
    fn append(&mut self, symbol: Symbol) -> Result<u32, Fault> {
        let (start, length) = (self.pool.len(), self.draft.length(symbol) as usize);
        match self.offsets[symbol as usize] {
            ABSENT => self.append_new(symbol, length)?,
            known => self.pool.repeat(known as usize, length),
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
            Body::Literal(at) => self.pool.push(self.grammar.literals(at.into(), length as u64)?),
        }
        self.offsets[rule as usize] = start as u32;
        Ok(())
    }

    /// Of the pool, or absent.
    #[inline]
    fn add_piece(&mut self, offset: u32, length: u64) {
        let continues = self.pieces.last().is_some_and(|last| {
            let so_far = self.position - last.start();
            so_far + length <= LONGEST_JOINED
                && match last.offset {
                    ABSENT => offset == ABSENT,
                    BACK_REFERENCE.. => false,
                    before => u64::from(before) + so_far == u64::from(offset),
                }
        });
        if !continues && length > 0 {
            self.pieces.push(Piece::new(self.position, offset));
        }
        self.position += length;
    }

    fn add_back_reference(&mut self, piece: usize, skip: u64, length: u64) {
        self.pieces.push(Piece::back_reference(self.position, piece, skip));
        self.position += length;
    }

    /// Adds again the pieces of the `length` bytes at an earlier place, or one back-reference if they are many.
    fn repeat(&mut self, earlier: Place, length: u64) {
        let (mut number, count) = (earlier.piece as usize, usize::from(earlier.pieces));
        // Half the memory stays for rules not met yet, which no back-reference can stand for.
        let is_crowded = !self.has_room(self.pieces.len() + 2 * count)
            || self.pieces.len() + count > self.max_pieces
            || earlier.pieces == u16::MAX;
        if count > self.most_repeated || is_crowded {
            return self.add_back_reference(number, earlier.skip.into(), length);
        }
        let mut position = self.pieces[number].start() + u64::from(earlier.skip);
        let end = position + length;
        while position < end {
            let piece = self.pieces[number];
            number += 1;
            let until = self.pieces.get(number).map_or(end, |next| end.min(next.start()));
            let length = until - position;
            match piece.offset {
                offset @ ..BACK_REFERENCE => {
                    self.add_piece(offset + (position - piece.start()) as u32, length)
                }
                ABSENT => self.add_piece(ABSENT, length),
                // No rule starts inside a back-reference, since nothing is joined to one.
                back_reference => self.add_back_reference(
                    (back_reference - BACK_REFERENCE) as usize,
                    piece.skip(),
                    length,
                ),
            }
            position = until;
        }
    }
}
