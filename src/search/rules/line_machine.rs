//! Line search: the regex's lazy DFA run over symbols, remembering what each rule does to each
//! state that it is entered in.

use std::sync::Arc;

use foldhash::HashMap;
use regex_automata::Input;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::Cache;

use super::machine::{Children, Crossing, EdgeScan, Edges, Machine, Rules, State};
use crate::Result;
use crate::grammar::{Draft, FIRST_RULE, Symbol};
use crate::search::Budget;
use crate::search::query::pattern::LinePattern;

// These four states are absorbing: they last until the end of the line.
const NO_CONTEXT: State = 0;
const MATCHED: State = 1;
const FAILED: State = 2;
/// The DFA gave up: on a Unicode word boundary beside a non-ASCII byte, or for lack of memory.
const UNSURE: State = 3;
const FIRST_LIVE: State = 4;

/// Marks a transition that has not been computed yet.
const UNKNOWN: State = State::MAX;

/// The estimated size of an entry of `other_memo`.
const MEMO_ENTRY_BYTES: u64 = 32;

/// A rule being read for the first time in some state.
struct Frame<'a> {
    rule: Symbol,
    entered_in: State,
    children: Children<'a>,
    /// For a run: a state seen between two copies, and how many were then left (Brent's method).
    landmark: (State, u64),
    stride: u64,
}

impl Frame<'_> {
    /// Passes over whole cycles of a run, which would lead back to `state`.
    fn skip_cycles(&mut self, state: State) {
        let Children::Copies(_, left) = &mut self.children else { return };
        let passed = self.landmark.1 - *left;
        if passed > 0 && state == self.landmark.0 {
            *left %= passed;
            self.landmark = (UNKNOWN, *left);
        } else if passed == self.stride {
            (self.landmark, self.stride) = ((state, *left), 2 * self.stride);
        }
    }
}

pub(in crate::search) struct LineMachine {
    pattern: Arc<LinePattern>,
    cache: Cache,
    start: State,
    /// Each live state in the DFA's own numbering, and the state that ending the line leads to.
    live: Vec<(LazyStateID, State)>,
    numbers: HashMap<LazyStateID, State>,
    /// For each symbol: the first state that it was entered in, and the resulting state at its
    /// first newline or its end. Most rules are entered in only one; `other_memo` has the rest.
    first_memo: Vec<(State, State)>,
    other_memo: HashMap<(Symbol, State), State>,
}

impl LineMachine {
    pub fn new(pattern: Arc<LinePattern>) -> Self {
        let mut machine = Self {
            cache: pattern.automaton.create_cache(),
            pattern,
            start: UNSURE,
            live: Vec::new(),
            numbers: HashMap::default(),
            first_memo: Vec::new(),
            other_memo: HashMap::default(),
        };
        let start =
            machine.pattern.automaton.start_state_forward(&mut machine.cache, &Input::new(""));
        machine.start = machine.number(start.ok());
        machine
    }

    /// The bytes taken from the budget.
    pub fn memory(&self) -> u64 {
        MEMO_ENTRY_BYTES * self.other_memo.len() as u64 + size_of_val(&*self.first_memo) as u64
    }

    fn number(&mut self, state: Option<LazyStateID>) -> State {
        match state {
            Some(state) if state.is_match() => MATCHED,
            Some(state) if state.is_dead() => FAILED,
            Some(state) if !state.is_quit() => *self.numbers.entry(state).or_insert_with(|| {
                self.live.push((state, UNKNOWN));
                FIRST_LIVE + self.live.len() as State - 1
            }),
            _ => UNSURE,
        }
    }

    /// The hit, if any, where a line ends in `state`.
    #[inline]
    fn end_line(&mut self, mut state: State) -> Option<Crossing> {
        if let Some(index) = state.checked_sub(FIRST_LIVE) {
            let (own, ended) = &mut self.live[index as usize];
            if *ended == UNKNOWN {
                let next = self.pattern.automaton.next_eoi_state(&mut self.cache, *own);
                *ended = next.map_or(UNSURE, |next| if next.is_match() { MATCHED } else { FAILED });
            }
            state = *ended;
        }
        match state {
            MATCHED => Some(Crossing::Line),
            UNSURE => Some(Crossing::PerhapsLine),
            _ => None,
        }
    }

    /// The state at a symbol's first newline, or its end, if that is known without descending.
    #[inline(always)]
    fn recall(&mut self, rules: &Rules<'_>, symbol: Symbol, state: State) -> Option<State> {
        let flags = rules.flags[symbol as usize];
        if state < FIRST_LIVE {
            return Some(state);
        }
        if state == self.start && flags.is_quiet() {
            // Whatever state its first line ends in, that line is no hit.
            return Some(if flags.has_newline() { FAILED } else { state });
        }
        let (entered_in, left_in) = self.first_memo[symbol as usize];
        match () {
            () if entered_in == state => Some(left_in),
            () if symbol < FIRST_RULE => Some(self.step(symbol as u8, state)),
            () if entered_in == NO_CONTEXT => None,
            () => self.other_memo.get(&(symbol, state)).copied(),
        }
    }

    fn step(&mut self, byte: u8, state: State) -> State {
        let own = self.live[(state - FIRST_LIVE) as usize].0;
        let next = match self.pattern.automaton.next_state(&mut self.cache, own, byte) {
            _ if byte == b'\n' => state,
            Ok(next) if next == own => state,
            next => self.number(next.ok()),
        };
        self.first_memo[usize::from(byte)] = (state, next);
        next
    }

    /// The state after a part of a line.
    fn read_bytes(&mut self, bytes: &[u8], state: State) -> State {
        let Some(index) = state.checked_sub(FIRST_LIVE) else { return state };
        let mut own = self.live[index as usize].0;
        for &byte in bytes {
            match self.pattern.automaton.next_state(&mut self.cache, own, byte) {
                Ok(next) if !(next.is_match() || next.is_dead() || next.is_quit()) => own = next,
                last => return self.number(last.ok()),
            }
        }
        self.number(Some(own))
    }

    fn read_head(
        &mut self,
        rules: &Rules<'_>,
        rule: Symbol,
        mut state: State,
        budget: &Budget,
    ) -> Result<State> {
        let open = |rule, entered_in| {
            let children = rules.children(rule);
            let copies = if let Children::Copies(_, copies) = children { copies } else { 0 };
            Frame { rule, entered_in, children, landmark: (entered_in, copies), stride: 1 }
        };
        let mut frame = open(rule, state);
        let mut outer = Vec::new();
        let mut at_newline = false;
        loop {
            let mut steps = 1;
            while !at_newline && state >= FIRST_LIVE {
                frame.skip_cycles(state);
                let Some(child) = frame.children.next() else { break };
                match self.recall(rules, child, state) {
                    Some(next) => {
                        (state, at_newline) = (next, rules.flags[child as usize].has_newline())
                    }
                    None => outer.push(std::mem::replace(&mut frame, open(child, state))),
                }
                steps += 1;
            }
            budget.work(steps)?;
            match &mut self.first_memo[frame.rule as usize] {
                memo if memo.0 == NO_CONTEXT => *memo = (frame.entered_in, state),
                _ => {
                    budget.take(MEMO_ENTRY_BYTES)?;
                    self.other_memo.insert((frame.rule, frame.entered_in), state);
                }
            }
            let Some(parent) = outer.pop() else { return Ok(state) };
            frame = parent;
        }
    }
}

impl Machine for LineMachine {
    const NO_CONTEXT: State = NO_CONTEXT;
    const NEEDS_NEWLINE: bool = true;

    fn at_document_start(&self) -> State {
        self.start
    }

    fn at_document_end(&mut self, state: State) -> Option<Crossing> {
        self.end_line(state)
    }

    fn begin_grammar(&mut self, draft: &Draft, budget: &Budget) -> Result<()> {
        let symbols = draft.next_symbol() as usize;
        budget.give_back(self.memory());
        budget.take((symbols * size_of::<(State, State)>()) as u64)?;
        (self.first_memo, self.other_memo) =
            (vec![(NO_CONTEXT, NO_CONTEXT); symbols], HashMap::default());
        Ok(())
    }

    fn read_edges(
        &mut self,
        text: &[u8],
        edges: Edges,
        state: State,
        crossings: &mut Vec<(usize, Crossing)>,
    ) -> EdgeScan {
        let mut start = 0;
        if !edges.starts_line {
            let Some(newline) = memchr::memchr(b'\n', text) else {
                return EdgeScan { inner: 0..0, state: self.read_bytes(text, state) };
            };
            let state = self.read_bytes(&text[..newline], state);
            crossings.extend(self.end_line(state).map(|crossing| (newline, crossing)));
            start = newline + 1;
        }
        if edges.ends_document {
            return EdgeScan { inner: start..text.len(), state: FAILED };
        }
        let end = memchr::memrchr(b'\n', text).map_or(0, |newline| newline + 1);
        EdgeScan { inner: start..end, state: self.read_bytes(&text[end..], self.start) }
    }

    fn is_hit(&self, _: u8) -> bool {
        false
    }

    fn exit_of_byte(&self, byte: u8) -> State {
        if byte == b'\n' { self.start } else { NO_CONTEXT }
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
        let state = match self.recall(rules, symbol, state) {
            Some(state) => state,
            None => self.read_head(rules, symbol, state, budget)?,
        };
        if !rules.flags[symbol as usize].has_newline() {
            return Ok(state);
        }
        crossings.extend(self.end_line(state));
        Ok(rules.exits[symbol as usize])
    }
}
