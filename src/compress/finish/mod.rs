//! Makes a draft grammar small, and encodes it.
//!
//! LMS cuts are quick to find but leave many rules that are used once, and pairs of symbols that
//! recur across rules. [`prune`] removes the former and [`repair`] names the latter. Text that
//! rules do not shorten is kept as [`literals`].

pub(super) mod literals;
pub(super) mod prune;
pub(super) mod repair;

use super::finish::literals::{as_literals, join_literals};
use super::finish::prune::prune;
use super::finish::repair::repair;
use crate::extent::Extent;
use crate::format::Format;
use crate::grammar::{Draft, encode};

/// Re-Pair can leave two rules with the same body. Pruning merges them, which makes new pairs
/// equal; a second round gains about 4% from that, and a third under 1%.
const REPAIR_ROUNDS: usize = 2;

/// The size of a grammar.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Figures {
    pub rules: u64,
    pub symbols: u64,
}

impl Figures {
    fn of(draft: &Draft) -> Self {
        Self { rules: draft.rule_count() as u64, symbols: draft.symbol_count() as u64 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Grammar,
    Patchwork,
}

/// A finished segment, for one stretch of the input.
pub(crate) struct Compressed {
    pub kind: Kind,
    /// Its bytes, in pieces to be joined.
    pub pieces: Vec<Vec<u8>>,
    pub extent: Extent,
    pub stages: Vec<Figures>,
}

/// `draft` must have at least one root.
pub(super) fn finish(mut draft: Draft, format: Format) -> Compressed {
    let mut stages = vec![Figures::of(&draft)];
    draft.compact_literals();
    draft = prune(draft);
    stages.push(Figures::of(&draft));
    for _ in 0..REPAIR_ROUNDS {
        draft = prune(repair(draft));
    }
    draft = join_literals(draft);
    // Encoding adds rules of its own, which are no stage of compression.
    let mut figures = Figures::of(&draft);
    let (mut pieces, extent) = encode(&mut draft, format);
    let size: usize = pieces.iter().chain([&draft.literals]).map(Vec::len).sum();
    if size as u64 > extent.bytes + extent.bytes / 256 {
        draft = as_literals(draft);
        figures = Figures::of(&draft);
        pieces = encode(&mut draft, format).0;
    }
    stages.push(figures);
    pieces.push(draft.literals);
    Compressed { kind: Kind::Grammar, extent, pieces, stages }
}
