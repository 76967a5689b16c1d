//! The levels above the top phrases: LMS factorization of strings of symbols.
//!
//! The text is gone by now, so symbols are ordered by a fixed scrambling of their numbers. Any
//! order gives consistent cuts, and this one also cuts text that only ascends or descends.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::byte_index::widen;
use super::rules::Rules;
use crate::grammar::Symbol;

/// Maps a right-hand side to its rule.
#[derive(Default)]
pub(in crate::compress) struct UpperLevels {
    index: HashTable<(u32, Symbol)>,
    state: foldhash::fast::RandomState,
}

/// A symbol's place in the order. Every step is invertible, so no two symbols tie.
#[inline]
pub(in crate::compress) fn rank(symbol: Symbol) -> u32 {
    let mixed = symbol.wrapping_mul(0x9E37_79B1);
    (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B)
}

/// The first LMS position of `symbols`, or their number if there is none.
#[inline]
pub(in crate::compress) fn first_cut(symbols: &[Symbol]) -> usize {
    let mut valley = None;
    for (index, pair) in symbols.windows(2).enumerate() {
        match (rank(pair[0]).cmp(&rank(pair[1])), valley) {
            (std::cmp::Ordering::Greater, _) => valley = Some(index + 1),
            (std::cmp::Ordering::Less, Some(cut)) => return cut,
            _ => {}
        }
    }
    symbols.len()
}

impl UpperLevels {
    /// Factorizes level after level until one symbol is left. `symbols` must not be empty, and
    /// is used as scratch space.
    pub fn reduce(&mut self, rules: &mut Rules, symbols: &mut [Symbol]) -> Symbol {
        let mut count = symbols.len();
        while count > 1 {
            let (mut read, mut written) = (0, 0);
            while read < count {
                let end = read + first_cut(&symbols[read..count]);
                symbols[written] = self.intern(rules, &mut symbols[read..end]);
                (read, written) = (end, written + 1);
            }
            count = written;
        }
        symbols[0]
    }

    fn intern(&mut self, rules: &mut Rules, symbols: &mut [Symbol]) -> Symbol {
        let symbols = rules.collapse_runs(symbols);
        if let &[only] = symbols {
            return only;
        }
        let draft = &mut rules.draft;
        let hash = self.state.hash_one(symbols) as u32;
        let same =
            |&(other, rule): &(u32, Symbol)| other == hash && draft.children(rule) == symbols;
        if let Some(&(_, rule)) = self.index.find(widen(hash), same) {
            return rule;
        }
        let rule = draft.join(symbols);
        self.index.insert_unique(widen(hash), (hash, rule), |&(hash, _)| widen(hash));
        rule
    }
}
