//! One pass over a grammar, children before parents, that finds each rule's own hits.

use std::sync::Arc;

use super::Budget;
use super::events::{Event, Node, Nodes, What};
use super::machine::{Children, Crossing, Machine, Rules, State, Summary};
use crate::archive::SegmentText;
use crate::grammar::{Draft, Extent, FIRST_RULE, Symbol};
use crate::{Document, Result};

/// Asks the full regex engine about the line that ends at a position of a document.
pub(super) type Confirm<'a> = &'a dyn Fn(&Document, u64) -> Result<bool>;

/// What a rule takes beside its place in the decoded grammar.
const BYTES_PER_RULE: u64 = 40;

pub(super) struct Analysis {
    pub segment: SegmentText,
    pub draft: Draft,
    summaries: Vec<Summary>,
    counts: Vec<u64>,
    /// Kept only if the hits are to be listed.
    newlines: Option<Vec<u64>>,
    /// A position at which each symbol occurs. Made when needed.
    places: std::cell::OnceCell<Vec<u64>>,
    pub nodes: Arc<Nodes>,
    pub memory: u64,
}

/// The reading of one right-hand side.
pub(super) struct Scan {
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
        segment: SegmentText,
        machine: &mut M,
        lists: bool,
        confirm: Confirm<'_>,
        budget: &Budget,
    ) -> Result<Self> {
        let grammar = segment.grammar();
        let memory = grammar.decoded_size() + BYTES_PER_RULE * grammar.layout.rule_count();
        budget.take(memory)?;
        let draft = grammar.decode().map_err(|fault| segment.damaged(fault))?;
        let symbols = draft.next_symbol() as usize;
        machine.begin_grammar(symbols, budget)?;
        let mut summaries = Vec::with_capacity(symbols);
        summaries.extend((0..=u8::MAX).map(|byte| machine.summary_of_byte(byte)));
        let newlines = lists
            .then(|| {
                segment.literals().map(|literals| draft.newline_counts(draft.rules(), literals))
            })
            .transpose()?;
        let mut analysis = Self {
            segment,
            draft,
            summaries,
            counts: vec![0; symbols],
            newlines,
            places: Default::default(),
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
        let (mut nodes, segment, mut scan) =
            (Nodes::default(), self.segment.clone(), Scan::new(M::UNTOLD));
        for byte in (0..FIRST_RULE).filter(|&byte| self.summaries[byte as usize].has_hits) {
            self.counts[byte as usize] = 1;
            nodes.insert(
                byte,
                Node {
                    count: 1,
                    events: vec![Event { at: self.extent(byte), what: What::Hit }],
                    ..Node::default()
                },
            );
        }
        let (literals, text) = (segment.literals()?, segment.text());
        for rule in self.draft.rules() {
            let rules = Rules { draft: &self.draft, literals, summaries: &self.summaries };
            let has_newline = |symbol: &Symbol| self.summaries[*symbol as usize].has_newline;
            let (children, has_newline) = match rules.children(rule) {
                _ if !M::NEEDS_NEWLINE => (rules.children(rule), false),
                children @ Children::Symbols(symbols) => {
                    (children, symbols.iter().any(has_newline))
                }
                children @ Children::Bytes(bytes) => (children, bytes.contains(&b'\n')),
                children @ Children::Copies(symbol, _) => (children, has_newline(&symbol)),
            };
            (scan.state, scan.node.count) = (M::UNTOLD, 0);
            if has_newline || !M::NEEDS_NEWLINE {
                let confirm = |at| confirm(&text, self.place_of(rule) + at);
                self.scan(machine, &rules, children, &mut scan, &confirm, budget)?;
            }
            self.counts[rule as usize] = scan.node.count;
            self.summaries.push(Summary {
                exit: scan.state,
                has_newline,
                has_hits: scan.node.count > 0,
            });
            if !scan.node.events.is_empty() {
                budget.take((size_of_val(&*scan.node.events) + size_of::<Node>()) as u64 * 2)?;
                nodes.insert(rule, std::mem::take(&mut scan.node));
            }
        }
        Ok(nodes)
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
        let rules = Rules {
            draft: &self.draft,
            literals: self.segment.literals()?,
            summaries: &self.summaries,
        };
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
        // Positions are added up only as far as the last child with hits.
        let (mut state, mut measured, mut at) = (scan.state, 0, Extent::default());
        for (index, &symbol) in symbols.iter().enumerate() {
            state = machine.enter(rules, symbol, state, &mut scan.crossings, budget)?;
            if rules.summaries[symbol as usize].has_hits || !scan.crossings.is_empty() {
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

    /// A copy that leaves the state as it found it is like all the copies after it.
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
            let (before, count, events) = (scan.state, scan.node.count, scan.node.events.len());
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
                Crossing::Line | Crossing::PerhapsLine => Self::first_newline(rules, symbol),
                Crossing::Occurrence(bytes) => bytes,
            };
            if !matches!(crossing, Crossing::PerhapsLine) || confirm(at.bytes + bytes)? {
                node.count += 1;
                node.events.extend(
                    lists.then_some(Event {
                        at: at + Extent { bytes, newlines: 0 },
                        what: What::Hit,
                    }),
                );
            }
        }
        let inside = self.counts[symbol as usize];
        node.count += inside;
        node.events
            .extend((lists && inside > 0).then_some(Event { at, what: What::Inside(symbol) }));
        Ok(())
    }

    /// The newlines are right only if the hits are to be listed.
    pub fn extent(&self, symbol: Symbol) -> Extent {
        Extent {
            bytes: self.draft.length(symbol),
            newlines: self.newlines.as_ref().map_or(0, |all| all[symbol as usize]),
        }
    }

    /// The position of the first newline in a symbol that has one.
    fn first_newline(rules: &Rules<'_>, mut symbol: Symbol) -> u64 {
        let mut position = 0;
        while symbol >= FIRST_RULE {
            for child in rules.children(symbol) {
                symbol = child;
                if rules.summaries[child as usize].has_newline {
                    break;
                }
                position += rules.draft.length(child);
            }
        }
        position
    }

    /// A position in the segment at which a rule occurs.
    fn place_of(&self, rule: Symbol) -> u64 {
        let find = || {
            let mut places = vec![0; self.draft.next_symbol() as usize];
            for rule in self.draft.rules().rev() {
                let mut place = places[rule as usize];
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
