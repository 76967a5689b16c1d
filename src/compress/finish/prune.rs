//! Removes the rules that do not pay for themselves.

use crate::grammar::{Body, Draft, FIRST_RULE, Symbol};

/// Set on a symbol that is to be replaced by its right-hand side.
const INLINED: Symbol = 1 << 31;

/// The rules that are just another symbol (runs of one), each with the symbol that it resolves to.
fn aliases(draft: &Draft) -> Vec<(Symbol, Symbol)> {
    let step = |symbol: Symbol| match (symbol >= FIRST_RULE).then(|| draft.body(symbol)) {
        Some(Body::Run(child)) if draft.length(child) == draft.length(symbol) => Some(child),
        _ => None,
    };
    let resolve = |rule| Some((rule, std::iter::successors(step(rule), |&s| step(s)).last()?));
    draft.rules().filter_map(resolve).collect()
}

/// How often each symbol is used. A root or the symbol of a run cannot be written out in place,
/// so such a use counts twice.
pub(in crate::compress) fn count_uses(draft: &Draft) -> Vec<u32> {
    let mut uses = vec![0; draft.next_symbol() as usize];
    let lone = draft.rules().map(|rule| draft.children(rule)).filter(|symbols| symbols.len() == 1);
    for symbols in [draft.all_children(), &draft.roots, &draft.roots].into_iter().chain(lone) {
        symbols.iter().for_each(|&symbol| uses[symbol as usize] += 1);
    }
    uses
}

/// Inlines each sequence that is used once, and drops runs of one and unused rules.
pub(in crate::compress) fn prune(draft: Draft) -> Draft {
    let (aliases, mut uses) = (aliases(&draft), count_uses(&draft));
    for &(alias, _) in &aliases {
        uses[draft.children(alias)[0] as usize] -= 2;
    }
    for &(alias, target) in &aliases {
        uses[target as usize] += std::mem::take(&mut uses[alias as usize]);
    }
    let (mut renamed, mut next) = (uses, FIRST_RULE);
    (0..FIRST_RULE).for_each(|byte| renamed[byte as usize] = byte);
    for rule in draft.rules() {
        let stays = renamed[rule as usize] > u32::from(draft.children(rule).len() > 1);
        renamed[rule as usize] = if stays { next } else { INLINED | rule };
        next += Symbol::from(stays);
    }
    for (alias, target) in aliases.iter().copied() {
        renamed[alias as usize] = renamed[target as usize];
    }

    let mut result = Draft::with_capacity((next - FIRST_RULE) as usize, draft.symbol_count());
    let (mut flat, mut outer) = (Vec::new(), Vec::new());
    let mut aliases = aliases.iter().map(|&(alias, _)| alias).peekable();
    for rule in draft.rules() {
        if aliases.next_if_eq(&rule).is_some() || renamed[rule as usize] & INLINED != 0 {
            continue;
        }
        flat.clear();
        outer.push(draft.children(rule).iter());
        while let Some(mut symbols) = outer.pop() {
            while let Some(&symbol) = symbols.next() {
                match renamed[symbol as usize] {
                    kept @ ..INLINED => flat.push(kept),
                    inlined => {
                        let inner = draft.children(inlined & !INLINED).iter();
                        outer.push(std::mem::replace(&mut symbols, inner));
                    }
                }
            }
        }
        let body = if flat.is_empty() { draft.body(rule) } else { Body::of(&flat) };
        result.push(body, draft.length(rule));
    }
    result.roots = draft.roots.iter().map(|&root| renamed[root as usize]).collect();
    result.literals = draft.literals;
    result
}
