//! Search against the regex crate and naive matching on the plain text.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;
use gcis::search::{Matches, Query};
use gcis::store::{NewVersion, Scope, Selector, Store};
use gcis::{Error, Options, Profile};
use proptest::prelude::*;

use crate::texts::{self, seeded, text};
use crate::{archive, least_memory};

const PATTERNS: [&str; 26] = [
    "",
    "a",
    "^",
    "$",
    "^$",
    "^a",
    "a$",
    r"\r$",
    r"(?R)s$",
    "e.*t.*a",
    r"\bte",
    r"\B\w{3}\b",
    "(?i)ETA",
    "^(aa)*$",
    "^(aaa)*a$",
    r"[^\x00-\x7F]",
    r"(?-u:\xFF){2}",
    r"\x00\x00",
    r"^\d+7$",
    "^.{0,40}$",
    r"\A\s+\S+\z",
    "abaab|hrd",
    r"\w+aab$",
    r"^[^x]*(?:aba)+b",
    "a[ab]{18}b$",
    r"[^\s\S]",
];

pub type Found = Vec<(u64, Range<u64>)>;
pub type Naive = Box<dyn Fn(&[u8]) -> Found>;

fn naive_lines(text: &[u8], pattern: &str) -> Found {
    let (regex, mut start) = (regex::bytes::Regex::new(pattern).unwrap(), 0);
    let matching = |(number, line): (u64, &[u8])| {
        let (content, begin) = (line.strip_suffix(b"\n").unwrap_or(line), start);
        start += line.len() as u64;
        regex.is_match(content).then_some((number, begin..begin + content.len() as u64))
    };
    (1..).zip(text.split_inclusive(|&byte| byte == b'\n')).filter_map(matching).collect()
}

fn naive_occurrences(text: &[u8], literal: &[u8]) -> Found {
    let starts = (0..).zip(text.windows(literal.len())).filter(|(_, window)| *window == literal);
    starts.map(|(start, _)| (0, start..start + literal.len() as u64)).collect()
}

pub fn listed(matches: &Matches, skip: u64) -> Found {
    matches.hits_from(skip).map(|hit| hit.map(|hit| (hit.line, hit.bytes)).unwrap()).collect()
}

/// Queries of each kind, with what they must find in a text.
pub fn queries(text: &[u8], rng: &mut Rng) -> Vec<(Query, Naive)> {
    let mut queries: Vec<(Query, Naive)> = Vec::new();
    for pattern in rng.choose_multiple(PATTERNS, 5) {
        queries.push((
            Query::regex(pattern).unwrap(),
            Box::new(move |text| naive_lines(text, pattern)),
        ));
    }
    for longest in [1, 3, 20, 3000] {
        let start = rng.usize(..=text.len());
        let literal = [&text[start..text.len().min(start + rng.usize(1..=longest))], b"a"]
            .into_iter()
            .find(|l| !l.is_empty())
            .unwrap()
            .to_vec();
        let line = literal.split(|&byte| byte == b'\n').next().unwrap();
        let escaped: String = line.iter().map(|byte| format!(r"(?-u:\x{byte:02X})")).collect();
        queries
            .push((Query::fixed(line).unwrap(), Box::new(move |text| naive_lines(text, &escaped))));
        queries.push((
            Query::occurrences(&literal).unwrap(),
            Box::new(move |text| naive_occurrences(text, &literal)),
        ));
    }
    queries
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn documents_match_the_plain_text(
        texts in proptest::collection::vec(text(40_000), 1..4),
        profile in prop_oneof![Just(Profile::Default), Just(Profile::Paper)],
        seed: u64,
    ) {
        let texts: Vec<_> = texts.into_iter().map(|text| text.bytes).collect();
        let (archive, mut rng) = (archive(&texts, &least_memory().profile(profile)), Rng::with_seed(seed));
        for (query, naive) in queries(&texts.concat(), &mut rng) {
            let mut total = 0;
            for (index, text) in (0..).zip(&texts) {
                let (matches, expected) = (archive.document(index).unwrap().search(&query).unwrap(), naive(text));
                let skip = rng.usize(..=expected.len());
                prop_assert!(listed(&matches, 0) == expected && listed(&matches, skip as u64) == expected[skip..]);
                total += expected.len() as u64;
            }
            prop_assert_eq!(archive.text().count(&query).unwrap(), total);
        }
    }

    #[test]
    fn collections_match_their_versions(base in text(4000), seed: u64) {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let collection = Store::local(folder.path()).collection("c").unwrap();
        let (texts, mut history) = (texts::revisions(base.bytes, seed, 5), BTreeMap::new());
        for number in 1..=8u64 {
            let mut writer = collection.writer().unwrap();
            let files: BTreeMap<_, _> = ["a", "d/b.md", "d/c"].into_iter().zip(std::iter::repeat_with(|| texts.get(rng.usize(..6)))).filter_map(|(path, text)| Some((path, text?))).collect();
            let version = files.iter().fold(NewVersion::empty(), |v, (path, text)| v.put(*path, writer.store(text.as_slice()).unwrap()));
            writer.push(version).unwrap();
            writer.commit().unwrap();
            history.insert(number, files);
        }
        let removed = rng.u64(3..7);
        collection.remove_version(&Selector::Number(removed)).unwrap();
        history.retain(|&number, _| number != removed && (2..=7).contains(&number));
        history.values_mut().for_each(|files| files.retain(|path, _| path.starts_with("d/")));
        let (snapshot, scope) = (collection.snapshot().unwrap(), Scope::all().since(Selector::Number(2)).until(Selector::Number(7)).glob("d"));

        for (query, naive) in queries(&texts[2], &mut rng) {
            let (mut expected, mut lines) = (Vec::new(), BTreeMap::<_, Vec<u64>>::new());
            for (&number, path, text) in history.iter().flat_map(|(n, files)| files.iter().map(move |(path, text)| (n, *path, text))) {
                for (_, bytes) in naive(text) {
                    lines.entry((path, text[bytes.start as usize..bytes.end as usize].to_vec())).or_default().push(number);
                }
                expected.extend(Some((number, path, naive(text))).filter(|found| !found.2.is_empty()));
            }
            let results = snapshot.search(&query, &scope).unwrap();
            prop_assert!(results.documents().map(|d| (d.version, d.path, listed(d.matches, 0))).eq(expected.iter().cloned()));
            prop_assert_eq!(snapshot.count(&query, &scope).unwrap(), expected.iter().map(|found| found.2.len() as u64).sum::<u64>());
            for line in results.history().map(Result::unwrap) {
                let mut text = Vec::new();
                line.document.write_range(line.first.bytes.clone(), &mut text).unwrap();
                let mut holders = lines.remove(&(line.path, text)).unwrap();
                holders.dedup();
                prop_assert!(history.keys().filter(|n| line.versions.iter().any(|span| span.contains(n))).eq(&holders));
                prop_assert!(line.versions.windows(2).all(|s| history.range(s[0].end() + 1..*s[1].start()).next().is_some()));
            }
            prop_assert!(lines.is_empty());
        }
    }
}

#[test]
fn a_line_and_an_occurrence_may_span_segments() {
    let text = [texts::over(b"abcdefgh", 1, 900_000), b"\nend".to_vec()].concat();
    let archive = archive(&[&text], &least_memory());
    assert!(archive.info().unwrap().segments > 1);
    let search =
        |query: gcis::Result<Query>| listed(&archive.text().search(&query.unwrap()).unwrap(), 0);
    assert!(search(Query::regex("^[a-h]+$|nd")) == naive_lines(&text, "^[a-h]+$|nd"));
    for literal in text.chunks(100_000) {
        assert!(search(Query::occurrences(literal)) == naive_occurrences(&text, literal));
    }
}

#[test]
fn an_automaton_that_outgrows_its_cache_still_answers() {
    let text: Vec<u8> =
        texts::over(b"ab", 1, 600_000).chunks(60).flat_map(|line| [line, b"\n"].concat()).collect();
    let found = archive(&[&text], &Options::new())
        .text()
        .search(&Query::regex("a[ab]{30}b$").unwrap())
        .unwrap();
    assert!(listed(&found, 0) == naive_lines(&text, "a[ab]{30}b$"));
}

#[test]
fn bad_patterns_and_limits_are_errors_that_say_why() {
    let causes = [
        ("(", "unclosed group"),
        (r"a\nb", "newline"),
        (r"\w{1000}{1000}", "exceeded"),
        (&"a".repeat(200_000), "128 KiB"),
    ];
    for (pattern, cause) in causes {
        let message = Query::regex(pattern).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert!(matches!(Query::occurrences(""), Err(Error::BadPattern { .. })));
    let (document, query) =
        (archive(&[texts::prose(1, 100_000)], &Options::new()).text(), Query::regex("a").unwrap());
    assert!(matches!(document.count(&query.clone().memory(1000)), Err(Error::SearchMemory { .. })));
    assert!(matches!(
        document.count(&query.timeout(Duration::ZERO)),
        Err(Error::SearchTimeout { .. })
    ));
}

#[test]
fn a_history_takes_memory_for_its_lines_and_not_for_their_hits() {
    let folder = tempfile::tempdir().unwrap();
    let collection = Store::local(folder.path()).collection("c").unwrap();
    let (mut rng, mut writer) = (Rng::with_seed(1), collection.writer().unwrap());
    let mut record = |_| format!("id {}\ncause {}\n", rng.u32(..), rng.u8(..3));
    let mut records = Vec::from_iter((0..500).map(&mut record));
    for version in 0..600 {
        (0..20).for_each(|step| records[(version * 131 + step * 17) % 500] = record(0));
        let content = writer.store_at("feed", records.concat().as_bytes()).unwrap();
        writer.push(NewVersion::empty().put("feed", content)).unwrap();
        if version % 30 == 29 {
            std::mem::replace(&mut writer, collection.writer().unwrap()).commit().unwrap();
        }
    }
    let (snapshot, query) = (collection.snapshot().unwrap(), Query::fixed("cause").unwrap());
    let spans = |line: gcis::store::LineHistory<'_>| (line.first, line.versions);
    let results = snapshot.search(&query, &Scope::all()).unwrap();
    let expected = Vec::from_iter(results.history().map(|line| spans(line.unwrap())));
    assert!(expected.len() == 3 && expected.iter().all(|(_, versions)| versions == &[1..=600]));

    let frugal = query.memory(3 << 20);
    assert!(matches!(snapshot.search(&frugal, &Scope::all()), Err(Error::SearchMemory { .. })));
    let lines = snapshot.line_histories(&frugal, &Scope::all()).unwrap();
    assert_eq!(Vec::from_iter(lines.iter().map(spans)), expected);
}

/// Few distinct lines are told by their rules alone, and many or long ones by their hits.
#[test]
fn a_history_is_the_same_however_many_distinct_lines_it_has() {
    for (seed, kinds, width) in [(1, 3, 5), (2, 40, 20), (3, 64, 1), (4, 90, 1), (5, 4, 3000)] {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let collection = Store::local(folder.path()).collection("c").unwrap();
        let mut writer = collection.writer().unwrap();
        let (mut records, mut contents) = (vec![String::new(); 30], Vec::new());
        for _ in 0..150 {
            let kind = rng.usize(..kinds);
            let line = format!("cause {kind}{}\n", "z".repeat(kind % 3 * width));
            records[rng.usize(..30)] =
                format!("id {}\n{}", rng.u8(..), line.repeat(rng.usize(..7)));
            contents.push(writer.store(records.concat().as_bytes()).unwrap());
            let [newest, any] = [contents.len() - 1, rng.usize(..contents.len())];
            writer
                .push(NewVersion::empty().put("a", contents[any]).put("b", contents[newest]))
                .unwrap();
        }
        writer.commit().unwrap();
        let (snapshot, query) = (collection.snapshot().unwrap(), Query::fixed("cause").unwrap());
        let row =
            |line: gcis::store::LineHistory<'_>| (line.path.to_owned(), line.first, line.versions);
        let results = snapshot.search(&query, &Scope::all()).unwrap();
        let expected = Vec::from_iter(results.history().map(|line| row(line.unwrap())));
        let lines = snapshot.line_histories(&query, &Scope::all()).unwrap();
        assert!(expected.len() > kinds && lines.iter().map(row).eq(expected), "seed {seed}");
    }
}
