//! The cache that makes extraction a few copies: the top of the grammar flattened into pieces
//! that point at ready expansions of its short rules.

use super::Symbol;
use super::pool::Pool;
use super::rule::Grammar;
use crate::succinct::Fault;

/// The offset of what the cache does not hold.
pub(super) const ABSENT: u32 = u32::MAX;

/// Offsets from here up are those of *back-references*, which repeat an earlier stretch of the text. The
/// rest of the offset is the number of the piece in which that starts.
pub(super) const BACK_REFERENCE: u32 = 1 << 31;

/// How far into a piece a back-reference can start. No piece is made longer by joining.
const SKIP_BITS: u32 = 15;
pub(super) const LONGEST_JOINED: u64 = 1 << SKIP_BITS;

/// From this length on, a read first lists its copies, so that their sources are fetched together.
const LONG_READ: usize = 4 << 10;

/// So many copies are listed at a time.
const COPIES_AT_ONCE: usize = 128;

/// A stretch of the text, which ends where the next one starts.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Piece {
    start_and_skip: u64,
    /// Where in the pool its bytes are.
    pub offset: u32,
}

impl Piece {
    pub fn new(start: u64, offset: u32) -> Self {
        Self { start_and_skip: start << SKIP_BITS, offset }
    }

    /// Repeats the text from `skip` bytes into the piece of that number.
    pub fn back_reference(start: u64, number: usize, skip: u64) -> Self {
        Self { start_and_skip: start << SKIP_BITS | skip, offset: BACK_REFERENCE + number as u32 }
    }

    #[inline(always)]
    pub fn start(self) -> u64 {
        self.start_and_skip >> SKIP_BITS
    }

    #[inline(always)]
    pub fn skip(self) -> u64 {
        self.start_and_skip % LONGEST_JOINED
    }
}

pub(crate) struct Expansions {
    pool: Pool,
    /// Where in the pool each short symbol's expansion is.
    offsets: Vec<u32>,
    /// The length of each of them.
    lengths: Vec<u16>,
    /// The whole text in order, and a last empty piece at its end.
    pieces: Vec<Piece>,
    /// The piece that holds every `2^shift`-th byte.
    index: Vec<u32>,
    shift: u32,
    /// Whether the budget left nothing out.
    pub covers_text: bool,
}

/// A part of a read that a back-reference has left for later: so many bytes into a piece, or further.
struct Deferred<'a> {
    piece: u32,
    skip: u64,
    out: &'a mut [u8],
}

impl Expansions {
    pub(super) fn new(
        mut pool: Pool,
        (offsets, lengths): (Vec<u32>, Vec<u16>),
        mut pieces: Vec<Piece>,
        length: u64,
    ) -> Self {
        let shift = (length / pieces.len() as u64).ilog2() + 2;
        let mut index = Vec::with_capacity((length >> shift) as usize + 2);
        pieces.push(Piece::new(length, ABSENT));
        for (number, next) in (0..).zip(&pieces[1..]) {
            index.resize(next.start().div_ceil(1 << shift) as usize, number);
        }
        index.push(pieces.len() as u32 - 2);
        pool.shrink_to_fit();
        pieces.shrink_to_fit();
        Self { pool, offsets, lengths, pieces, index, shift, covers_text: false }
    }

    pub(super) fn memory(&self) -> u64 {
        let tables =
            size_of_val(&*self.offsets) + size_of_val(&*self.lengths) + size_of_val(&*self.index);
        (self.pool.len() + size_of_val(&*self.pieces) + tables) as u64
    }

    /// The expansion of a short rule.
    #[inline(always)]
    pub(super) fn of(&self, symbol: Symbol) -> Option<&[u8]> {
        let offset = *self.offsets.get(symbol as usize).filter(|&&offset| offset != ABSENT)?;
        self.pool.bytes().get(offset as usize..)?.get(..self.lengths[symbol as usize].into())
    }

    #[inline(always)]
    pub(super) fn holds(&self, symbol: Symbol) -> bool {
        self.offsets.get(symbol as usize).is_some_and(|&offset| offset != ABSENT)
    }

    /// The pieces from the one that holds `position`.
    #[inline]
    fn pieces_from(&self, position: u64) -> &[Piece] {
        let slot = (position >> self.shift) as usize;
        let (first, last) = (self.index[slot] as usize, self.index[slot + 1] as usize);
        let passed =
            self.pieces[first + 1..=last].partition_point(|piece| piece.start() <= position);
        &self.pieces[first + passed..]
    }

    /// The same for a back-reference's text, which mostly starts in the very piece that it names.
    #[inline]
    fn pieces_for(&self, deferred: &Deferred<'_>) -> (u64, &[Piece]) {
        let pieces = &self.pieces[deferred.piece as usize..];
        let position = pieces[0].start() + deferred.skip;
        (position, if position < pieces[1].start() { pieces } else { self.pieces_from(position) })
    }

    /// Fills `out` with the text from `position`, which the caller has checked to be in range.
    /// Returns the number of symbols that descent had to visit.
    #[inline]
    pub fn extract<'a>(
        &self,
        position: u64,
        out: &mut [u8],
        grammar: impl Fn() -> Grammar<'a>,
    ) -> Result<u64, Fault> {
        if out.len() >= LONG_READ {
            return self.extract_by_levels(position, out, &grammar);
        }
        let (mut later, mut visited, pool) = (Vec::new(), 0, self.pool.bytes());
        let mut next = Some(((position, self.pieces_from(position)), out));
        while let Some((from, out)) = next {
            visited += self.divide(from, out, &mut later, &grammar, |offset, part| {
                part.copy_from_slice(&pool[offset..offset + part.len()]);
            })?;
            next = later.pop().map(|deferred| (self.pieces_for(&deferred), deferred.out));
        }
        Ok(visited)
    }

    /// In a large cache nearly every back-reference and every copy waits for memory. So each is first touched
    /// in a loop without branches, where those waits overlap.
    #[inline(never)]
    fn extract_by_levels<'a>(
        &self,
        position: u64,
        out: &mut [u8],
        grammar: &impl Fn() -> Grammar<'a>,
    ) -> Result<u64, Fault> {
        let pool = self.pool.bytes();
        let mut copies = Vec::<(usize, &mut [u8])>::with_capacity(COPIES_AT_ONCE);
        let copy_all = |copies: &mut Vec<(usize, &mut [u8])>| {
            let ends =
                |(offset, part): &(usize, &mut [u8])| pool[*offset] ^ pool[offset + part.len() - 1];
            std::hint::black_box(copies.iter().map(ends).fold(0, |all, byte| all ^ byte));
            for (offset, part) in copies.drain(..) {
                part.copy_from_slice(&pool[offset..offset + part.len()]);
            }
        };
        let mut copy = |offset, part| {
            copies.push((offset, part));
            if copies.len() == COPIES_AT_ONCE {
                copy_all(&mut copies);
            }
        };
        let (mut waiting, mut batch) = (Vec::new(), Vec::new());
        let from = (position, self.pieces_from(position));
        let mut visited = self.divide(from, out, &mut waiting, grammar, &mut copy)?;
        while !waiting.is_empty() {
            batch.extend(waiting.drain(waiting.len().saturating_sub(COPIES_AT_ONCE)..));
            let ends = |deferred: &Deferred<'_>| {
                let pieces = &self.pieces[deferred.piece as usize..];
                pieces[0].offset ^ pieces[(pieces.len() - 1).min(5)].offset
            };
            std::hint::black_box(batch.iter().map(ends).fold(0, |all, offset| all ^ offset));
            for deferred in batch.drain(..) {
                let from = self.pieces_for(&deferred);
                visited += self.divide(from, deferred.out, &mut waiting, grammar, &mut copy)?;
            }
        }
        copy_all(&mut copies);
        Ok(visited)
    }

    /// Hands each part of `out` to `copy` with its offset in the pool, or to `later`, or fills it by
    /// descent. Returns the number of symbols that descent had to visit.
    #[inline(always)]
    fn divide<'a, 'o>(
        &self,
        (mut position, pieces): (u64, &[Piece]),
        mut out: &'o mut [u8],
        later: &mut Vec<Deferred<'o>>,
        grammar: &impl Fn() -> Grammar<'a>,
        mut copy: impl FnMut(usize, &'o mut [u8]),
    ) -> Result<u64, Fault> {
        let mut visited = 0;
        for pair in pieces.windows(2) {
            let (piece, end) = (pair[0], pair[1].start());
            let (part, rest) = out.split_at_mut((end - position).min(out.len() as u64) as usize);
            let inside = position - piece.start();
            match piece.offset {
                offset @ ..BACK_REFERENCE => copy(offset as usize + inside as usize, part),
                ABSENT => visited += grammar().extract(position, part, Some(self))?,
                back_reference => later.push(Deferred {
                    piece: back_reference - BACK_REFERENCE,
                    skip: piece.skip() + inside,
                    out: part,
                }),
            }
            if rest.is_empty() {
                break;
            }
            (position, out) = (end, rest);
        }
        Ok(visited)
    }
}
