use std::io::{BufRead, Read, Seek, SeekFrom};

use fastrand::Rng;
use gcis::{Document, Error, Options, Profile};
use proptest::prelude::*;

use crate::texts::{self, seeded, text};
use crate::{archive, least_memory, whole};

pub fn check_against(document: &Document, text: &[u8], rng: &mut Rng) {
    let lines: Vec<_> = text.split_inclusive(|&byte| byte == b'\n').collect();
    assert_eq!(
        (document.len(), document.line_count().unwrap()),
        (text.len() as u64, lines.len() as u64)
    );
    for _ in 0..30 {
        let bytes = texts::range(rng, text.len());
        if !bytes.is_empty() {
            let extract = document.extract(bytes.start as u64, bytes.end as u64 - 1).unwrap();
            assert!(extract == text[bytes.clone()], "bytes {bytes:?}");
        }
        let some = texts::range(rng, lines.len());
        if !some.is_empty() {
            let extract = document.lines(some.start as u64 + 1, some.end as u64).unwrap();
            assert!(extract == lines[some.clone()].concat(), "lines {some:?}");
        }
    }
    assert!(whole(document).unwrap() == text);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn documents_match_slices_of_their_originals(
        texts in proptest::collection::vec(text(200_000), 0..5),
        seed: u64,
        profile in prop_oneof![Just(Profile::Default), Just(Profile::Paper)],
    ) {
        let texts: Vec<_> = texts.into_iter().map(|text| text.bytes).collect();
        let (archive, mut rng) = (archive(&texts, &least_memory().profile(profile)), Rng::with_seed(seed));
        for (index, text) in (0..).zip(&texts) {
            check_against(&archive.document(index).unwrap(), text, &mut rng);
        }
        archive.warm().unwrap();
        check_against(&archive.text(), &texts.concat(), &mut rng);
        archive.verify().unwrap();
    }

    #[test]
    fn a_reader_behaves_as_a_cursor(text in text(200_000), seed: u64) {
        let mut reader = archive(&[&text.bytes], &Options::new()).text().reader();
        let (mut cursor, mut rng) = (std::io::Cursor::new(&text.bytes), Rng::with_seed(seed));
        for _ in 0..100 {
            let distance = rng.i64(-250_000..250_000) >> rng.u8(..16);
            let (mut got, mut expected) = (Vec::new(), Vec::new());
            match rng.u8(..6) {
                0 => prop_assert_eq!(reader.read_until(b'\n', &mut got)?, cursor.read_until(b'\n', &mut expected)?),
                1 | 2 => {
                    (&mut reader).take(distance.unsigned_abs()).read_to_end(&mut got)?;
                    (&mut cursor).take(distance.unsigned_abs()).read_to_end(&mut expected)?;
                }
                kind => {
                    let seeks = [SeekFrom::Start(distance as u64), SeekFrom::End(distance), SeekFrom::Current(distance)];
                    let seek = seeks[usize::from(kind - 3)];
                    prop_assert_eq!(reader.seek(seek).ok(), cursor.seek(seek).ok());
                }
            }
            prop_assert!(got == expected);
        }
    }
}

#[test]
fn a_document_reads_the_same_across_segments_and_threads() {
    let text = texts::prose(1, 3_000_000);
    let archive = archive(&[&text[..1000], &text[1000..]], &least_memory());
    assert!(archive.info().unwrap().segments > 1);
    archive.verify().unwrap();
    std::thread::scope(|scope| {
        for seed in 0..4 {
            let (document, text) = (archive.document(1).unwrap(), &text[1000..]);
            scope.spawn(move || check_against(&document, text, &mut Rng::with_seed(seed)));
        }
    });
}

#[test]
fn bad_requests_name_their_cause() {
    let archive = archive(&["a\r\nb\n", ""], &Options::new());
    let (document, empty) = (archive.document(0).unwrap(), archive.document(1).unwrap());
    assert!(matches!(document.extract(2, 1), Err(Error::ReversedRange { first: 2, last: 1, .. })));
    assert!(matches!(
        document.extract(0, 5),
        Err(Error::PastTheEnd { position: 5, length: 5, .. })
    ));
    assert!(matches!(document.extract(0, u64::MAX), Err(Error::PastTheEnd { .. })));
    assert!(matches!(document.read_exact_at(u64::MAX, &mut [0]), Err(Error::PastTheEnd { .. })));
    assert!(matches!(document.lines(0, 1), Err(Error::NoSuchLine { line: 0, .. })));
    assert!(matches!(document.lines(3, 3), Err(Error::NoSuchLine { line: 3, count: 2, .. })));
    assert_eq!(document.lines(1, u64::MAX).unwrap(), b"a\r\nb\n");
    assert!(matches!(empty.extract(0, 0), Err(Error::PastTheEnd { .. })));
    assert!(matches!(empty.lines(1, 1), Err(Error::NoSuchLine { count: 0, .. })));
    assert!(matches!(archive.document(2), Err(Error::NoSuchDocument { count: 2, .. })));
}
