//! What the two kinds of search have in common: a state that is carried across a rule's children.

use super::Budget;
use crate::Result;
use crate::grammar::{Body, Draft, FIRST_RULE, Symbol};

pub(super) type State = u32;

/// A grammar in memory, with what is known of the rules analysed so far.
pub(super) struct Rules<'a> {
    pub draft: &'a Draft,
    pub literals: &'a [u8],
    /// By symbol.
    pub summaries: &'a [Summary],
}

/// What a symbol does whatever comes before it.
#[derive(Clone, Copy)]
pub(super) struct Summary {
    /// The state after it, when entered in [`Machine::UNTOLD`].
    pub exit: State,
    pub has_newline: bool,
    /// Whether any hit lies wholly inside it.
    pub has_hits: bool,
}

/// The children of a rule, of whatever kind, in order.
#[derive(Clone, Copy)]
pub(super) enum Children<'a> {
    Symbols(&'a [Symbol]),
    Bytes(&'a [u8]),
    Copies(Symbol, u64),
}

impl<'a> Rules<'a> {
    #[inline]
    pub fn children(&self, rule: Symbol) -> Children<'a> {
        debug_assert!(rule >= FIRST_RULE);
        match self.draft.body(rule) {
            Body::Sequence(symbols) => Children::Symbols(symbols),
            Body::Run(symbol) => {
                Children::Copies(symbol, self.draft.length(rule) / self.draft.length(symbol))
            }
            Body::Literal(at) => {
                Children::Bytes(&self.literals[at as usize..][..self.draft.length(rule) as usize])
            }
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
pub(super) enum Crossing {
    /// The line that the symbol's first newline ends.
    Line,
    /// The same, if the full regex engine agrees.
    PerhapsLine,
    /// An occurrence that ends this many bytes into the symbol.
    Occurrence(u64),
}

pub(super) trait Machine {
    /// The state at the start of a rule, where nothing is known of the text before.
    const UNTOLD: State;

    /// Whether a rule without a newline can be passed over.
    const NEEDS_NEWLINE: bool;

    fn at_document_start(&self) -> State;

    /// A last hit, where a document ends in `state` without a newline.
    fn at_document_end(&mut self, state: State) -> Option<Crossing>;

    /// Forgets the rules of one grammar, for another that has this many symbols.
    fn begin_grammar(&mut self, symbols: usize, budget: &Budget) -> Result<()>;

    fn summary_of_byte(&self, byte: u8) -> Summary;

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
