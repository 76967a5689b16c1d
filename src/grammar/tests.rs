//! Stored grammars of every shape, built directly, against their plain text.

use std::sync::Arc;

use fastrand::Rng;
use proptest::prelude::*;

use super::flatten::Shape;
use super::*;
use crate::cache::Budget;
use crate::succinct::Bytes;
use crate::texts::{self, seeded};

/// A random grammar with runs, literals and long right-hand sides, and its text.
fn random_grammar(seed: u64) -> (Vec<u8>, Vec<u8>) {
    let mut rng = Rng::with_seed(seed);
    let mut draft = Draft::default();
    draft.literals = texts::over(b"xyz\n", seed, 3000);
    let mut known: Vec<_> =
        b"ab\n\0".iter().map(|&byte| (Symbol::from(byte), vec![byte])).collect();
    for _ in 0..rng.usize(..600) {
        let kind = rng.u8(..20);
        let (size, reach) = if kind == 2 {
            (rng.usize(60..300), known.len().min(30))
        } else {
            (rng.usize(2..5), known.len())
        };
        let picks: Vec<_> = (0..size).map(|_| &known[rng.usize(..reach)]).collect();
        let symbols: Vec<_> = picks.iter().map(|pick| pick.0).collect();
        let offset = rng.usize(..2000);
        let (body, text) = match kind {
            0 => (Body::Run(picks[0].0), picks[0].1.repeat(rng.usize(2..60))),
            1 => (
                Body::Literal(offset as u32),
                draft.literals[offset..][..rng.usize(2..1000)].to_vec(),
            ),
            _ => (Body::Sequence(&symbols), picks.iter().flat_map(|pick| pick.1.clone()).collect()),
        };
        if text.len() < 30_000 {
            known.push((draft.push(body, text.len() as u64), text));
        }
    }
    known.sort_by_key(|(_, text)| text.len());
    let roots =
        [&known[known.len() - 1], &known[rng.usize(..known.len())], &known[known.len() - 1]];
    draft.roots = roots.map(|root| root.0).to_vec();
    (store(draft), roots.map(|root| root.1.as_slice()).concat())
}

fn store(mut draft: Draft) -> Vec<u8> {
    encode(&mut draft).with_literals(draft.literals).concat()
}

fn with_grammar<T>(stored: &[u8], test: impl FnOnce(Grammar<'_>) -> T) -> Option<T> {
    let bytes = Bytes::trusted(stored);
    Some(test(Grammar::new(&Layout::read(&bytes).ok()?, bytes)))
}

/// Checks random queries against the text.
fn check_queries(grammar: Grammar<'_>, cached: Option<&Expansions>, text: &[u8], seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let newlines: Vec<_> = memchr::memchr_iter(b'\n', text).collect();
    for _ in 0..40 {
        let range = texts::range(&mut rng, text.len());
        if range.is_empty() {
            continue;
        }
        let (position, mut out) = (range.start as u64, vec![0; range.len()]);
        match cached {
            Some(cached) => drop(cached.extract(position, &mut out, || grammar).unwrap()),
            None => drop(grammar.extract(position, &mut out, None).unwrap()),
        }
        assert!(out == text[range.clone()], "{range:?}");
        grammar.expand_portably(grammar.start().unwrap(), position, &mut out, cached).unwrap();
        assert!(out == text[range.clone()], "{range:?}, portably");
        let rank = newlines.partition_point(|&newline| newline < range.start);
        assert_eq!(grammar.newlines_before(position, cached).unwrap(), rank as u64);
        if let Some(&newline) = newlines.get(rank) {
            assert_eq!(grammar.newline_position(rank as u64, cached).unwrap(), newline as u64);
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn queries_match_the_text_with_any_amount_of_cache(seed: u64) {
        let (stored, text) = random_grammar(seed);
        with_grammar(&stored, |grammar| {
            check_queries(grammar, None, &text, seed);
            for allowance in [0, 1000, 6000, 40_000, 1 << 30] {
                let shape = [Shape::FASTEST, Shape::FAST, Shape::COMPACT][(seed % 3) as usize];
                check_queries(grammar, Some(&grammar.flatten(shape, allowance).unwrap()), &text, seed);
                let shortest = grammar.shortest_rules(u64::MAX, allowance).unwrap();
                check_queries(grammar, Some(&shortest), &text, seed);
            }
            let (mut memo, mut whole) = (RuleMemo::default(), vec![0; text.len()]);
            for _ in 0..2 {
                assert!(memo.extract(&grammar, 0, &mut whole).unwrap() && whole == text);
            }
            let (length, checksum) = grammar.verify().unwrap().parts(false).next().unwrap();
            assert_eq!((length, checksum.finalize()), (text.len() as u64, crc32fast::hash(&text)));
        }).unwrap();
    }

    /// No checksum stands in the way here: these are well-checksummed but senseless grammars.
    #[test]
    fn a_spoiled_grammar_fails_or_is_consistent(seed: u64) {
        let ((stored, _), mut rng) = (random_grammar(seed), Rng::with_seed(seed));
        for _ in 0..60 {
            let mut spoiled = stored.clone();
            let limit = rng.choice([60, stored.len() - 3000]).unwrap();
            spoiled[rng.usize(..limit)] ^= 1 << rng.u8(..8);
            with_grammar(&spoiled, |grammar| {
                let mut text = vec![0; grammar.layout.extent.bytes.min(1 << 20) as usize];
                let extracted = grammar.extract(0, &mut text, None);
                let answers = [
                    grammar.newlines_before(rng.u64(..=grammar.layout.extent.bytes), None),
                    grammar.newline_position(rng.u64(..=grammar.layout.extent.newlines), None),
                ];
                assert!(answers.iter().flatten().all(|&answer| answer <= grammar.layout.extent.bytes));
                let cached = grammar.flatten(Shape::FAST, 1 << 20);
                let mut again = vec![0; text.len()];
                if RuleMemo::default().extract(&grammar, 0, &mut again).unwrap_or(false) && grammar.verify().is_ok() {
                    assert!(again == text);
                }
                if grammar.verify().is_ok() {
                    extracted.unwrap();
                    check_queries(grammar, None, &text, seed);
                    check_queries(grammar, Some(&cached.unwrap()), &text, seed);
                }
            });
        }
    }
}

#[test]
fn a_very_deep_grammar_needs_no_deep_stack() {
    let (mut draft, mut symbol, depth) = (Draft::default(), Symbol::from(b'\n'), 300_000);
    for _ in 0..depth {
        symbol = draft.join(&[symbol, b'x'.into()]);
    }
    draft.roots.push(symbol);
    let test = |grammar: Grammar<'_>| {
        let (mut plain, mut cached) = ([0; 3], [0; 3]);
        grammar.extract(0, &mut plain, None).unwrap();
        grammar.flatten(Shape::FAST, 1 << 30).unwrap().extract(0, &mut cached, || grammar).unwrap();
        assert_eq!([&plain, &cached], [b"\nxx"; 2]);
        assert_eq!(grammar.newline_position(0, None).unwrap(), 0);
        grammar.verify().unwrap();
    };
    with_grammar(&store(draft), test).unwrap();
}

#[test]
fn an_enormous_text_takes_no_more_cache_than_its_grammar() {
    let mut draft = Draft::default();
    let mut symbol = draft.join(&[b'a'.into(), b'\n'.into()]);
    while draft.length(symbol) < MAX_TEXT_LENGTH {
        symbol = draft.join(&[symbol, symbol]);
    }
    draft.roots.push(symbol);
    let test = |grammar: Grammar<'_>| {
        let (cached, mut out) = (grammar.flatten(Shape::FAST, 1 << 30).unwrap(), [0; 3]);
        assert!(cached.memory() < 20_000);
        cached.extract(MAX_TEXT_LENGTH - 3, &mut out, || grammar).unwrap();
        assert_eq!(&out, b"\na\n");
        assert_eq!(grammar.newline_position(1 << 46, None).unwrap(), (1 << 47) + 1);
        grammar.verify().unwrap();
    };
    with_grammar(&store(draft), test).unwrap();
}

#[test]
fn a_cache_is_due_once_and_caches_share_one_budget() {
    let budget = Budget::new(400_000);
    let test = |grammar: Grammar<'_>| {
        let slots: Vec<Arc<CacheSlot>> =
            (0..100).map(|_| CacheSlot::under(Arc::clone(&budget))).collect();
        for slot in &slots {
            let verdicts = [1, 1 << 20, 1 << 20].map(|visited| slot.charge(&grammar, visited));
            assert_eq!(verdicts, [CacheState::NotYet, CacheState::Due, CacheState::NotYet]);
            // The first try only finds that the others have been used.
            (0..2).for_each(|_| slot.fill(&grammar));
            assert!(slot.get().is_some());
        }
        let used: u64 = slots.iter().filter_map(|slot| Some(slot.get().as_ref()?.memory())).sum();
        assert!(used <= 400_000 && slots[0].get().is_none());
        assert_eq!(slots[0].charge(&grammar, 1 << 20), CacheState::Due);
    };
    with_grammar(&random_grammar(3).0, test).unwrap();
}

#[test]
fn a_cache_evicts_others_only_for_the_room_it_needs() {
    let budget = Budget::new(2 << 20);
    let chain = |links: usize, link: &dyn Fn(&mut Draft, usize) -> Symbol| {
        let mut draft = Draft::default();
        let links: Vec<_> = (0..links).map(|number| link(&mut draft, number)).collect();
        draft.roots = vec![draft.join(&links)];
        store(draft)
    };
    let filled = |grammar: Grammar<'_>| {
        let slot = CacheSlot::under(Arc::clone(&budget));
        slot.fill(&grammar);
        slot
    };
    // So many symbols that each of these may take the whole budget, though it needs little.
    let small = chain(20_000, &|_, number| Symbol::from(number as u8));
    let slots = with_grammar(&small, |grammar| [(); 60].map(|()| filled(grammar))).unwrap();
    let kept = || slots.iter().filter(|slot| slot.get().is_some()).count();
    assert_eq!(kept(), slots.len());

    let large = chain(3000, &|draft, number| draft.push(Body::Run(number as Symbol % 256), 300));
    let slot = with_grammar(&large, filled).unwrap();
    assert!(!slot.is_flattened(), "the others are in use");
    with_grammar(&large, |grammar| slot.fill(&grammar)).unwrap();
    assert!(slot.is_flattened() && kept() < slots.len());
}
