//! The cache that makes extraction a few copies: the top of the grammar flattened into pieces
//! that point at ready expansions of its short rules.

use super::Symbol;
use super::rule::Grammar;
use crate::succinct::Fault;

/// The offset of what the cache does not hold.
pub(super) const ABSENT: u32 = u32::MAX;

/// Offsets from here up number the echoes: pieces that repeat an earlier stretch of the text.
pub(super) const ECHO: u32 = 1 << 31;

/// A stretch of the text, which ends where the next one starts.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Piece {
    pub start: u64,
    /// Where in the pool its bytes are.
    pub offset: u32,
}

pub(crate) struct Expansions {
    pool: Vec<u8>,
    /// Where in the pool each short symbol's expansion is.
    offsets: Vec<u32>,
    /// The length of each of them.
    lengths: Vec<u16>,
    /// The whole text in order, and a last empty piece at its end.
    pieces: Vec<Piece>,
    /// The earlier position that each echo repeats.
    echoes: Vec<u64>,
    /// The piece that holds every `2^shift`-th byte.
    index: Vec<u32>,
    shift: u32,
    /// Whether the budget left nothing out.
    pub covers_text: bool,
    /// Whether any read is quick: it covers the text, and few literals are on the disk.
    pub is_complete: bool,
}

impl Expansions {
    pub(super) fn new(
        mut pool: Vec<u8>,
        (offsets, lengths): (Vec<u32>, Vec<u16>),
        mut pieces: Vec<Piece>,
        echoes: Vec<u64>,
        length: u64,
    ) -> Self {
        let shift = (length / pieces.len() as u64).ilog2() + 1;
        let mut index = Vec::with_capacity((length >> shift) as usize + 2);
        pieces.push(Piece { start: length, offset: ABSENT });
        for (number, next) in (0..).zip(&pieces[1..]) {
            index.resize(next.start.div_ceil(1 << shift) as usize, number);
        }
        index.push(pieces.len() as u32 - 2);
        pool.shrink_to_fit();
        pieces.shrink_to_fit();
        Self {
            pool,
            offsets,
            lengths,
            pieces,
            echoes,
            index,
            shift,
            covers_text: false,
            is_complete: false,
        }
    }

    /// A cache of nothing but the 256 bytes, for rules to be added to in order.
    pub(super) fn of_bytes(length: u64) -> Self {
        let pieces = vec![Piece { start: 0, offset: ABSENT }];
        Self::new(
            (0..=u8::MAX).collect(),
            ((0..256).collect(), vec![1; 256]),
            pieces,
            Vec::new(),
            length,
        )
    }

    /// Adds a symbol that it holds to the end of the next rule.
    #[inline]
    pub(super) fn push_symbol(&mut self, symbol: Symbol) {
        let start = self.offsets[symbol as usize] as usize;
        self.pool.extend_from_within(start..start + usize::from(self.lengths[symbol as usize]));
    }

    pub(super) fn push_bytes(&mut self, bytes: &[u8]) {
        self.pool.extend_from_slice(bytes);
    }

    /// The length of the next rule so far.
    pub(super) fn open_length(&self) -> u64 {
        let last = self.offsets.len() - 1;
        self.pool.len() as u64 - u64::from(self.offsets[last]) - u64::from(self.lengths[last])
    }

    pub(super) fn end_rule(&mut self) {
        let length = self.open_length();
        self.offsets.push((self.pool.len() as u64 - length) as u32);
        self.lengths.push(length as u16);
    }

    pub(super) fn memory(&self) -> u64 {
        let tables = size_of_val(&*self.offsets)
            + size_of_val(&*self.lengths)
            + size_of_val(&*self.index)
            + size_of_val(&*self.echoes);
        (self.pool.len() + size_of_val(&*self.pieces) + tables) as u64
    }

    /// The expansion of a short rule.
    #[inline(always)]
    pub(super) fn of(&self, symbol: Symbol) -> Option<&[u8]> {
        let offset = *self.offsets.get(symbol as usize).filter(|&&offset| offset != ABSENT)?;
        self.pool.get(offset as usize..)?.get(..self.lengths[symbol as usize].into())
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
        let passed = self.pieces[first + 1..=last].partition_point(|piece| piece.start <= position);
        &self.pieces[first + passed..]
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
        let mut next = Some((position, out));
        let mut postponed = Vec::new();
        let mut visited = 0;
        while let Some((mut position, mut out)) = next {
            for pair in self.pieces_from(position).windows(2) {
                let (piece, end) = (pair[0], pair[1].start);
                let count = (end - position).min(out.len() as u64) as usize;
                let (part, rest) = out.split_at_mut(count);
                let inside = position - piece.start;
                match piece.offset {
                    offset @ ..ECHO => {
                        let from = offset as usize + inside as usize;
                        part.copy_from_slice(&self.pool[from..from + count]);
                    }
                    ABSENT => visited += grammar().extract(position, part, Some(self))?,
                    echo => postponed.push((self.echoes[(echo - ECHO) as usize] + inside, part)),
                }
                if rest.is_empty() {
                    break;
                }
                (position, out) = (end, rest);
            }
            next = postponed.pop();
        }
        Ok(visited)
    }
}
