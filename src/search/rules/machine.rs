//! What the two kinds of search have in common: a state that is carried across a rule's children.

use std::ops::Range;

use crate::Result;
use crate::grammar::{Body, Draft, FIRST_RULE, Symbol};
use crate::search::Budget;

pub(in crate::search) type State = u32;

/// Whether a chunk starts a line, and whether it ends its document.
#[derive(Clone, Copy)]
pub(in crate::search) struct Edges {
    pub starts_line: bool,
    pub ends_document: bool,
}

/// The result of `Machine::read_edges`.
pub(in crate::search) struct EdgeScan {
    /// The part whose hits depend on nothing outside it.
    pub inner: Range<usize>,
    pub state: State,
}

/// A grammar in memory, with what is known of the rules analysed so far.
pub(in crate::search) struct Rules<'a> {
    pub draft: &'a Draft,
    pub flags: &'a [SymbolFlags],
    /// The state after each symbol, when entered in [`Machine::NO_CONTEXT`].
    pub exits: &'a [State],
}

/// What is true of a symbol whatever comes before it. A byte each, so that the table stays in the
/// CPU's cache and a rule's children combine with one OR each.
#[derive(Clone, Copy, Default)]
pub(in crate::search) struct SymbolFlags(u8);

impl SymbolFlags {
    const NEWLINE: u8 = 1;
    const HITS: u8 = 2;
    const NOT_QUIET: u8 = 4;

    /// A symbol is *quiet* if, entered in the state that documents start in, it makes no hit and
    /// leaves that state. For a rare pattern most are, and a rule of quiet symbols is not read.
    pub fn new(has_newline: bool, has_hits: bool, is_quiet: bool) -> Self {
        let bit = |holds: bool, bit: u8| if holds { bit } else { 0 };
        Self(
            bit(has_newline, Self::NEWLINE)
                | bit(has_hits, Self::HITS)
                | bit(has_hits || !is_quiet, Self::NOT_QUIET),
        )
    }

    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn has_newline(self) -> bool {
        self.0 & Self::NEWLINE != 0
    }

    pub fn has_hits(self) -> bool {
        self.0 & Self::HITS != 0
    }

    pub fn is_quiet(self) -> bool {
        self.0 & Self::NOT_QUIET == 0
    }
}

/// The children of a rule, of whatever kind, in order.
#[derive(Clone, Copy)]
pub(in crate::search) enum Children<'a> {
    Symbols(&'a [Symbol]),
    Bytes(&'a [u8]),
    Copies(Symbol, u64),
}

impl<'a> Rules<'a> {
    #[inline(always)]
    pub fn children(&self, rule: Symbol) -> Children<'a> {
        debug_assert!(rule >= FIRST_RULE);
        match self.draft.body(rule) {
            Body::Sequence(symbols) => Children::Symbols(symbols),
            Body::Run(symbol) => {
                Children::Copies(symbol, self.draft.length(rule) / self.draft.length(symbol))
            }
            Body::Literal(_) => Children::Bytes(self.draft.literal(rule)),
        }
    }
}

impl Iterator for Children<'_> {
    type Item = Symbol;

    #[inline]
    fn next(&mut self) -> Option<Symbol> {
        match self {
            Self::Symbols(symbols) => symbols.split_off_first().copied(),
            Self::Bytes(bytes) => bytes.split_off_first().map(|&byte| byte.into()),
            Self::Copies(symbol, left) => {
                left.checked_sub(1).map(|fewer| (*left = fewer, *symbol).1)
            }
        }
    }
}

/// A hit that ends in a symbol, and depends on what came before it.
#[derive(Clone, Copy)]
pub(in crate::search) enum Crossing {
    /// The line that the symbol's first newline ends.
    Line,
    /// The same, if the full regex engine agrees.
    PerhapsLine,
    /// An occurrence that ends this many bytes into the symbol.
    Occurrence(u64),
}

pub(in crate::search) trait Machine {
    /// The state at the start of a rule, where nothing is known of the text before.
    const NO_CONTEXT: State;

    /// Whether a rule without a newline has no hits, and leaves [`Self::NO_CONTEXT`] as it is.
    const NEEDS_NEWLINE: bool;

    fn at_document_start(&self) -> State;

    /// A last hit, where a document ends in `state` without a newline.
    fn at_document_end(&mut self, state: State) -> Option<Crossing>;

    /// Drops what is memoised for the previous grammar, and prepares for `draft`.
    fn begin_grammar(&mut self, draft: &Draft, budget: &Budget) -> Result<()>;

    /// Whether a byte is a hit in itself.
    fn is_hit(&self, byte: u8) -> bool;

    /// The state after a byte, when entered in [`Self::NO_CONTEXT`].
    fn exit_of_byte(&self, byte: u8) -> State;

    /// Reads the edges of a chunk of plain text in `state`, and adds the crossings there, each with
    /// its offset.
    fn read_edges(
        &mut self,
        text: &[u8],
        edges: Edges,
        state: State,
        crossings: &mut Vec<(usize, Crossing)>,
    ) -> EdgeScan;

    /// Reads a symbol in `state`, adds its crossings in order, and returns the state after it.
    fn enter(
        &mut self,
        rules: &Rules<'_>,
        symbol: Symbol,
        state: State,
        crossings: &mut Vec<Crossing>,
        budget: &Budget,
    ) -> Result<State>;
}
