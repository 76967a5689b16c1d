//! Text in frames and references, beside grammars and in place of them.

use fastrand::Rng;
use gcis::search::Query;
use gcis::{Archive, Error, Options};
use proptest::prelude::*;

use crate::forge::{self, Frames, Reference, Step};
use crate::reading::check_against;
use crate::search::{listed, queries};
use crate::texts::{self, seeded};
use crate::{archive, least_memory, stored, whole};

fn table(archive: &Archive, name: &str) -> u64 {
    archive.info().unwrap().tables.iter().find(|table| table.name == name).unwrap().bytes
}

/// A few megabytes in which new text, dense histories and edited copies of anything earlier take turns.
fn changeable(seed: u64) -> Vec<Vec<u8>> {
    let (mut rng, mut documents) = (Rng::with_seed(seed), vec![texts::prose(seed, 200_000)]);
    for _ in 0..8 {
        let (seed, earlier) = (rng.u64(..), documents[rng.usize(..documents.len())].clone());
        let mut next = match rng.u8(..5) {
            0 => vec![texts::prose(seed, rng.usize(..900_000))],
            1 => texts::revisions(texts::prose(seed, 20_000), seed, 90),
            2 => vec![texts::mixed(seed, 400_000)],
            _ => texts::revisions(earlier, seed, 4).split_off(2),
        };
        if rng.bool() {
            next = vec![next.concat()];
        }
        documents.extend(next);
    }
    documents
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn any_mixture_of_segments_reads_and_searches_as_its_text(seed in any::<u64>().no_shrink()) {
        let (documents, mut rng) = (changeable(seed), Rng::with_seed(seed));
        let options = Options::new().memory(rng.choice([16, 24]).unwrap() * 1_000_000);
        let bytes = stored(&documents, &options.clone().threads(1));
        prop_assert!(bytes == stored(&documents, &options.threads(3)));
        let archive = Archive::from_bytes(bytes).unwrap();
        archive.verify().unwrap();
        check_against(&archive.text(), &documents.concat(), &mut rng);

        let text = documents.concat();
        let flat = crate::archive(&[&text], &least_memory()).text();
        for (query, naive) in queries(&text, &mut rng).into_iter().step_by(3) {
            prop_assert!(listed(&flat.search(&query).unwrap(), 0) == naive(&text));
        }
    }
}

#[test]
fn the_text_decides_between_a_grammar_and_frames() {
    let versions = texts::revisions(texts::prose(1, 30_000), 2, 3000);
    let history: Vec<u8> = versions.into_iter().step_by(30).flatten().collect();
    let kinds = |text: &[u8]| {
        let archive = archive(&[text], &least_memory());
        ["right-hand sides", "frames"].map(|name| table(&archive, name) > 0)
    };
    let new = texts::over(b"0123456789\n", 3, 2_000_000);
    assert_eq!(table(&archive(&[&history], &Options::new()), "frames"), 0);
    assert_eq!(kinds(&new), [false, true]);
    assert_eq!(kinds(&[&history[..], &new].concat()), [true, true]);
    assert_eq!(kinds(&[&new[..], &history].concat()), [true, true]);
}

#[test]
fn a_repeat_is_stored_once_from_beyond_the_memory_limit() {
    let history = texts::revisions(texts::noise(1, 100_000), 2, 30);
    let first = [history.concat(), texts::noise(3, 24_000_000)].concat();
    let again =
        [history[29].clone(), texts::revisions(first[4_000_000..].to_vec(), 4, 9).remove(8)];
    let text = [first.clone(), again.concat()].concat();
    let bytes = stored(&[&text], &least_memory());
    assert!(bytes.len() < stored(&[&first], &least_memory()).len() + 60_000);
    assert!(whole(&Archive::from_bytes(bytes).unwrap().text()).unwrap() == text);

    let nowhere = archive(&[&text], &least_memory().scratch_folder("/no/such/folder"));
    assert!(whole(&nowhere.text()).unwrap() == text);
}

#[test]
fn versions_too_large_for_a_grammar_cost_their_edits_however_many_there_are() {
    let versions = texts::revisions(texts::noise(1, 600_000), 2, 150);
    let archive = archive(&[versions.concat()], &least_memory());
    archive.verify().unwrap();
    let info = archive.info().unwrap();
    assert!(info.stored_bytes < 600_000 + 150 * 500, "{info:?}");
    assert!(whole(&archive.text()).unwrap() == versions.concat());
}

const TEXT: &[u8] = b"abc\nabc\nabc\n";

fn own(source: u64, depth: u8) -> Option<Reference> {
    Some(Reference { source, length: 4, depth, is_borrowed: false })
}

fn forged(last: Option<Reference>, frame: &[u8], borrowed_ends: &[u64]) -> Archive {
    let segment = forge::patchwork(TEXT, &[Step(4, own(0, 1)), Step(0, last)], frame);
    let bytes = forge::archive_of_patchworks(&[segment], crc32fast::hash(TEXT), borrowed_ends);
    Archive::from_bytes(bytes).unwrap()
}

#[test]
fn a_patchwork_written_from_the_specification_is_read() {
    let archive = forged(own(4, 2), b"abc\n", &[]);
    archive.verify().unwrap();
    check_against(&archive.text(), TEXT, &mut Rng::with_seed(1));
}

#[test]
fn a_reference_must_point_back_into_text_that_is_there() {
    let borrowed = |source| Some(Reference { source, length: 4, depth: 1, is_borrowed: true });
    let faults = [
        (own(8, 2), "itself or at later text"),
        (own(5, 2), "itself or at later text"),
        (own(100, 2), "itself or at later text"),
        (own(u64::MAX, 2), "out of range"),
        (own(4, 1), "wrong depth"),
        (borrowed(7), "out of range"),
        (borrowed(10), "out of range"),
        (None, "malformed"),
    ];
    for (reference, cause) in faults {
        let archive = forged(reference, b"abc\n", &[10]);
        let text = archive.text();
        let query = Query::fixed("b").unwrap();
        let outcomes =
            [archive.verify(), text.extract(8, 11).map(drop), text.count(&query).map(drop)];
        for error in outcomes.map(Result::unwrap_err) {
            assert!(
                matches!(error, Error::Damaged { .. }) && error.to_string().contains(cause),
                "{error}"
            );
        }
        assert_eq!(text.extract(0, 7).unwrap(), TEXT[..8]);
    }
    let alone = forged(borrowed(6), b"abc\n", &[10]).verify();
    assert!(matches!(alone, Err(Error::PartOfCollection { .. })));
}

#[test]
fn a_frame_yields_exactly_its_length() {
    let text = [b'a'; 1000];
    for (length, is_sound) in [(1000, true), (999, false), (1001, false), (10_000_000, false)] {
        let frame = zstd::bulk::compress(&vec![b'a'; length], 1).unwrap();
        let segment = forge::patchwork(&text, &[Step(1000, None)], &frame);
        let bytes = forge::archive_of_patchworks(&[segment], crc32fast::hash(&text), &[]);
        assert_eq!(Archive::from_bytes(bytes).unwrap().verify().is_ok(), is_sound);
    }
}

/// Four bytes, and then all that came before again, so many times.
fn doublings(times: u8) -> Vec<Step> {
    let doubling = |depth: u8| {
        let reference =
            Reference { source: 0, length: 2 << depth, depth: depth.min(31), is_borrowed: false };
        Step(0, Some(reference))
    };
    [Step(4, None)].into_iter().chain((1..=times).map(doubling)).collect()
}

/// Doing what any of these claims would take hours, or all the memory there is.
#[test]
fn a_huge_claim_is_refused_before_it_is_acted_on() {
    let frames = |frame| Frames { frames: vec![frame], ..Frames::default() };
    let exabyte_frame =
        [b"\x28\xB5\x2F\xFD\xE0", &(1u64 << 60).to_le_bytes()[..], b"\x43\x1F\0a"].concat();
    let huge_dictionary = Frames { dictionary_length: 1 << 40, ..frames(b"abc\n") };
    let long_reference = Reference { source: 0, length: 1 << 47, depth: 1, is_borrowed: false };
    let claims = [
        (vec![(0, 0), (4 << 40, 0)], doublings(40), frames(b"abcd"), "disagree in size"),
        (
            vec![(0, 0), (1, 0), (2, 0), (2 << 20, 0)],
            doublings(19),
            frames(b"abcd"),
            "out of order",
        ),
        (
            vec![(0, 0), (1000, 0)],
            vec![Step(4, Some(long_reference))],
            frames(b"abcd"),
            "malformed",
        ),
        (vec![(0, 0), (1 << 40, 0)], vec![Step(1 << 40, None)], frames(b"abcd"), "damaged"),
        (vec![(0, 0), (1000, 0)], vec![Step(1000, None)], frames(&exabyte_frame), "its length"),
        (vec![(0, 0), (4, 1)], vec![Step(4, None)], huge_dictionary, "damaged"),
    ];
    for (marks, steps, frames, cause) in claims {
        let segment = forge::patchwork_with_marks(&marks, &steps, &frames);
        let archive =
            Archive::from_bytes(forge::archive_of_patchworks(&[segment], 0, &[])).unwrap();
        let error = archive.verify().unwrap_err();
        assert!(
            matches!(error, Error::Damaged { .. }) && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_long_chain_is_read_in_parts_and_searched_within_a_time_limit() {
    let marks = Vec::from_iter((0..=8192).map(|mark| (mark << 20, mark << 18)));
    let frames = Frames { frames: vec![b"abc\n"], ..Frames::default() };
    let segment = forge::patchwork_with_marks(&marks, &doublings(31), &frames);
    let text =
        Archive::from_bytes(forge::archive_of_patchworks(&[segment], 0, &[])).unwrap().text();
    assert_eq!(text.extract((8 << 30) - 6, (8 << 30) - 1).unwrap(), b"c\nabc\n");
    let query = Query::fixed("b").unwrap().timeout(std::time::Duration::from_millis(1));
    assert!(matches!(text.count(&query), Err(Error::SearchTimeout { .. })));
}
