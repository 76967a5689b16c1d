//! Gives a number to each distinct text among the hits of many documents.
//!
//! A hit inside a rule is the same wherever the rule is used, so its text is read only once.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use foldhash::HashMap;

use super::events::{EventKind, Nodes, Walk};
use super::matches::Hits;
use crate::Result;
use crate::extent::Extent;
use crate::search::{Budget, Hit, Matches};

/// How far to read back from a hit's end for its line. A larger value saves longer lines a second
/// read, but slows the short ones.
const SHORT_LINE_BYTES: usize = 128;

/// The estimated overhead of a hash table entry.
const BYTES_PER_ENTRY: u64 = 48;

/// Receives one document's matching lines, each identified by the number of its text.
pub(crate) trait LineVisitor {
    fn visit(&mut self, number: u32, hit: &Hit) -> Result<()>;

    /// Like `visit`, without a position. Returns false if the visitor needs the position.
    fn visit_unplaced(&mut self, number: u32) -> Result<bool>;
}

#[derive(Default)]
pub(crate) struct DistinctLines {
    numbers: HashMap<Box<[u8]>, u32>,
    /// The current grammar's nodes, and the text number and length of each hit read from it.
    nodes: Arc<Nodes>,
    in_rules: HashMap<usize, (u32, u64)>,
    /// The bytes taken from the budget.
    pub memory: u64,
}

impl DistinctLines {
    fn number_of(&mut self, text: &[u8], budget: &Budget) -> Result<u32> {
        budget.work(16 + text.len() as u64 / 16)?;
        if let Some(&number) = self.numbers.get(text) {
            return Ok(number);
        }
        self.memory += text.len() as u64 + BYTES_PER_ENTRY;
        budget.take(text.len() as u64 + BYTES_PER_ENTRY)?;
        let number = self.numbers.len() as u32;
        self.numbers.insert(text.into(), number);
        Ok(number)
    }

    fn number_hit(
        &mut self,
        matches: &Matches,
        hit: &Hit,
        text: Option<&[u8]>,
        budget: &Budget,
    ) -> Result<u32> {
        let length = hit.bytes.end - hit.bytes.start;
        if let Some(text) = text {
            return self.number_of(&text[hit.bytes.start as usize..][..length as usize], budget);
        }
        budget.take(length)?;
        let number = self.number_of(&matches.document().to_vec(hit.bytes.clone())?, budget);
        budget.give_back(length);
        number
    }

    /// For a short line, one read gives both its start and its text.
    fn number_hit_at(
        &mut self,
        matches: &Matches,
        end: Extent,
        floor: u64,
        text: Option<&[u8]>,
        budget: &Budget,
    ) -> Result<(Hit, u32)> {
        if text.is_none() && matches.is_of_lines() {
            let mut buffer = [0; SHORT_LINE_BYTES];
            let before = &mut buffer[..(end.bytes - floor).min(SHORT_LINE_BYTES as u64) as usize];
            matches.document().read_exact_at(end.bytes - before.len() as u64, before)?;
            if let Some(line) = memchr::memrchr(b'\n', before).map(|at| &before[at + 1..]) {
                let hit = matches.hit_of_length(end, line.len() as u64);
                return Ok((hit, self.number_of(line, budget)?));
            }
        }
        let hit = matches.hit_ending_at(end, floor, text)?;
        self.number_hit(matches, &hit, text, budget).map(|number| (hit, number))
    }

    /// Visits an event's lines from its `LineSets`. Returns false if a walk is still needed.
    fn visit_by_set(
        &self,
        nodes: &Nodes,
        what: EventKind,
        visitor: &mut impl LineVisitor,
    ) -> Result<bool> {
        let (Some(sets), EventKind::Inside(symbol)) = (&nodes.line_sets, what) else {
            return Ok(false);
        };
        for line in sets.under(symbol) {
            match self.numbers.get(sets.texts[line].as_slice()) {
                Some(&number) if visitor.visit_unplaced(number)? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Visits, in order, the first hit with each text and perhaps some others. `text` is the whole
    /// document, if already in memory.
    pub fn visit(
        &mut self,
        matches: &Matches,
        text: Option<&[u8]>,
        budget: &Budget,
        visitor: &mut impl LineVisitor,
    ) -> Result<()> {
        for found in &matches.found {
            let Hits::Event(event, Some(nodes)) = &found.hits else {
                for hit in matches.hits_of(found, 0, text)? {
                    let hit = hit?;
                    visitor.visit(self.number_hit(matches, &hit, text, budget)?, &hit)?;
                }
                continue;
            };
            if self.visit_by_set(nodes, event.what, visitor)? {
                continue;
            }
            if !Arc::ptr_eq(nodes, &self.nodes) {
                (self.nodes, self.in_rules) = (Arc::clone(nodes), HashMap::default());
            }
            let mut walk = Walk::new(nodes, *event, 0, true);
            while let Some(end) = walk.next() {
                budget.work(16)?;
                let place = walk.place_in_rule();
                if let Some(&(number, length)) = place.and_then(|place| self.in_rules.get(&place)) {
                    visitor.visit(number, &matches.hit_of_length(end, length))?;
                    continue;
                }
                let (hit, number) = self.number_hit_at(matches, end, found.floor, text, budget)?;
                if let Some(Entry::Vacant(entry)) = place.map(|place| self.in_rules.entry(place)) {
                    entry.insert((number, hit.bytes.end - hit.bytes.start));
                }
                visitor.visit(number, &hit)?;
            }
        }
        Ok(())
    }

    /// Adds the texts of `others`, and returns a table from their old numbers to their new ones.
    pub fn absorb(&mut self, others: Self, budget: &Budget) -> Result<Vec<u32>> {
        let mut numbers = vec![0; others.numbers.len()];
        for (text, theirs) in others.numbers {
            numbers[theirs as usize] = self.number_of(&text, budget)?;
        }
        budget.give_back(others.memory);
        Ok(numbers)
    }

    /// Frees what is cached for the current grammar.
    pub fn forget_rules(&mut self) {
        self.nodes = Default::default();
        self.in_rules = Default::default();
    }
}
