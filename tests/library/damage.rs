use std::io::Read;

use gcis::store::{NewVersion, Selector, Store};
use gcis::{Archive, Error, Options, Profile};

use crate::{stored, texts, whole};

fn sample() -> (Vec<u8>, Vec<u8>) {
    sample_in(Profile::Default)
}

fn sample_in(profile: Profile) -> (Vec<u8>, Vec<u8>) {
    let mut documents = texts::revisions(texts::prose(1, 3000), 2, 2);
    documents.push(texts::noise(3, 3000));
    (stored(&documents, &Options::new().profile(profile)), documents.concat())
}

/// So repetitive that it is a grammar, where the other sample is frames and references.
fn grammar_sample() -> (Vec<u8>, Vec<u8>) {
    let documents = texts::revisions(texts::prose(1, 1500), 2, 20);
    let bytes = stored(&documents, &Options::new());
    assert!(Archive::from_bytes(bytes.clone()).unwrap().info().unwrap().stages[0].rules > 0);
    (bytes, documents.concat())
}

fn wrapped_sample() -> (Vec<u8>, Vec<u8>) {
    let genome = texts::wrapped("a gene", &texts::over(b"acge", 1, 700), 60).repeat(2);
    (stored(&[&genome], &Options::new()), genome)
}

#[test]
fn every_flipped_byte_is_damage_and_never_wrong_text() {
    [Profile::Default, Profile::Paper].map(sample_in).into_iter().for_each(flip_each_byte);
    flip_each_byte(grammar_sample());
    flip_each_byte(wrapped_sample());
}

fn flip_each_byte((bytes, text): (Vec<u8>, Vec<u8>)) {
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    let second_and_third = lines.skip(1).take(2).collect::<Vec<_>>().concat();
    let query = gcis::search::Query::occurrences("e").unwrap();
    let occurrences = text.iter().filter(|&&byte| byte == b'e').count() as u64;
    for position in (0..bytes.len()).step_by(texts::few_or_all(7, 1)) {
        let mut flipped = bytes.clone();
        flipped[position] ^= 1 << (position % 8);
        let verified = Archive::from_bytes(flipped).and_then(|archive| {
            assert!(whole(&archive.text()).ok().is_none_or(|read| read == text));
            let lines = archive.text().lines(2, 3);
            assert!(lines.ok().is_none_or(|read| read == second_and_third));
            let count = archive.text().count(&query);
            assert!(count.ok().is_none_or(|count| count == occurrences));
            archive.verify()
        });
        assert!(matches!(verified, Err(Error::Damaged { .. })), "byte {position}: {verified:?}");
    }
}

#[test]
fn every_prefix_is_truncated() {
    for (bytes, _) in [sample(), sample_in(Profile::Paper), grammar_sample(), wrapped_sample()] {
        for length in 1..bytes.len() {
            let opened = Archive::from_bytes(bytes[..length].to_vec());
            assert!(matches!(opened, Err(Error::Truncated { .. })), "{length} bytes: {opened:?}");
        }
    }
}

/// The second commit borrows from the first, and both have a mode and a link.
#[test]
fn every_flip_and_cut_in_a_store_is_noticed_and_never_wrong_text() {
    let folder = tempfile::tempdir().unwrap();
    let collection = || Store::local(folder.path()).collection("c").unwrap();
    let first = texts::prose(1, 900);
    let versions = [first.clone(), [b"A new line.\n", &first[..]].concat()];
    for text in &versions {
        let mut writer = collection().writer().unwrap();
        let content = writer.store(text.as_slice()).unwrap();
        writer.push(NewVersion::empty().put_with_mode("a", content, 0o700).link("b", "a")).unwrap();
        writer.commit().unwrap();
    }
    let verifies = || {
        let Ok(snapshot) = collection().snapshot() else { return false };
        for (number, text) in (1..).zip(&versions) {
            let read = snapshot.version(&Selector::Number(number)).and_then(|version| {
                assert!(snapshot.mode(&version, "a").ok().is_none_or(|mode| mode == 0o700));
                whole(&snapshot.open(&snapshot.entry(&version, "a")?)?)
            });
            assert!(read.ok().is_none_or(|read| read == *text));
        }
        snapshot.verify().is_ok()
    };
    let files = ["c/data", "c/manifests"].map(|name| folder.path().join(name).read_dir().unwrap());
    for path in Vec::from_iter(files.into_iter().flatten().map(|entry| entry.unwrap().path())) {
        let sound = std::fs::read(&path).unwrap();
        for position in 0..sound.len() {
            let mut flipped = sound.clone();
            flipped[position] ^= 1 << (position % 8);
            for spoiled in [&flipped, &sound[..position]] {
                std::fs::write(&path, spoiled).unwrap();
                assert!(!verifies(), "{path:?}, byte {position}");
            }
        }
        std::fs::write(&path, sound).unwrap();
    }
    assert!(verifies());
}

#[test]
fn other_files_are_not_archives() {
    for bytes in [Vec::new(), b"plain text".to_vec(), texts::noise(1, 5000)] {
        assert!(matches!(Archive::from_bytes(bytes), Err(Error::NotAnArchive { .. })));
    }
    assert!(matches!(Archive::open("/no/such/file"), Err(Error::Open { .. })));
    assert!(matches!(Archive::open(std::env::temp_dir()), Err(Error::Open { .. })));
}

#[test]
fn joined_archives_do_not_pass_for_the_last() {
    let joined = Archive::from_bytes(sample().0.repeat(2));
    assert!(joined.unwrap_err().to_string().contains("archives joined"));
}

#[test]
fn a_newer_version_or_profile_asks_for_an_upgrade() {
    for (offset, feature) in [(8, "version 9"), (10, "profile 9")] {
        let (mut bytes, _) = sample();
        bytes[offset] = 9;
        let checksum = crc32fast::hash(&bytes[..12]).to_le_bytes();
        bytes[12..16].copy_from_slice(&checksum);
        let error = Archive::from_bytes(bytes).unwrap_err();
        assert!(matches!(error, Error::NewerFormat { .. }) && error.to_string().contains(feature));
    }
}

#[test]
fn damage_spoils_only_the_reads_that_touch_it() {
    let text = texts::noise(1, 200_000);
    let mut bytes = stored(&[&text], &Options::new());
    bytes[100_000] ^= 1;
    let document = Archive::from_bytes(bytes).unwrap().text();
    for _ in 0..2 {
        let error = document.reader().read_to_end(&mut Vec::new()).unwrap_err();
        assert_eq!(error.kind(), std::io::ErrorKind::InvalidData);
        assert_eq!(document.extract(150_000, 199_999).unwrap(), text[150_000..]);
    }
}

/// No checksum stands in the way here: each is made to fit again.
#[test]
fn senseless_tables_of_format_2_give_errors_or_the_right_text() {
    let genome = texts::fasta(3, false);
    let documents = texts::revisions(genome[..genome.len().min(2500)].to_vec(), 2, 3);
    let (bytes, text) = (stored(&documents, &Options::new()), documents.concat());
    let footer = bytes.len() - 24;
    let directory = u64::from_le_bytes(*bytes[footer..].first_chunk().unwrap()) as usize;
    assert!(bytes.len() < 4096, "each part is one block");
    for (start, end) in [(20, directory), (directory + 4, footer)] {
        for (position, bit) in
            (start..end).flat_map(|position| [0, 3, 6].map(|bit| (position, bit)))
        {
            let mut body = bytes[start..end].to_vec();
            body[position - start] ^= 1 << bit;
            let spoiled =
                [&bytes[..start - 4], &crate::forge::part(2, start - 4, &body), &bytes[end..]]
                    .concat();
            let Ok(archive) = Archive::from_bytes(spoiled) else { continue };
            let (document, query) = (archive.text(), gcis::search::Query::regex("A$").unwrap());
            let others = [document.lines(2, 30).is_ok(), document.count(&query).is_ok()];
            gcis::fasta::Fasta::new(document.clone()).ok();
            assert!(whole(&document).ok().is_none_or(|read| read == text));
            assert!(others == [true; 2] || archive.verify().is_err(), "byte {position}");
        }
    }
}

#[test]
fn rules_that_go_in_a_circle_or_overlap_are_damage() {
    let text = [b'a'; 64];
    let open = |codes: &[_]| Archive::from_bytes(crate::forge::archive_of_codes(&text, codes));
    let doubling = [None, None, Some((0, 2)), Some((0, 4)), Some((0, 8)), Some((0, 16))];
    let sound = open(&[&doubling[..], &[Some((0, 32))]].concat()).unwrap();
    assert!(sound.verify().is_ok() && whole(&sound.text()).unwrap() == text);

    let is_damage = |error: Option<Error>| matches!(error, Some(Error::Damaged { .. }));
    for circle in [&[Some((0, 64))][..], &[Some((1, 64)), Some((0, 64))], &[Some((0, 999))]] {
        let archive = open(circle).unwrap();
        for _ in ["in place", "from the cache"] {
            let reads = [(0, 63), (0, 9), (20, 29)].map(|(l, r)| archive.text().extract(l, r));
            assert!(reads.into_iter().all(|read| is_damage(read.err())), "{circle:?}");
            archive.warm().unwrap();
        }
        assert!(is_damage(archive.verify().err()));
    }
    let alias = open(&[&doubling[..], &[Some((5, 16)), Some((5, 16))]].concat()).unwrap();
    assert!(is_damage(alias.verify().err()) && is_damage(alias.text().extract(0, 63).err()));
    // To no start; to a rule that ends inside a code; and to one that overlaps another.
    for last in [(9, 32), (0, 31), (1, 31)] {
        let rest = vec![None; 32 - last.1 as usize];
        let archive = open(&[&doubling[..], &[Some(last)], &rest].concat()).unwrap();
        assert!(is_damage(archive.verify().err()), "{last:?}");
    }
}
