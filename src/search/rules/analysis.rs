//! One pass over a grammar that finds each rule's own hits.
//!
//! A hit belongs to the lowest rule that holds all of it, so it crosses a boundary between that
//! rule's children. The pass takes children before parents, and looks only at those boundaries. A
//! rule's count is then its own hits plus its children's.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use super::decoded::Decoded;
use super::machine::{Children, Crossing, Machine, Rules, State, SymbolFlags};
use crate::archive::SegmentText;
use crate::extent::Extent;
use crate::grammar::{Draft, FIRST_RULE, Symbol};
use crate::search::Budget;
use crate::search::results::events::{Event, EventKind, LineSets, Node, Nodes};
use crate::{Document, Result};

/// Asks the full regex engine about the line that ends at a position of a document.
pub(in crate::search) type Confirm<'a> = &'a dyn Fn(&Document, u64) -> Result<bool>;

const UNUSED: u64 = u64::MAX;

pub(in crate::search) struct Analysis {
    pub segment: SegmentText,
    pub draft: Draft,
    /// The start and the symbol of each document's part that was decoded.
    pub parts: Vec<(u64, Symbol)>,
    flags: Vec<SymbolFlags>,
    exits: Vec<State>,
    counts: Vec<u64>,
    /// Kept only if the hits are to be listed.
    newlines: Option<Vec<u64>>,
    /// A position at which each symbol occurs, or [`UNUSED`]. Made when needed.
    places: OnceCell<Vec<u64>>,
    first_newlines: RefCell<foldhash::HashMap<Symbol, u64>>,
    pub nodes: Arc<Nodes>,
    pub memory: u64,
}

/// The state of a scan over one rule's children.
pub(in crate::search) struct Scan {
    pub state: State,
    pub node: Node,
    crossings: Vec<Crossing>,
}

impl Scan {
    pub fn new(state: State) -> Self {
        Self { state, node: Node::default(), crossings: Vec::new() }
    }
}

impl Analysis {
    pub fn new<M: Machine>(
        Decoded { segment, draft, parts, memory }: Decoded,
        machine: &mut M,
        lists: bool,
        confirm: Confirm<'_>,
        budget: &Budget,
    ) -> Result<Self> {
        let symbols = draft.next_symbol() as usize;
        machine.begin_grammar(&draft, budget)?;
        let newlines = lists.then(|| draft.newline_counts(draft.rules()));
        let mut analysis = Self {
            segment,
            draft,
            parts,
            flags: Vec::with_capacity(symbols),
            exits: Vec::with_capacity(symbols),
            counts: vec![0; symbols],
            newlines,
            places: Default::default(),
            first_newlines: RefCell::default(),
            nodes: Arc::default(),
            memory,
        };
        analysis.nodes = Arc::new(analysis.read_rules(machine, confirm, budget)?);
        Ok(analysis)
    }

    fn read_rules<M: Machine>(
        &mut self,
        machine: &mut M,
        confirm: Confirm<'_>,
        budget: &Budget,
    ) -> Result<Nodes> {
        let mut nodes = Nodes::default();
        let mut scan = Scan::new(M::NO_CONTEXT);
        let text = self.segment.text();
        let idle = machine.at_document_start();
        for symbol in 0..self.draft.next_symbol() {
            let rules = Rules { draft: &self.draft, flags: &self.flags, exits: &self.exits };
            (scan.state, scan.node.count) = (M::NO_CONTEXT, 0);
            let has_newline = if let Ok(byte) = u8::try_from(symbol) {
                (scan.state, scan.node.count) =
                    (machine.exit_of_byte(byte), machine.is_hit(byte).into());
                scan.node.events.extend(
                    machine
                        .is_hit(byte)
                        .then_some(Event { at: self.extent(symbol), what: EventKind::Hit }),
                );
                byte == b'\n'
            } else {
                let (children, add) =
                    (rules.children(symbol), |all: SymbolFlags, child: Symbol| {
                        all.or(rules.flags[child as usize])
                    });
                let all = match children {
                    Children::Symbols(symbols) => {
                        symbols.iter().copied().fold(SymbolFlags::default(), add)
                    }
                    Children::Bytes(_) => children.fold(SymbolFlags::default(), add),
                    Children::Copies(child, _) => add(SymbolFlags::default(), child),
                };
                budget.work(8)?;
                if all.is_quiet() {
                    self.exits.push(if all.has_newline() { idle } else { M::NO_CONTEXT });
                    self.flags.push(all);
                    continue;
                }
                if all.has_newline() || !M::NEEDS_NEWLINE {
                    let confirm = |at| match self.place_of(symbol) {
                        UNUSED => Ok(false),
                        place => confirm(&text, place + at),
                    };
                    self.scan(machine, &rules, children, &mut scan, &confirm, budget)?;
                }
                all.has_newline()
            };
            let has_hits = scan.node.count > 0;
            self.exits.push(scan.state);
            self.flags.push(SymbolFlags::new(has_newline, has_hits, false));
            // Test whether the symbol is quiet by entering it in the idle state.
            let rules = Rules { draft: &self.draft, flags: &self.flags, exits: &self.exits };
            if !has_hits
                && machine.enter(&rules, symbol, idle, &mut scan.crossings, budget)? == idle
                && scan.crossings.is_empty()
            {
                self.flags[symbol as usize] = SymbolFlags::new(has_newline, false, true);
            }
            scan.crossings.clear();
            if has_hits {
                self.counts[symbol as usize] = scan.node.count;
            }
            if !scan.node.events.is_empty() {
                budget.take((size_of_val(&*scan.node.events) + size_of::<Node>()) as u64 * 2)?;
                nodes.by_symbol.insert(symbol, std::mem::take(&mut scan.node));
            }
        }
        Ok(nodes)
    }

    /// Adds `LineSets` if the budget has room. Call it before `nodes` is shared with any hit.
    pub fn add_line_sets(&mut self, budget: &Budget) -> Result<()> {
        let memory = LineSets::memory_for(&self.draft);
        let Some(nodes) = Arc::get_mut(&mut self.nodes) else { return Ok(()) };
        if budget.take(memory).is_ok() {
            let with_hits = self.draft.rules().filter(|&rule| self.flags[rule as usize].has_hits());
            let in_order = with_hits.filter_map(|rule| Some((rule, nodes.by_symbol.get(&rule)?)));
            nodes.line_sets = LineSets::new(&self.draft, in_order, budget)?;
        }
        match nodes.line_sets {
            Some(_) => self.memory += memory,
            None => budget.give_back(memory),
        }
        Ok(())
    }

    /// Reads one part of a document, going on from the scan's state.
    pub fn read_part<M: Machine>(
        &self,
        machine: &mut M,
        symbol: Symbol,
        scan: &mut Scan,
        confirm: &dyn Fn(u64) -> Result<bool>,
        budget: &Budget,
    ) -> Result<()> {
        let rules = Rules { draft: &self.draft, flags: &self.flags, exits: &self.exits };
        self.scan(machine, &rules, Children::Symbols(&[symbol]), scan, confirm, budget)
    }

    /// `confirm` takes the position, within these children, of a line's end.
    #[inline]
    fn scan<M: Machine>(
        &self,
        machine: &mut M,
        rules: &Rules<'_>,
        children: Children<'_>,
        scan: &mut Scan,
        confirm: &dyn Fn(u64) -> Result<bool>,
        budget: &Budget,
    ) -> Result<()> {
        let symbols: std::borrow::Cow<'_, [Symbol]> = match children {
            Children::Symbols(symbols) => symbols.into(),
            Children::Bytes(_) => children.collect(),
            Children::Copies(symbol, copies) => {
                return self.scan_run(machine, rules, (symbol, copies), scan, confirm, budget);
            }
        };
        budget.work(symbols.len() as u64)?;
        let idle = machine.at_document_start();
        // Positions are added up only as far as the last child with hits.
        let mut state = scan.state;
        let mut measured = 0;
        let mut at = Extent::default();
        for (index, &symbol) in symbols.iter().enumerate() {
            let flags = rules.flags[symbol as usize];
            if (state == idle) & flags.is_quiet() {
                continue;
            }
            state = machine.enter(rules, symbol, state, &mut scan.crossings, budget)?;
            if flags.has_hits() || !scan.crossings.is_empty() {
                at = symbols[measured..index]
                    .iter()
                    .fold(at, |at, &before| at + self.extent(before));
                measured = index;
                self.record(rules, symbol, at, scan, confirm)?;
            }
        }
        scan.state = state;
        Ok(())
    }

    /// Scans a run. Once a copy leaves the state unchanged, the remaining copies repeat its hits.
    fn scan_run<M: Machine>(
        &self,
        machine: &mut M,
        rules: &Rules<'_>,
        (symbol, copies): (Symbol, u64),
        scan: &mut Scan,
        confirm: &dyn Fn(u64) -> Result<bool>,
        budget: &Budget,
    ) -> Result<()> {
        let period = self.extent(symbol);
        for copy in 0..copies {
            budget.work(1)?;
            let before = scan.state;
            let count = scan.node.count;
            let events = scan.node.events.len();
            scan.state = machine.enter(rules, symbol, before, &mut scan.crossings, budget)?;
            self.record(rules, symbol, period.times(copy), scan, confirm)?;
            if scan.state == before {
                let (node, repeats) = (&mut scan.node, copies - copy - 1);
                node.count += (node.count - count) * repeats;
                if !node.events.is_empty() {
                    (node.repeated, node.repeats, node.period) = (events, repeats, period);
                }
                break;
            }
        }
        Ok(())
    }

    /// Adds the crossings into the child `symbol` at `at`, and then its own hits.
    fn record(
        &self,
        rules: &Rules<'_>,
        symbol: Symbol,
        at: Extent,
        scan: &mut Scan,
        confirm: &dyn Fn(u64) -> Result<bool>,
    ) -> Result<()> {
        let Scan { crossings, node, .. } = scan;
        let lists = self.newlines.is_some();
        for crossing in crossings.drain(..) {
            let bytes = match crossing {
                Crossing::Line if !lists => 0,
                Crossing::Line | Crossing::PerhapsLine => self.first_newline(rules, symbol),
                Crossing::Occurrence(bytes) => bytes,
            };
            if !matches!(crossing, Crossing::PerhapsLine) || confirm(at.bytes + bytes)? {
                node.count += 1;
                node.events.extend(lists.then_some(Event {
                    at: at + Extent { bytes, newlines: 0 },
                    what: EventKind::Hit,
                }));
            }
        }
        let inside =
            if rules.flags[symbol as usize].has_hits() { self.counts[symbol as usize] } else { 0 };
        node.count += inside;
        node.events
            .extend((lists && inside > 0).then_some(Event { at, what: EventKind::Inside(symbol) }));
        Ok(())
    }

    /// A symbol's extent. Its newline count is 0 unless the hits are to be listed.
    pub fn extent(&self, symbol: Symbol) -> Extent {
        Extent {
            bytes: self.draft.length(symbol),
            newlines: self.newlines.as_ref().map_or(0, |all| all[symbol as usize]),
        }
    }

    /// The position of the first newline in a symbol that has one. Every rule on the way down
    /// remembers its own, so that a deep grammar is not descended again and again.
    fn first_newline(&self, rules: &Rules<'_>, mut symbol: Symbol) -> u64 {
        let mut known = self.first_newlines.borrow_mut();
        let mut path = Vec::new();
        let mut position = 0;
        while symbol >= FIRST_RULE && !known.contains_key(&symbol) {
            path.push((symbol, position));
            for child in rules.children(symbol) {
                symbol = child;
                if rules.flags[child as usize].has_newline() {
                    break;
                }
                position += rules.draft.length(child);
            }
        }
        position += known.get(&symbol).unwrap_or(&0);
        known.extend(path.into_iter().map(|(rule, start)| (rule, position - start)));
        position
    }

    /// A position in the segment at which a rule occurs.
    fn place_of(&self, rule: Symbol) -> u64 {
        let find = || {
            let mut places = vec![UNUSED; self.draft.next_symbol() as usize];
            for &(start, symbol) in &self.parts {
                places[symbol as usize] = start;
            }
            for rule in self.draft.rules().rev() {
                let mut place = places[rule as usize];
                if place == UNUSED {
                    continue;
                }
                for &child in self.draft.children(rule) {
                    places[child as usize] = place;
                    place += self.draft.length(child);
                }
            }
            places
        };
        self.places.get_or_init(find)[rule as usize]
    }
}
