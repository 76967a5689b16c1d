//! Occurrences of a literal: Knuth-Morris-Pratt, run only where a rule's children meet.
//!
//! The state is the length of the partial match. Once that fits in what has been read of a child,
//! nothing before the child matters, and the child's own exit state is the answer.

use super::Budget;
use super::machine::{Children, Crossing, Machine, Rules, State};
use crate::Result;
use crate::grammar::{Body, Draft, FIRST_RULE, Symbol};

pub(super) struct LiteralMachine {
    literal: Vec<u8>,
    /// The longest proper border of each prefix, by its length.
    borders: Vec<State>,
    ignore_case: bool,
    /// By symbol.
    first_bytes: Vec<u8>,
}

impl LiteralMachine {
    /// `literal` must not be empty.
    pub fn new(literal: &[u8], ignore_case: bool) -> Self {
        let literal = if ignore_case { literal.to_ascii_lowercase() } else { literal.to_vec() };
        let mut machine =
            Self { borders: vec![0, 0], literal, ignore_case, first_bytes: Vec::new() };
        for length in 1..machine.literal.len() {
            machine.borders.push(machine.step(machine.borders[length], machine.literal[length]));
        }
        machine
    }

    #[inline]
    fn step(&self, mut state: State, byte: u8) -> State {
        let byte = if self.ignore_case { byte.to_ascii_lowercase() } else { byte };
        while state > 0 && self.literal[state as usize] != byte {
            state = self.borders[state as usize];
        }
        state + State::from(self.literal[state as usize] == byte)
    }

    fn cross(
        &self,
        rules: &Rules<'_>,
        symbol: Symbol,
        mut state: State,
        crossings: &mut Vec<Crossing>,
        budget: &Budget,
    ) -> Result<State> {
        let (mut children, mut outer, mut read) = (Children::Copies(symbol, 1), Vec::new(), 0);
        // Most meetings are settled by one byte, which needs no stack.
        if self.step(state, self.first_bytes[symbol as usize]) <= 1 {
            return Ok(rules.exits[symbol as usize]);
        }
        while u64::from(state) > read {
            budget.work(1)?;
            match children.next() {
                Some(rule @ FIRST_RULE..) => {
                    outer.push(std::mem::replace(&mut children, rules.children(rule)))
                }
                Some(byte) => {
                    (state, read) = (self.step(state, byte as u8), read + 1);
                    if state as usize == self.literal.len() {
                        crossings.extend(
                            (u64::from(state) > read).then_some(Crossing::Occurrence(read)),
                        );
                        state = self.borders[state as usize];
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
    const UNTOLD: State = 0;
    const NEEDS_NEWLINE: bool = false;

    fn at_document_start(&self) -> State {
        0
    }

    fn at_document_end(&mut self, _: State) -> Option<Crossing> {
        None
    }

    fn begin_grammar(&mut self, draft: &Draft, literals: &[u8], _: &Budget) -> Result<()> {
        self.first_bytes = (0..=u8::MAX).collect();
        for rule in draft.rules() {
            self.first_bytes.push(match draft.body(rule) {
                Body::Literal(at) => literals[at as usize],
                _ => self.first_bytes[draft.children(rule)[0] as usize],
            });
        }
        Ok(())
    }

    fn is_hit(&self, byte: u8) -> bool {
        self.step(0, byte) as usize == self.literal.len()
    }

    fn exit_of_byte(&self, byte: u8) -> State {
        if self.is_hit(byte) { 0 } else { self.step(0, byte) }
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
