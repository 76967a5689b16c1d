//! For a history: which distinct matching lines lie under each rule of a grammar.
//!
//! A common word is often in only a few distinct lines, as a key of a JSON feed is. Each rule then
//! gets the set of those under it, as the bits of one word. A document's lines are then known from
//! its symbol alone, however many hits it has. With more or longer lines there are no sets, and the
//! hits are visited.

use crate::Result;
use crate::grammar::{Body, Draft, FIRST_RULE, Symbol};
use crate::search::Budget;
use crate::search::results::events::{EventKind, LineSets, Node};

const MAX_LINES: usize = u64::BITS as usize;

/// Steps allowed for reading one line. More admit longer lines, but waste more before giving up.
const MAX_STEPS: usize = 2048;

/// Text that is still to be read, from its end.
enum Unread<'a> {
    Symbols(&'a [Symbol]),
    /// A prefix of a symbol, with its length in bytes.
    Front(Symbol, u64),
}

struct BackwardReader<'a> {
    draft: &'a Draft,
    /// The last is read first.
    unread: Vec<Unread<'a>>,
    line: Vec<u8>,
}

impl<'a> BackwardReader<'a> {
    /// Reads back to a newline, and returns the steps taken; or none if that is too far.
    fn read_line(&mut self) -> Option<usize> {
        self.line.clear();
        for step in 0..MAX_STEPS {
            let (symbol, length) = match self.unread.pop()? {
                Unread::Symbols([]) | Unread::Front(_, 0) => continue,
                Unread::Symbols([rest @ .., last]) => {
                    self.unread.push(Unread::Symbols(rest));
                    (*last, self.draft.length(*last))
                }
                Unread::Front(symbol, length) => (symbol, length),
            };
            match self.open(symbol, length)? {
                Some(b'\n') => {
                    self.line.reverse();
                    return Some(step);
                }
                byte => self.line.extend(byte),
            }
        }
        None
    }

    /// Expands a symbol's prefix by one level, and returns its last byte if that is now known. The
    /// outer None means that the prefix is too long.
    fn open(&mut self, symbol: Symbol, length: u64) -> Option<Option<u8>> {
        if symbol < FIRST_RULE {
            return Some(Some(symbol as u8));
        }
        match self.draft.body(symbol) {
            Body::Literal(_) => {
                self.unread.push(Unread::Front(symbol, length - 1));
                return self.draft.literal(symbol).get(length as usize - 1).copied().map(Some);
            }
            Body::Run(child) => {
                let in_last = (length - 1) % self.draft.length(child) + 1;
                self.unread.push(Unread::Front(symbol, length - in_last));
                self.unread.push(Unread::Front(child, in_last));
            }
            Body::Sequence(children) if length == self.draft.length(symbol) => {
                self.unread.push(Unread::Symbols(children))
            }
            Body::Sequence(_) if length > MAX_STEPS as u64 => return None,
            Body::Sequence(children) => self.begin_in(children, &mut (0, 0), length),
        }
        Some(None)
    }

    /// Queues the first `length` bytes of a sequence. `cursor` is the index and offset of a child
    /// that starts within them, and is advanced to the last such child.
    fn begin_in(&mut self, children: &'a [Symbol], cursor: &mut (usize, u64), length: u64) {
        let (index, start) = cursor;
        while *start + self.draft.length(children[*index]) < length {
            *start += self.draft.length(children[*index]);
            *index += 1;
        }
        self.unread.push(Unread::Symbols(&children[..*index]));
        self.unread.push(Unread::Front(children[*index], length - *start));
    }
}

impl LineSets {
    pub fn memory_for(draft: &Draft) -> u64 {
        size_of::<u64>() as u64 * u64::from(draft.next_symbol())
    }

    /// `nodes` are those of a search for lines, children first.
    pub fn new<'a>(
        draft: &Draft,
        nodes: impl Iterator<Item = (Symbol, &'a Node)>,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let mut all = Self { texts: Vec::new(), sets: vec![0; draft.next_symbol() as usize] };
        let mut reader = BackwardReader { draft, unread: Vec::new(), line: Vec::new() };
        for (rule, node) in nodes {
            let (mut set, mut cursor) = (0, (0, 0));
            for event in &node.events {
                if let EventKind::Inside(child) = event.what {
                    set |= all.sets[child as usize];
                    continue;
                }
                reader.unread.clear();
                match draft.children(rule) {
                    [] | [_] => reader.unread.push(Unread::Front(rule, event.at.bytes)),
                    children => reader.begin_in(children, &mut cursor, event.at.bytes),
                }
                let Some(steps) = reader.read_line() else { return Ok(None) };
                budget.work(steps as u64)?;
                let Some(bit) = all.bit_of(&reader.line) else { return Ok(None) };
                set |= 1 << bit;
            }
            all.sets[rule as usize] = set;
        }
        Ok(Some(all))
    }

    fn bit_of(&mut self, line: &[u8]) -> Option<usize> {
        let bit = self.texts.iter().position(|text| text == line).unwrap_or(self.texts.len());
        if bit == self.texts.len() {
            self.texts.push(line.to_vec());
        }
        (bit < MAX_LINES).then_some(bit)
    }
}
