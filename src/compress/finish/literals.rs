//! Keeps text that will not compress at barely more than its own size.

use super::prune::{count_uses, prune};
use crate::grammar::{Body, Draft, FIRST_RULE, MAX_LITERAL, Symbol};

/// Bytes in the draft's literals.
#[derive(Clone, Copy)]
struct Stretch {
    offset: u32,
    length: u64,
}

impl Stretch {
    fn of(draft: &Draft, symbol: Symbol) -> Option<Self> {
        match (symbol >= FIRST_RULE).then(|| draft.body(symbol)) {
            Some(Body::Literal(offset)) => Some(Self { offset, length: draft.length(symbol) }),
            _ => None,
        }
    }
}

/// Collects a right-hand side, joining neighbouring stretches into one literal rule.
#[derive(Default)]
struct Joiner {
    symbols: Vec<Symbol>,
    open: Option<Stretch>,
}

impl Joiner {
    fn add_stretch(
        &mut self,
        next: Stretch,
        literals: &[u8],
        define: impl FnOnce(Stretch) -> Symbol,
    ) {
        match &mut self.open {
            Some(open)
                if u64::from(open.offset) + open.length == u64::from(next.offset)
                    && open.length + next.length <= MAX_LITERAL =>
            {
                open.length += next.length;
            }
            _ => {
                self.close(literals, define);
                self.open = Some(next);
            }
        }
    }

    fn close(&mut self, literals: &[u8], define: impl FnOnce(Stretch) -> Symbol) {
        match self.open.take() {
            Some(Stretch { offset, length: 1 }) => {
                self.symbols.push(literals[offset as usize].into())
            }
            Some(stretch) => self.symbols.push(define(stretch)),
            None => {}
        }
    }
}

/// Joins neighbouring literal rules that are used nowhere else.
pub(super) fn join_literals(draft: Draft) -> Draft {
    if draft.literals.is_empty() {
        return draft;
    }
    let uses = count_uses(&draft);
    let mut result = Draft::with_capacity(draft.rule_count(), draft.symbol_count());
    let (mut joiner, mut joined) = (Joiner::default(), Vec::new());
    let mut define = |stretch| {
        joined.push(stretch);
        draft.next_symbol() + (joined.len() - 1) as Symbol
    };
    for rule in draft.rules() {
        let Body::Sequence(symbols) = draft.body(rule) else {
            result.push(draft.body(rule), draft.length(rule));
            continue;
        };
        joiner.symbols.clear();
        for &symbol in symbols {
            match Stretch::of(&draft, symbol).filter(|_| uses[symbol as usize] == 1) {
                Some(stretch) => joiner.add_stretch(stretch, &draft.literals, &mut define),
                None => {
                    joiner.close(&draft.literals, &mut define);
                    joiner.symbols.push(symbol);
                }
            }
        }
        joiner.close(&draft.literals, &mut define);
        result.push(Body::of(&joiner.symbols), draft.length(rule));
    }
    for stretch in joined {
        result.push(Body::Literal(stretch.offset), stretch.length);
    }
    (result.literals, result.roots) = (draft.literals, draft.roots);
    prune(result)
}

/// The same roots with nothing but literal rules below them, for a grammar larger than its text.
pub(super) fn as_literals(mut draft: Draft) -> Draft {
    let (mut result, mut literals) = (Draft::default(), std::mem::take(&mut draft.literals));
    for &root in &draft.roots {
        let mut joiner = Joiner::default();
        let mut define = |s: Stretch| result.push(Body::Literal(s.offset), s.length);
        for leaf in leaves(&draft, root) {
            let stretch = Stretch::of(&draft, leaf).unwrap_or_else(|| {
                literals.push(leaf as u8);
                Stretch { offset: (literals.len() - 1) as u32, length: 1 }
            });
            joiner.add_stretch(stretch, &literals, &mut define);
        }
        joiner.close(&literals, define);
        let root = result.join(&joiner.symbols);
        result.roots.push(root);
    }
    result.literals = literals;
    result
}

/// The bytes and literal rules that a symbol comes down to, in order.
pub(in crate::compress) fn leaves(draft: &Draft, symbol: Symbol) -> impl Iterator<Item = Symbol> {
    let mut pending = vec![(symbol, 1u64)];
    std::iter::from_fn(move || {
        loop {
            let (symbol, times) = pending.pop()?;
            if times > 1 {
                pending.push((symbol, times - 1));
            }
            match (symbol >= FIRST_RULE).then(|| draft.body(symbol)) {
                None | Some(Body::Literal(_)) => return Some(symbol),
                Some(Body::Run(child)) => {
                    pending.push((child, draft.length(symbol) / draft.length(child)));
                }
                Some(Body::Sequence(symbols)) => {
                    pending.extend(symbols.iter().rev().map(|&child| (child, 1)));
                }
            }
        }
    })
}
