//! A grammar while it is built: plain vectors, with rules in any order.

use super::{FIRST_RULE, Symbol};
use crate::extent::Extent;

/// What a rule expands to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Body<'a> {
    /// Two or more symbols, one after another.
    Sequence(&'a [Symbol]),
    /// One symbol, repeated until the rule's length is reached.
    Run(Symbol),
    /// Plain bytes, from this offset in [`Draft::literals`].
    Literal(u32),
}

impl<'a> Body<'a> {
    /// The body of one or more symbols. One alone makes a run of one, which pruning removes.
    pub fn of(symbols: &'a [Symbol]) -> Self {
        match symbols {
            &[only] => Self::Run(only),
            _ => Self::Sequence(symbols),
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct RuleEntry {
    length: u64,
    /// An index into `symbols`, or into `literals` when `size` is 0.
    start: u32,
    size: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Draft {
    /// By symbol. The bytes have entries too, which spares look-ups a branch.
    entries: Vec<RuleEntry>,
    symbols: Vec<Symbol>,
    pub literals: Vec<u8>,
    /// The text is the expansions of these symbols, joined.
    pub roots: Vec<Symbol>,
}

impl Default for Draft {
    fn default() -> Self {
        Self::with_capacity(0, 0)
    }
}

impl Draft {
    pub fn with_capacity(rules: usize, symbols: usize) -> Self {
        let mut entries = Vec::with_capacity(FIRST_RULE as usize + rules);
        entries.resize(FIRST_RULE as usize, RuleEntry { length: 1, start: 0, size: 0 });
        Self {
            entries,
            symbols: Vec::with_capacity(symbols),
            literals: Vec::new(),
            roots: Vec::new(),
        }
    }

    pub fn rule_count(&self) -> usize {
        self.entries.len() - FIRST_RULE as usize
    }

    /// The number of symbols on all right-hand sides.
    pub fn symbol_count(&self) -> usize {
        self.symbols.len()
    }

    /// The symbol that the next rule will get.
    pub fn next_symbol(&self) -> Symbol {
        self.entries.len() as Symbol
    }

    pub fn rules(&self) -> std::ops::Range<Symbol> {
        FIRST_RULE..self.next_symbol()
    }

    /// The length of a symbol's expansion.
    #[inline]
    pub fn length(&self, symbol: Symbol) -> u64 {
        self.entries[symbol as usize].length
    }

    pub fn text_length(&self) -> u64 {
        self.roots.iter().map(|&root| self.length(root)).sum()
    }

    #[inline]
    pub fn body(&self, rule: Symbol) -> Body<'_> {
        match self.children(rule) {
            [] => Body::Literal(self.entries[rule as usize].start),
            symbols => Body::of(symbols),
        }
    }

    /// The stored right-hand side: one symbol for a run, none for a literal.
    #[inline]
    pub fn children(&self, rule: Symbol) -> &[Symbol] {
        let entry = self.entries[rule as usize];
        match entry.size {
            0 => &[],
            size => &self.symbols[entry.start as usize..][..size as usize],
        }
    }

    /// The right-hand sides of all rules, end to end.
    pub fn all_children(&self) -> &[Symbol] {
        &self.symbols
    }

    /// Adds a rule for one or more symbols; a lone symbol needs none.
    pub fn join(&mut self, symbols: &[Symbol]) -> Symbol {
        match symbols {
            &[only] => only,
            _ => self.push(Body::Sequence(symbols), symbols.iter().map(|&s| self.length(s)).sum()),
        }
    }

    /// Adds a rule that expands to `length` bytes.
    #[inline]
    pub fn push(&mut self, body: Body<'_>, length: u64) -> Symbol {
        let symbol = self.next_symbol();
        let end = self.symbols.len() as u32;
        let (start, size) = match body {
            Body::Sequence(symbols) => {
                self.symbols.extend_from_slice(symbols);
                (end, symbols.len() as u32)
            }
            Body::Run(symbol) => {
                self.symbols.push(symbol);
                (end, 1)
            }
            Body::Literal(offset) => (offset, 0),
        };
        self.entries.push(RuleEntry { length, start, size });
        symbol
    }

    /// Adds a sequence, and returns its length. None if it uses a symbol that is not yet defined.
    #[inline]
    pub(super) fn push_checked(
        &mut self,
        head: Symbol,
        tail: impl ExactSizeIterator<Item = Symbol>,
    ) -> Option<u64> {
        let start = self.symbols.len();
        self.symbols.push(head);
        let (entries, mut length) = (&self.entries, self.entries.get(head as usize)?.length);
        self.symbols.extend(tail.inspect(|&symbol| {
            length = length.saturating_add(
                entries.get(symbol as usize).map_or(u64::MAX, |entry| entry.length),
            );
        }));
        self.entries.push(RuleEntry {
            length,
            start: start as u32,
            size: (self.symbols.len() - start) as u32,
        });
        (length < u64::MAX).then_some(length)
    }

    /// Drops the literal bytes that no rule refers to. Literal rules must not overlap.
    pub fn compact_literals(&mut self) {
        let mut used: Vec<&mut RuleEntry> =
            self.entries[FIRST_RULE as usize..].iter_mut().filter(|e| e.size == 0).collect();
        used.sort_unstable_by_key(|entry| entry.start);
        let mut end = 0;
        for entry in used {
            let start = std::mem::replace(&mut entry.start, end as u32) as usize;
            if start != end {
                self.literals.copy_within(start..start + entry.length as usize, end);
            }
            end += entry.length as usize;
        }
        self.literals.truncate(end);
        self.literals.shrink_to_fit();
    }

    /// Gives a rule another right-hand side for the same text.
    pub(super) fn set_children(&mut self, rule: Symbol, symbols: &[Symbol]) {
        let entry = &mut self.entries[rule as usize];
        (entry.start, entry.size) = (self.symbols.len() as u32, symbols.len() as u32);
        self.symbols.extend_from_slice(symbols);
    }

    /// The newlines in each symbol's expansion. `order` lists children before their parents.
    pub fn newline_counts(&self, order: impl Iterator<Item = Symbol>) -> Vec<u64> {
        let mut counts = vec![0; self.next_symbol() as usize];
        counts[usize::from(b'\n')] = 1;
        for rule in order {
            let length = self.length(rule);
            counts[rule as usize] = match self.body(rule) {
                Body::Sequence(symbols) => symbols.iter().map(|&s| counts[s as usize]).sum(),
                Body::Run(symbol) => counts[symbol as usize] * (length / self.length(symbol)),
                Body::Literal(_) => Extent::of(self.literal(rule)).newlines,
            };
        }
        counts
    }

    /// How deep its rules nest. They must come after their children.
    pub(super) fn depth(&self) -> u32 {
        let mut depths = vec![0; FIRST_RULE as usize];
        for rule in self.rules() {
            let below = self.children(rule).iter().map(|&child| depths[child as usize] + 1);
            depths.push(below.max().unwrap_or(0));
        }
        depths.into_iter().max().unwrap_or(0)
    }

    pub(super) fn extent(&self, newlines: &[u64]) -> Extent {
        let newlines = self.roots.iter().map(|&root| newlines[root as usize]).sum();
        Extent { bytes: self.text_length(), newlines }
    }

    /// The bytes of a literal rule.
    #[inline]
    pub fn literal(&self, rule: Symbol) -> &[u8] {
        let entry = self.entries[rule as usize];
        &self.literals[entry.start as usize..][..entry.length as usize]
    }

    /// Appends a symbol's expansion. This recurses, so the symbol must be short, and have no runs.
    pub(super) fn append_short(&self, symbol: Symbol, out: &mut Vec<u8>) {
        match (u8::try_from(symbol), self.children(symbol)) {
            (Ok(byte), _) => out.push(byte),
            (_, []) => out.extend_from_slice(self.literal(symbol)),
            (_, children) => children.iter().for_each(|&child| self.append_short(child, out)),
        }
    }
}
