//! Occurrences of a literal: Knuth-Morris-Pratt, run only where a rule's children meet.
//!
//! The state is the length of the partial match. Once that fits in what has been read of a child,
//! nothing before the child matters, and the child's own exit state is the answer.

use std::sync::Arc;

use super::machine::{Children, Crossing, EdgeScan, Edges, Machine, Rules, State};
use crate::Result;
use crate::grammar::{Body, Draft, FIRST_RULE, Symbol};
use crate::search::Budget;
use crate::search::query::literal::Literal;

pub(in crate::search) struct LiteralMachine {
    literal: Arc<Literal>,
    /// By symbol.
    first_bytes: Vec<u8>,
}

impl LiteralMachine {
    pub fn new(literal: Arc<Literal>) -> Self {
        Self { literal, first_bytes: Vec::new() }
    }

    fn cross(
        &self,
        rules: &Rules<'_>,
        symbol: Symbol,
        mut state: State,
        crossings: &mut Vec<Crossing>,
        budget: &Budget,
    ) -> Result<State> {
        let mut children = Children::Copies(symbol, 1);
        let mut outer = Vec::new();
        let mut read = 0;
        // Most boundaries are settled by the first byte, without descending.
        if self.literal.step(state, self.first_bytes[symbol as usize]) <= 1 {
            return Ok(rules.exits[symbol as usize]);
        }
        while u64::from(state) > read {
            budget.work(1)?;
            match children.next() {
                Some(rule @ FIRST_RULE..) => {
                    outer.push(std::mem::replace(&mut children, rules.children(rule)))
                }
                Some(byte) => {
                    (state, read) = (self.literal.step(state, byte as u8), read + 1);
                    if state as usize == self.literal.len() {
                        crossings.extend(
                            (u64::from(state) > read).then_some(Crossing::Occurrence(read)),
                        );
                        state = self.literal.after_match();
                    }
                }
                None => match outer.pop() {
                    Some(parent) => children = parent,
                    None => return Ok(state),
                },
            }
        }
        Ok(rules.exits[symbol as usize])
    }
}

impl Machine for LiteralMachine {
    const NO_CONTEXT: State = 0;
    const NEEDS_NEWLINE: bool = false;

    fn at_document_start(&self) -> State {
        0
    }

    fn at_document_end(&mut self, _: State) -> Option<Crossing> {
        None
    }

    fn begin_grammar(&mut self, draft: &Draft, _: &Budget) -> Result<()> {
        self.first_bytes = (0..=u8::MAX).collect();
        for rule in draft.rules() {
            self.first_bytes.push(match draft.body(rule) {
                Body::Literal(_) => draft.literal(rule)[0],
                _ => self.first_bytes[draft.children(rule)[0] as usize],
            });
        }
        Ok(())
    }

    fn read_edges(
        &mut self,
        text: &[u8],
        _: Edges,
        state: State,
        crossings: &mut Vec<(usize, Crossing)>,
    ) -> EdgeScan {
        // No whole occurrence fits in an edge this short, so any that ends there began earlier.
        let edge = text.len().min(self.literal.len() - 1);
        let cross = &mut |end| crossings.push((end, Crossing::Occurrence(end as u64)));
        let mut state = self.literal.read(&text[..edge], state, cross);
        if edge < text.len() {
            state = self.literal.read(&text[text.len() - edge..], 0, &mut |_| {});
        }
        EdgeScan { inner: 0..text.len(), state }
    }

    fn is_hit(&self, byte: u8) -> bool {
        self.literal.step(0, byte) as usize == self.literal.len()
    }

    fn exit_of_byte(&self, byte: u8) -> State {
        if self.is_hit(byte) { 0 } else { self.literal.step(0, byte) }
    }

    #[inline(always)]
    fn enter(
        &mut self,
        rules: &Rules<'_>,
        symbol: Symbol,
        state: State,
        crossings: &mut Vec<Crossing>,
        budget: &Budget,
    ) -> Result<State> {
        match state {
            0 => Ok(rules.exits[symbol as usize]),
            _ => self.cross(rules, symbol, state, crossings, budget),
        }
    }
}
