//! The literal algorithm against naive sorting, and the fast parser against the literal algorithm.

use fastrand::Rng;
use proptest::prelude::*;

use super::construct::Level;
use super::induce::{Classified, Letter};
use super::suffix_array::{permuted_lcp, suffix_array};
use super::{compress, restore};
use crate::compress::cut::cutter::{Cuts, Cutter};
use crate::compress::cut::first_level::Kernel;
use crate::compress::gcis::upper::{first_cut, rank};
use crate::compress::tests::{all_cuts, text_of};
use crate::succinct::Bytes;
use crate::texts::{self, seeded, text};

fn lms_positions<T: Letter>(text: &[T], alphabet: usize) -> Vec<usize> {
    Classified::new(text, alphabet).lms_positions().collect()
}

/// Where in the text each level of the paper's recursion cuts, with no greedy stop.
fn literal_cuts(text: &[u8]) -> Cuts {
    let mut string: Vec<u32> = text.iter().map(|&byte| byte.into()).collect();
    let (mut starts, mut alphabet): (Vec<u32>, _) = ((0..text.len() as u32).collect(), 256);
    std::array::from_fn(|_| {
        starts = lms_positions(&string, alphabet).into_iter().map(|i| starts[i]).collect();
        let level = Level::of(&string, alphabet);
        (string, alphabet) = (level.reduced, level.names);
        starts.clone()
    })
}

fn short_text() -> impl Strategy<Value = Vec<u8>> {
    let letters = prop_oneof![Just(0..=1u8), Just(0..=3u8), Just(254..=255u8), Just(0..=255u8)];
    letters.prop_flat_map(|letter| proptest::collection::vec(letter, 0..200))
}

fn round_trip(text: &[u8]) -> usize {
    let stored = compress(text.to_vec()).pieces.concat();
    assert!(
        text_of(&restore(&Bytes::trusted(&stored), text.len() as u64).unwrap().grammar) == text
    );
    stored.len()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_fast_parser_cuts_where_the_paper_cuts(long in text(100_000), short in short_text()) {
        for text in [long.bytes, short] {
            prop_assert!(all_cuts(Cutter::new(Kernel::detect(), &text, 0)) == literal_cuts(&text));
        }
    }

    #[test]
    fn upper_levels_cut_where_the_paper_cuts_scrambled_names(text in short_text()) {
        let mut order: Vec<u32> = (0..256).collect();
        order.sort_by_key(|&symbol| rank(symbol));
        let symbols: Vec<u32> = text.iter().map(|&letter| order[usize::from(letter)]).collect();
        let next = |&start: &usize| Some(start + first_cut(&symbols[start..])).filter(|&cut| cut < text.len());
        let cuts: Vec<_> = std::iter::successors(Some(0), next).skip(1).collect();
        prop_assert_eq!(cuts, lms_positions(&text, 256));
    }

    #[test]
    fn suffix_and_lcp_arrays_match_naive_sorting(long in text(4000), short in short_text()) {
        for text in [long.bytes, short] {
            let suffix = |start: u32| &text[start as usize..];
            let mut expected: Vec<u32> = (0..text.len() as u32).collect();
            expected.sort_by_key(|&start| suffix(start));
            prop_assert_eq!(&suffix_array(&text), &expected);
            let (lcp, mut before) = (permuted_lcp(&text, &expected), &[][..]);
            for start in expected {
                let shared = before.iter().zip(suffix(start)).take_while(|(a, b)| a == b).count();
                prop_assert_eq!(lcp[start as usize] as usize, shared);
                before = suffix(start);
            }
        }
    }

    #[test]
    fn the_text_comes_back_and_never_grows_by_much(long in text(60_000), short in short_text()) {
        for text in [long.bytes, short].iter().filter(|text| !text.is_empty()) {
            prop_assert!(round_trip(text) <= text.len() + 10);
        }
    }

    #[test]
    fn a_spoiled_grammar_fails_or_keeps_its_length(seed: u64) {
        let (text, mut rng) = (texts::revisions(texts::prose(seed, 300), seed, 20).concat(), Rng::with_seed(seed));
        let stored = compress(text.clone()).pieces.concat();
        for _ in 0..30 {
            let mut spoiled = stored.clone();
            let limit = rng.choice([40, stored.len()]).unwrap();
            spoiled[rng.usize(..limit)] ^= 1 << rng.u8(..8);
            if let Ok(restored) = restore(&Bytes::trusted(&spoiled), text.len() as u64) {
                prop_assert_eq!(text_of(&restored.grammar).len(), text.len());
            }
        }
    }
}

/// The example in `docs/algorithm.md`.
#[test]
fn the_worked_example() {
    let text = b"banana bandana banana bandana";
    assert_eq!(lms_positions(text, 256), [1, 3, 6, 8, 11, 14, 16, 18, 21, 23, 26]);
    let first = Level::of(text, 256);
    assert_eq!(first.reduced, [3, 2, 0, 4, 2, 0, 3, 2, 0, 4, 1]);
    assert_eq!(lms_positions(&first.reduced, first.names), [2, 5, 8]);
    assert_eq!(Level::of(&first.reduced, first.names).reduced, [2, 0, 1]);
}

#[test]
fn rules_that_share_ever_longer_prefixes_stay_within_the_restoring_limit() {
    let text: Vec<u8> = (1..1500).flat_map(|run| [vec![b'a'; run], vec![b'b']].concat()).collect();
    assert!(round_trip(&text) < text.len() / 10);
}
