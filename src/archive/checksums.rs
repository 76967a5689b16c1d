//! The CRC-32 of each root of a draft, combined rule by rule without expanding the text.

use crc32fast::Hasher;

use crate::grammar::{Body, Draft, Symbol};

/// The draft's rules must come after their children.
pub(super) fn root_checksums(draft: &Draft) -> Vec<Hasher> {
    let mut sums = Vec::from_iter((0..=u8::MAX).map(|byte| crc32fast::hash(&[byte])));
    let hasher = |sums: &[u32], symbol: Symbol| {
        Hasher::new_with_initial_len(sums[symbol as usize], draft.length(symbol))
    };
    for rule in draft.rules() {
        let mut whole = Hasher::new();
        match draft.body(rule) {
            Body::Sequence(symbols) => {
                whole = hasher(&sums, symbols[0]);
                symbols[1..].iter().for_each(|&symbol| whole.combine(&hasher(&sums, symbol)));
            }
            Body::Run(symbol) => {
                let count = draft.length(rule) / draft.length(symbol);
                for bit in (0..=count.ilog2()).rev() {
                    whole.combine(&whole.clone());
                    if count >> bit & 1 == 1 {
                        whole.combine(&hasher(&sums, symbol));
                    }
                }
            }
            Body::Literal(_) => whole.update(draft.literal(rule)),
        }
        sums.push(whole.finalize());
    }
    draft.roots.iter().map(|&root| hasher(&sums, root)).collect()
}
