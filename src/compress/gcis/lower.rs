//! Turns a new top phrase into rules, by splitting it at the cuts of each level below.
//!
//! A piece that has been seen before, in any phrase, keeps its rule and is not split again.

use std::ops::Range;

use foldhash::HashMap;

use super::byte_index::ByteIndex;
use super::rules::Rules;
use crate::compress::cut::cutter::{Cuts, LEVELS, key};
use crate::grammar::Symbol;

/// A phrase of up to 7 bytes is packed with its length into a `u64` key, which avoids the arena.
const INLINE_BYTES: usize = 7;

/// Maps the bytes of a phrase, of whatever level, to its rule.
#[derive(Default)]
pub(super) struct LowerLevels {
    short: HashMap<u64, Symbol>,
    long: ByteIndex,
    children: Vec<Symbol>,
}

/// The cuts of a window that lie ahead. Phrases are visited from left to right.
pub(super) struct CutsAhead<'a>([&'a [u32]; LEVELS - 1]);

impl<'a> CutsAhead<'a> {
    pub fn new(cuts: &'a Cuts) -> Self {
        Self(std::array::from_fn(|level| cuts[level].as_slice()))
    }

    /// The first cut of `level` strictly inside `range`.
    #[inline]
    fn first_inside(&mut self, level: usize, range: Range<u32>) -> Option<u32> {
        let cuts = &mut self.0[level];
        while let Some((&cut, rest)) = cuts.split_first() {
            if cut > range.start {
                return (cut < range.end).then_some(cut);
            }
            *cuts = rest;
        }
        None
    }
}

/// Defines one new top phrase.
pub(super) struct Descent<'a, 'c> {
    pub levels: &'a mut LowerLevels,
    pub rules: &'a mut Rules,
    pub cuts: &'a mut CutsAhead<'c>,
    pub window: &'a [u8],
    pub arena: &'a [u8],
    /// Added, with wrapping, to a position in the window to get its offset in the arena.
    pub to_arena: u32,
}

impl Descent<'_, '_> {
    pub fn top_phrase(&mut self, range: Range<u32>) -> Symbol {
        self.phrase(range, LEVELS - 1)
    }

    /// The symbol of a phrase that has `depth` levels of cuts below it.
    #[inline]
    fn phrase(&mut self, range: Range<u32>, depth: usize) -> Symbol {
        let bytes = &self.window[range.start as usize..range.end as usize];
        if let &[byte] = bytes {
            return Symbol::from(byte);
        }
        if bytes.len() <= INLINE_BYTES {
            let packed = (key(self.window, range.start) >> (64 - 8 * bytes.len())) << 8;
            let packed = packed | bytes.len() as u64;
            if let Some(&symbol) = self.levels.short.get(&packed) {
                return symbol;
            }
            let symbol = self.define(range, depth);
            self.levels.short.insert(packed, symbol);
            return symbol;
        }
        let hash = self.levels.long.hash(bytes);
        if let Some(symbol) = self.levels.long.get(self.arena, hash, bytes) {
            return symbol;
        }
        let offset = range.start.wrapping_add(self.to_arena);
        let symbol = self.define(range, depth);
        self.levels.long.insert(hash, offset, bytes.len() as u32, symbol);
        symbol
    }

    fn define(&mut self, range: Range<u32>, depth: usize) -> Symbol {
        let base = self.levels.children.len();
        match (0..depth).rfind(|&level| self.cuts.first_inside(level, range.clone()).is_some()) {
            Some(level) => {
                let mut start = range.start;
                while start < range.end {
                    let end = self.cuts.first_inside(level, start..range.end).unwrap_or(range.end);
                    let child = self.phrase(start..end, level);
                    self.levels.children.push(child);
                    start = end;
                }
            }
            None => {
                let bytes = &self.window[range.start as usize..range.end as usize];
                self.levels.children.extend(bytes.iter().map(|&byte| Symbol::from(byte)));
            }
        }
        let symbol = self.rules.define(&mut self.levels.children[base..], range.len() as u64);
        self.levels.children.truncate(base);
        symbol
    }
}
