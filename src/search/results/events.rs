//! Where the hits are, as a grammar of its own: only the rules that have hits, and in them only
//! the children that do. Any hit is reached by its number, without visiting those before.

use foldhash::HashMap;

use crate::extent::Extent;
use crate::grammar::Symbol;

#[derive(Clone, Copy)]
pub(in crate::search) enum EventKind {
    /// A hit that ends here: at its line's newline, or just after its last byte.
    Hit,
    /// A symbol with hits inside starts here.
    Inside(Symbol),
}

#[derive(Clone, Copy)]
pub(in crate::search) struct Event {
    /// The offset from the start of the rule.
    pub at: Extent,
    pub what: EventKind,
}

/// A rule's events. In a run, those from `repeated` on recur in each further copy.
#[derive(Clone, Default)]
pub(in crate::search) struct Node {
    pub count: u64,
    pub events: Vec<Event>,
    pub repeated: usize,
    pub repeats: u64,
    pub period: Extent,
}

/// For a history: the distinct matching lines under each rule.
pub(in crate::search) struct LineSets {
    pub texts: Vec<Vec<u8>>,
    /// By symbol. Bit `i` stands for `texts[i]`.
    pub sets: Vec<u64>,
}

impl LineSets {
    /// The places in `texts` of the lines that lie wholly inside a symbol.
    pub fn under(&self, symbol: Symbol) -> impl Iterator<Item = usize> {
        let set = self.sets[symbol as usize];
        (0..self.texts.len()).filter(move |bit| set >> bit & 1 == 1)
    }
}

#[derive(Default)]
pub(in crate::search) struct Nodes {
    pub by_symbol: HashMap<Symbol, Node>,
    /// Only for a history, and only if the lines are few.
    pub line_sets: Option<LineSets>,
}

pub(in crate::search) fn count_of(nodes: &Nodes, what: EventKind) -> u64 {
    match what {
        EventKind::Hit => 1,
        EventKind::Inside(symbol) => nodes.by_symbol.get(&symbol).map_or(0, |node| node.count),
    }
}

struct Frame<'a> {
    node: &'a Node,
    /// Where the rule starts, moved on by a period for each repeat made.
    origin: Extent,
    next: usize,
    repeats_left: u64,
}

/// The ends of the hits under one event, in order.
pub(in crate::search) struct Walk<'a> {
    nodes: &'a Nodes,
    first: Option<Event>,
    open: Vec<Frame<'a>>,
    skip: u64,
    /// If set, each rule and each repeat is walked only once.
    seen: Option<foldhash::HashSet<Symbol>>,
}

impl<'a> Walk<'a> {
    pub fn new(nodes: &'a Nodes, event: Event, skip: u64, once_each: bool) -> Self {
        Self {
            nodes,
            first: Some(event),
            open: Vec::new(),
            skip,
            seen: once_each.then(Default::default),
        }
    }

    /// An id for the last hit returned, the same wherever its rule is used. None outside any rule.
    pub fn place_in_rule(&self) -> Option<usize> {
        let frame = self.open.last()?;
        Some(std::ptr::from_ref(&frame.node.events[frame.next - 1]).addr())
    }

    fn next_event(&mut self) -> Option<Event> {
        loop {
            let frame = self.open.last_mut()?;
            if let Some(event) = frame.node.events.get(frame.next) {
                frame.next += 1;
                return Some(Event { at: frame.origin + event.at, what: event.what });
            }
            let repeated =
                frame.node.events.get(frame.node.repeated..).filter(|_| frame.repeats_left > 0);
            let each: u64 =
                repeated.unwrap_or_default().iter().map(|e| count_of(self.nodes, e.what)).sum();
            let passed = self
                .skip
                .checked_div(each)
                .map_or(frame.repeats_left, |whole| whole.min(frame.repeats_left));
            self.skip -= passed * each;
            if passed == frame.repeats_left {
                self.open.pop();
                continue;
            }
            frame.origin = frame.origin + frame.node.period.times(passed + 1);
            (frame.next, frame.repeats_left) =
                (frame.node.repeated, frame.repeats_left - passed - 1);
        }
    }
}

impl Iterator for Walk<'_> {
    type Item = Extent;

    fn next(&mut self) -> Option<Extent> {
        loop {
            let Event { at, what } = self.first.take().or_else(|| self.next_event())?;
            let passed = (self.skip > 0).then(|| self.skip.checked_sub(count_of(self.nodes, what)));
            match (passed.flatten(), what) {
                (Some(left), _) => self.skip = left,
                (None, EventKind::Hit) => return Some(at),
                (None, EventKind::Inside(symbol))
                    if self.seen.as_mut().is_none_or(|seen| seen.insert(symbol)) =>
                {
                    let Some(node) = self.nodes.by_symbol.get(&symbol) else { continue };
                    let repeats_left = if self.seen.is_some() { 0 } else { node.repeats };
                    self.open.push(Frame { node, origin: at, next: 0, repeats_left });
                }
                (None, EventKind::Inside(_)) => {}
            }
        }
    }
}
