//! Stored grammars of every shape and in both layouts, built directly, against their plain text.

use std::ops::Range;

use fastrand::Rng;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::cache::{Budget, Unit};
use crate::extent::{Extent, Sought};
use crate::format::Format;
use crate::succinct::{Bytes, IS_PORTABLE_ONLY};
use crate::texts::{self, seeded};

/// A random grammar with runs, literals and long right-hand sides; its text; and its documents.
fn random_grammar(seed: u64, format: Format) -> (Vec<u8>, Vec<u8>, Vec<Range<u64>>) {
    let (mut rng, mut draft) = (Rng::with_seed(seed), Draft::default());
    draft.literals = texts::over(b"xyz\n", seed, 3000);
    let mut known = Vec::from_iter(b"ab\n\0".map(|byte| (Symbol::from(byte), vec![byte])));
    for _ in 0..rng.usize(..600) {
        let (kind, offset) = (rng.u8(..20), rng.usize(..2000));
        let (size, reach) = if kind == 2 { (60..300, 30) } else { (2..5, usize::MAX) };
        let picks = (0..rng.usize(size)).map(|_| &known[rng.usize(..known.len().min(reach))]);
        let (symbols, parts): (Vec<_>, Vec<_>) = picks.cloned().unzip();
        let literal = &draft.literals[offset..][..rng.usize(2..1000)];
        let (body, text) = match kind {
            0 => (Body::Run(symbols[0]), parts[0].repeat(rng.usize(2..200))),
            1 => (Body::Literal(offset as u32), literal.to_vec()),
            _ => (Body::Sequence(&symbols), parts.concat()),
        };
        if text.len() < 30_000 {
            known.push((draft.push(body, text.len() as u64), text));
        }
    }
    known.sort_by_key(|(_, text)| std::cmp::Reverse(text.len()));
    let (mut text, mut places) = (Vec::new(), Vec::new());
    for (root, part) in (0..rng.usize(1..40)).map(|n| &known[rng.usize(..known.len()) * n.min(1)]) {
        places.push(text.len() as u64..(text.len() + part.len()) as u64);
        text.extend(part);
        draft.roots.push(*root);
    }
    ([encode(&mut draft, format).0.concat(), draft.literals].concat(), text, places)
}

fn check_queries(grammar: Grammar<'_>, text: &[u8], rng: &mut Rng) {
    for _ in 0..12 {
        let range = texts::range(rng, text.len());
        let (position, mut out) = (range.start.min(text.len() - 1), vec![0xFF; range.len()]);
        IS_PORTABLE_ONLY.set(rng.bool());
        grammar.read(range.start as u64, &mut out).unwrap();
        assert!(out == text[range]);
        let rank = Extent::of(&text[..position]).newlines;
        let newline = memchr::memchr(b'\n', &text[position..]).map(|ahead| position + ahead);
        let by_rank = newline.map(|at| (Sought::Newline(rank), at));
        for (sought, at) in by_rank.into_iter().chain([(Sought::Byte(position as u64), position)]) {
            let Range { start, end } = grammar.marks_around(sought).unwrap();
            assert!((start.bytes..end.bytes).contains(&(at as u64)));
            assert_eq!([start, end].map(|at| Extent::of(&text[..at.bytes as usize])), [start, end]);
        }
    }
}

/// The documents' rules must give their texts, and come after their children.
fn check_rules(draft: &Draft, text: &[u8], places: &[Range<u64>]) {
    let mut texts = Vec::from_iter((0..=u8::MAX).map(|byte| vec![byte]));
    for rule in draft.rules() {
        let children = draft.children(rule).iter().map(|&child| &texts[child as usize][..]);
        let once = Vec::from_iter(children).concat();
        let copies = (draft.length(rule) as usize).checked_div(once.len());
        texts.push(copies.map_or_else(|| draft.literal(rule).to_vec(), |n| once.repeat(n)));
    }
    let documents = places.iter().map(|place| &text[place.start as usize..place.end as usize]);
    assert!(draft.roots.iter().map(|&root| &texts[root as usize][..]).eq(documents));
}

const FORMATS: &[Format] = &[Format::Two, Format::Three, Format::Three];

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn queries_match_the_text_with_any_amount_of_cache(seed: u64, format in select(FORMATS)) {
        let ((stored, text, mut places), rng) = (random_grammar(seed, format), &mut Rng::with_seed(seed));
        for limit in [0, 10_000, 1 << 30] {
            let (bytes, budget) = (Bytes::trusted(&stored), Budget::new(limit));
            let open = StoredGrammar::open(&bytes, format, budget.clone()).unwrap();
            check_queries(open.over(bytes), &text, rng);
            open.over(bytes).warm().unwrap();
            let [hits, _] = budget.hits_and_misses(Unit::Block);
            check_queries(open.over(bytes), &text, rng);
            let has_hit = budget.hits_and_misses(Unit::Block)[0] > hits;
            prop_assert!(budget.used() <= limit && (has_hit == (limit > 0) || limit == 10_000 || text.len() < 99));
            if limit == 0 {
                check_rules(&open.over(bytes).verify(&places).unwrap(), &text, &places);
                places.retain(|_| rng.bool());
                open.over(bytes).decode(&places).unwrap().inspect(|some| check_rules(some, &text, &places));
            }
        }
    }

    /// These grammars have no checksums, so the corruption reaches the decoder.
    #[test]
    fn a_spoiled_grammar_fails_or_is_consistent(seed: u64, format in select(FORMATS)) {
        let ((stored, _, places), rng) = (random_grammar(seed, format), &mut Rng::with_seed(seed));
        for _ in 0..40 {
            let (mut spoiled, limit) = (stored.clone(), rng.choice([60, stored.len() - 3000]).unwrap());
            spoiled[rng.usize(..limit)] ^= 1 << rng.u8(..8);
            let bytes = Bytes::trusted(&spoiled);
            let Ok(open) = StoredGrammar::open(&bytes, format, Budget::new(1 << 30)) else { continue };
            let grammar = open.over(bytes);
            let mut text = vec![0; grammar.extent().bytes.min(1 << 21) as usize];
            let was_read = grammar.read(0, &mut text).is_ok();
            grammar.marks_around(Sought::Newline(rng.u64(..=grammar.extent().newlines))).ok();
            grammar.decode(&places[places.len() / 2..]).and(grammar.warm()).ok();
            grammar.read(0, &mut text.clone()).ok();
            if let Ok(draft) = grammar.verify(&places) {
                prop_assert!(was_read);
                check_rules(&draft, &text, &places);
                check_queries(grammar, &text, rng);
            }
        }
    }
}
