//! Removes the rules that do not pay for themselves.

use crate::grammar::{Body, Draft, FIRST_RULE, Symbol};

const REMOVED: Symbol = Symbol::MAX;

/// What each symbol stands for, once runs of one are seen through.
fn resolve_aliases(draft: &Draft) -> Vec<Symbol> {
    let resolve = |mut symbol| {
        while symbol >= FIRST_RULE
            && let Body::Run(child) = draft.body(symbol)
            && draft.length(child) == draft.length(symbol)
        {
            symbol = child;
        }
        symbol
    };
    (0..draft.next_symbol()).map(resolve).collect()
}

/// How often each symbol is used, up to 255. A root or the symbol of a run cannot be written out
/// in place, so such a use counts twice.
pub(super) fn count_uses(draft: &Draft, resolve: impl Fn(Symbol) -> Symbol) -> Vec<u8> {
    let mut uses = vec![0u8; draft.next_symbol() as usize];
    let mut count = |symbols: &[Symbol], weight| {
        for &symbol in symbols {
            let uses = &mut uses[resolve(symbol) as usize];
            *uses = uses.saturating_add(weight);
        }
    };
    for rule in draft.rules().filter(|&rule| resolve(rule) == rule) {
        let symbols = draft.children(rule);
        count(symbols, if symbols.len() == 1 { 2 } else { 1 });
    }
    count(&draft.roots, 2);
    uses
}

/// Writes each sequence that is used once into the place of that use, and drops runs of one and
/// unused rules.
pub(super) fn prune(draft: Draft) -> Draft {
    let target = resolve_aliases(&draft);
    let uses = count_uses(&draft, |symbol| target[symbol as usize]);
    let mut renamed: Vec<Symbol> = (0..FIRST_RULE).collect();
    let mut next = FIRST_RULE;
    renamed.extend(draft.rules().map(|rule| {
        let stays = uses[rule as usize] > u8::from(draft.children(rule).len() > 1);
        next += Symbol::from(stays);
        if stays { next - 1 } else { REMOVED }
    }));
    let rename = |symbol: Symbol| renamed[target[symbol as usize] as usize];

    let mut result = Draft::with_capacity((next - FIRST_RULE) as usize, draft.symbol_count());
    let (mut flat, mut outer) = (Vec::new(), Vec::new());
    for rule in draft.rules().filter(|&rule| renamed[rule as usize] != REMOVED) {
        let body = match draft.body(rule) {
            Body::Sequence(symbols) => {
                flat.clear();
                outer.push(symbols.iter());
                while let Some(mut symbols) = outer.pop() {
                    while let Some(&symbol) = symbols.next() {
                        match rename(symbol) {
                            REMOVED => {
                                let inner = draft.children(target[symbol as usize]).iter();
                                outer.push(std::mem::replace(&mut symbols, inner));
                            }
                            kept => flat.push(kept),
                        }
                    }
                }
                Body::Sequence(&flat)
            }
            Body::Run(symbol) => Body::Run(rename(symbol)),
            literal => literal,
        };
        result.push(body, draft.length(rule));
    }
    result.roots = draft.roots.iter().map(|&root| rename(root)).collect();
    result.literals = draft.literals;
    result
}
