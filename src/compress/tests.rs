//! The compressor's stages against naive versions, with limits small enough to meet every edge.

use proptest::prelude::*;

use super::Compressed;
use super::cut::cutter::{Cuts, Cutter, LEVELS};
use super::cut::first_level::Kernel;
use super::cut::window::Window;
use super::finish::literals::leaves;
use super::finish::prune::{count_uses, prune};
use super::finish::repair::repair;
use super::gcis::factorize::Factorizer;
use super::gcis::parse::Parse;
use super::options::Limits;
use super::route::router::Router;
use crate::cache::Budget;
use crate::format::Format;
use crate::grammar::{Draft, StoredGrammar};
use crate::succinct::Bytes;
use crate::texts::{self, seeded, text};

pub(super) fn all_cuts(mut cutter: Cutter<'_>) -> Cuts {
    let mut cuts = Cuts::default();
    while !cutter.is_done() {
        cutter.step(&mut cuts);
    }
    cuts
}

/// Each level keeps the positions whose suffix is below those of both neighbours.
fn naive_cuts(text: &[u8]) -> Cuts {
    let mut positions: Vec<u32> = (0..text.len() as u32).collect();
    std::array::from_fn(|_| {
        let suffix = |position: u32| &text[position as usize..];
        let minimum = |w: &&[u32]| suffix(w[0]) > suffix(w[1]) && suffix(w[1]) < suffix(w[2]);
        positions = positions.windows(3).filter(minimum).map(|w| w[1]).collect();
        positions.clone()
    })
}

fn window_of(text: &[u8]) -> Window {
    let mut window = Window::default();
    window.bytes.extend(text);
    window.end_document();
    window
}

fn parse(window: &Window, factorizer: &Factorizer) -> Parse {
    let mut parse = Parse::default();
    parse.fill(Kernel::detect(), window, &factorizer.phrases);
    parse
}

fn factorizer_of(text: &[u8]) -> Factorizer {
    let (mut factorizer, window) = (Factorizer::default(), window_of(text));
    let parse = parse(&window, &factorizer);
    let new = factorizer.record(&window, &parse, 0);
    factorizer.definer.define(&window, &parse, &new, factorizer.phrases.arena());
    factorizer
}

fn expand(draft: &Draft) -> Vec<u8> {
    let leaves = draft.roots.iter().flat_map(|&root| leaves(draft, root));
    let bytes = |leaf| match u8::try_from(leaf).map_err(|_| draft.body(leaf)) {
        Ok(byte) => vec![byte],
        Err(crate::grammar::Body::Literal(at)) => {
            draft.literals[at as usize..][..draft.length(leaf) as usize].to_vec()
        }
        Err(body) => panic!("{body:?} is no leaf"),
    };
    leaves.flat_map(bytes).collect()
}

fn usual_limits() -> Limits {
    Limits::new(&super::Options::new(), Format::NEWEST).unwrap()
}

fn compress(documents: &[&[u8]], limits: Limits, kernel: Kernel) -> Vec<Vec<u8>> {
    let (mut compressor, mut grammars) = (Router::new(limits, kernel, None), Vec::new());
    let mut sink = |compressed: Compressed| {
        grammars.push(compressed.pieces.concat());
        Ok(())
    };
    for mut document in documents.iter().copied() {
        compressor.add_document(&mut document, None, &mut sink).unwrap();
    }
    compressor.finish(&mut sink).unwrap();
    grammars
}

pub(super) fn text_of(stored: &[u8]) -> Vec<u8> {
    let bytes = Bytes::trusted(stored);
    let stored = StoredGrammar::open(&bytes, Format::NEWEST, Budget::new(0)).unwrap();
    let mut text = vec![0; stored.over(bytes).extent().bytes as usize];
    stored.over(bytes).verify(std::slice::from_ref(&(0..text.len() as u64))).unwrap();
    stored.over(bytes).read(0, &mut text).unwrap();
    text
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn both_kernels_cut_at_the_minima_of_suffix_order(text in text(20_000)) {
        let expected = naive_cuts(&text.bytes);
        for kernel in [Kernel::PORTABLE, Kernel::detect()] {
            prop_assert_eq!(&all_cuts(Cutter::new(kernel, &text.bytes, 0)), &expected);
        }
    }

    #[test]
    fn cuts_after_a_top_cut_need_no_earlier_text(text in text(20_000)) {
        let cuts = all_cuts(Cutter::new(Kernel::detect(), &text.bytes, 0));
        for &top in cuts[LEVELS - 1].iter().take(5) {
            let later = cuts.clone().map(|level| level.into_iter().filter(|&cut| cut > top).collect());
            let resumed = Cutter::after_top_cut(Kernel::detect(), &text.bytes, top as usize);
            prop_assert_eq!(all_cuts(resumed), later as Cuts);
        }
    }

    #[test]
    fn prediction_never_changes_a_parse(text in text(60_000), seed: u64) {
        let window = window_of(&texts::revisions(text.bytes.clone(), seed, 4).concat());
        let ends = |factorizer| parse(&window, &factorizer).phrases.iter().map(|p| p.end).collect::<Vec<_>>();
        prop_assert_eq!(ends(factorizer_of(&text.bytes)), ends(Factorizer::default()));
    }

    #[test]
    fn repair_and_pruning_keep_the_text_and_do_their_job(text in text(30_000)) {
        let paired = repair(prune(factorizer_of(&text.bytes).finish()));
        let mut pairs: Vec<_> = paired.rules().flat_map(|rule| paired.children(rule).windows(2)).collect();
        pairs.retain(|pair| pair[0] != pair[1]);
        pairs.sort_unstable();
        prop_assert!(pairs.windows(2).all(|neighbours| neighbours[0] != neighbours[1]));

        let pruned = prune(paired);
        let uses = count_uses(&pruned);
        prop_assert!(pruned.rules().all(|rule| uses[rule as usize] > 1 || pruned.children(rule).len() < 2));
        prop_assert!(expand(&pruned) == text.bytes);
    }

    #[test]
    fn output_depends_on_neither_threads_nor_kernel(
        text in text(150_000),
        window in 64..30_000usize,
        history in 1..2000usize,
        grammar in 20_000..3_000_000u64,
        document_length in 1..100_000usize,
    ) {
        let documents: Vec<_> = text.bytes.chunks(document_length).collect();
        let limits = |threads| Limits { window, threads, history, grammar, ..usual_limits() };
        let stored = compress(&documents, limits(1), Kernel::PORTABLE);
        prop_assert!(stored.iter().flat_map(|grammar| text_of(grammar)).eq(text.bytes.iter().copied()));
        for threads in [2, 5] {
            prop_assert!(compress(&documents, limits(threads), Kernel::detect()) == stored);
        }
    }
}

#[test]
fn prediction_skips_most_of_a_known_text() {
    let text = texts::prose(1, 200_000);
    let window = window_of(&text);
    let scanned = |factorizer| parse(&window, &factorizer).cuts[0].len();
    assert!(scanned(factorizer_of(&text)) * 20 < scanned(Factorizer::default()));
}

#[test]
fn window_edges_leave_no_trace_in_ordinary_text() {
    let text = texts::revisions(texts::prose(2, 100_000), 3, 20).concat();
    let limits = |window| Limits {
        window,
        threads: 1,
        history: 1 << 20,
        grammar: 1 << 30,
        ..usual_limits()
    };
    let stored = |window| compress(&[&text], limits(window), Kernel::detect());
    assert!(stored(256 << 10) == stored(4 << 20));
}
