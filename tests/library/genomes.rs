//! Wrapped FASTA: every byte comes back, and sequences are found by name, position and motif.

use fastrand::Rng;
use gcis::fasta::Fasta;
use gcis::search::Query;
use gcis::store::{NewVersion, Store};
use gcis::{Error, Options, Profile};
use proptest::prelude::*;

use crate::reading::check_against;
use crate::search::{listed, queries};
use crate::texts::{self, seeded};
use crate::{archive, least_memory, stored};

/// Each record's name, and its bases with their offsets.
fn naive_records(text: &[u8]) -> Vec<(String, Vec<(u8, u64)>)> {
    let (mut records, mut offset) = (Vec::<(String, Vec<_>)>::new(), 0);
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_prefix(b">") {
            Some(header) => {
                let name =
                    String::from_utf8_lossy(header).split_whitespace().next().unwrap().to_owned();
                records.push((name, Vec::new()));
            }
            None => {
                let bases =
                    line.iter().copied().zip(offset..).filter(|(byte, _)| byte.is_ascii_graphic());
                records.last_mut().unwrap().1.extend(bases);
            }
        }
        offset += line.len() as u64;
    }
    records
}

fn letters(bases: &[(u8, u64)]) -> Vec<u8> {
    bases.iter().map(|base| base.0).collect()
}

fn check_motif(document: &gcis::Document, text: &[u8], motif: &[u8]) {
    let mut expected = Vec::new();
    for (name, bases) in naive_records(text) {
        for (position, window) in (1..).zip(bases.windows(motif.len())) {
            if window.iter().zip(motif).all(|(base, wanted)| base.0.eq_ignore_ascii_case(wanted)) {
                expected.push((name.clone(), position, window[0].1..window[motif.len() - 1].1 + 1));
            }
        }
    }
    let (matches, skip) =
        (document.search(&Query::motif(motif, true).unwrap()).unwrap(), expected.len() / 3);
    let found = matches.hits_from(skip as u64).map(Result::unwrap).map(|hit| {
        let locus = hit.locus.unwrap();
        (locus.record.to_string(), locus.position, hit.bytes)
    });
    assert!(found.eq(expected[skip..].iter().cloned()) && matches.count() == expected.len() as u64);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn wrapped_documents_read_and_search_as_their_originals(seed in any::<u64>().no_shrink()) {
        let (mut rng, first) = (Rng::with_seed(seed), texts::fasta(seed, false));
        let mut documents = vec![first.clone(), texts::mixed(seed, 3000), Vec::new()];
        documents.push([texts::prose(seed, 500), b"\n".to_vec(), texts::fasta(!seed, true)].concat());
        documents.extend(texts::revisions(first.clone(), seed, rng.choice([1, 12]).unwrap()));
        let archive = archive(&documents, &least_memory());
        archive.verify().unwrap();
        for (index, text) in (0..5).zip(&documents) {
            check_against(&archive.document(index).unwrap(), text, &mut rng);
        }
        check_against(&archive.text(), &documents.concat(), &mut rng);
        let document = archive.document(0).unwrap();
        for (query, naive) in queries(&first, &mut rng) {
            prop_assert!(listed(&document.search(&query).unwrap(), 0) == naive(&first));
        }
        check_motif(&document, &first, &texts::over(b"ACGT", seed, rng.choice([1, 4, 90]).unwrap()));
    }

    #[test]
    fn regions_are_slices_of_their_records(seed in any::<u64>().no_shrink()) {
        let (mut rng, text) = (Rng::with_seed(seed), texts::fasta(seed, true));
        // The paper profile keeps its line ends, as format 1 does.
        let [fasta, plain] = [Profile::Default, Profile::Paper]
            .map(|profile| Fasta::new(archive(&[&text], &Options::new().profile(profile)).text()).unwrap());
        prop_assert_eq!(fasta.records(), plain.records());
        for (name, bases) in naive_records(&text) {
            let range = texts::range(&mut rng, bases.len() - 1);
            let region = fasta.region(&format!("{name}:{}-{}", range.start + 1, range.end + 1)).unwrap();
            prop_assert!(fasta.bases(&region).unwrap() == letters(&bases[range.start..=range.end]));
            let region = fasta.region(&name).unwrap();
            let (length, printed) = (region.printed_length(), fasta.printed(region).flat_map(Result::unwrap).collect::<Vec<_>>());
            prop_assert!(printed == texts::wrapped(&name, &letters(&bases), 60) && length == printed.len() as u64);
        }
    }
}

#[test]
fn a_motif_is_found_across_the_chunks_of_a_long_record() {
    let bases = texts::over(b"AC", 1, 900_000);
    let text = texts::wrapped("long", &bases, 70);
    let document = archive(&[&text], &Options::new()).text();
    for motif in [&bases[262_100..262_400], &bases[..9]] {
        check_motif(&document, &text, motif);
    }
}

#[test]
fn an_insertion_or_another_width_costs_next_to_nothing_in_archives_and_stores() {
    let bases = texts::over(b"ACGT", 1, 2_000_000);
    let versions = [
        texts::wrapped("a", &bases, 60),
        texts::wrapped("b", &[&bases[..500], b"T", &bases[500..]].concat(), 60),
        texts::wrapped("c", &bases, 80),
    ];
    assert!(stored(&versions, &Options::new()).len() < bases.len() * 21 / 80);

    let folder = tempfile::tempdir().unwrap();
    let collection = Store::local(folder.path()).collection("c").unwrap();
    for text in &versions {
        let mut writer = collection.writer().unwrap();
        let content = writer.store(text.as_slice()).unwrap();
        writer.push(NewVersion::empty().put("genome", content)).unwrap();
        writer.commit().unwrap();
    }
    for _ in 0..2 {
        let snapshot = collection.snapshot().unwrap();
        snapshot.verify().unwrap();
        assert!(snapshot.summary().stored_bytes < bases.len() as u64 * 21 / 80);
        collection.compact().unwrap();
    }
}

#[test]
fn ragged_lines_under_a_wrapped_start_cost_nothing_when_they_repeat() {
    let (mut rng, start) = (Rng::with_seed(1), texts::wrapped("a", &[b'A'; 120], 60));
    for widths in [1..3, 4..12, 59..62, 100..152] {
        let line = |seed| [texts::over(b"ACGT", seed, rng.usize(widths.clone())), vec![b'\n']];
        let ragged = (0..2000).flat_map(line).collect::<Vec<_>>().concat();
        let size_after = |start: &[u8]| {
            let documents = vec![[start, &ragged].concat(); 20];
            stored(&documents, &Options::new()).len()
        };
        let allowance = 20 * (ragged.len() / 1000 + 30);
        assert!(size_after(&start) < size_after(b"# no record\n") + allowance, "{widths:?}");
    }
}

#[test]
fn regions_are_written_as_for_samtools() {
    let text = [texts::wrapped("a", &[b'A'; 3000], 60), b">a:1-2\nCC\n>b:c\nGG\n>a\nTT\n".to_vec()]
        .concat();
    let fasta = Fasta::new(archive(&[text], &Options::new()).text()).unwrap();
    let regions = [
        ("a", 0..3000),
        ("a:2,001", 2000..3000),
        ("a:5-", 4..3000),
        ("a:-7", 0..7),
        ("a:1k-1.5k", 999..1500),
        ("a:2990-9999", 2989..3000),
        ("{a}:1-2", 0..2),
        ("{a:1-2}:2", 1..2),
        ("b:c", 0..2),
        ("b:c:2-2", 1..2),
    ];
    for (text, range) in regions {
        assert_eq!(fasta.region(text).unwrap().range(), range, "{text}");
    }
    let faults = [
        ("z", "no sequence \"z\": the document has 3"),
        ("z:1-5", "no sequence \"z\""),
        ("a:1-2", "braces"),
        ("a:9-3", "ends before it starts"),
        ("a:3001", "has 3000 bases"),
        ("a:x-y", "not like"),
        ("a:1.5-é", "not like"),
    ];
    for (text, cause) in faults {
        let message = fasta.region(text).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_document_that_is_not_regular_fasta_says_why() {
    let faults = [
        ("prose\n", "does not start with"),
        ("", "no record"),
        (">a\nAC\nACGT\n", "\"a\" differ in length"),
        (">a\nACGT\nAC\nAC\n", "differ in length"),
        (">a\nACGT\n\nACGT\n", "differ in length"),
    ];
    for (text, cause) in faults {
        let error = Fasta::new(archive(&[text], &Options::new()).text()).unwrap_err();
        assert!(
            matches!(error, Error::NotFasta { .. }) && error.to_string().contains(cause),
            "{error}"
        );
    }
    // samtools indexes these, and then gives bases from the wrong place.
    for text in [">a\nACG\r\nTTGC\nAAC\r\n", ">a\nACGT\nTGC\r\nAACC\n", ">a\n ACGTTGCA\n"] {
        let fasta = Fasta::new(archive(&[text], &Options::new()).text()).unwrap();
        let error = fasta.bases(&fasta.region("a:7-7").unwrap()).unwrap_err();
        assert!(error.to_string().contains("number of bases"), "{error}");
    }
    let motif = Query::motif("ro", false).unwrap();
    assert!(matches!(
        archive(&["prose"], &Options::new()).text().count(&motif),
        Err(Error::NotFasta { .. })
    ));
}
