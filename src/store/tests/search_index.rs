//! A search finds the same with an index as without, whatever the text, the pattern and the history.

use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::Error;
use crate::search::Query;
use crate::store::{Scope, Selector, Snapshot};
use crate::texts::{self, seeded};

/// Among them are letters whose other case is ASCII, or has another length.
const SYLLABLES: [&str; 24] = [
    "ka",
    "\u{212A}a",
    "Ka",
    "ſo",
    "so",
    "SO",
    "straße",
    "ẞ",
    "é",
    "É",
    "ς",
    "Σ",
    "İ",
    "ı",
    "wren",
    "_",
    "17",
    "2024",
    "9",
    ".",
    "mi",
    "lu",
    "Tor",
    "\u{FFFD}",
];

fn word(rng: &mut Rng) -> String {
    (0..rng.usize(1..5)).map(|_| rng.choice(SYLLABLES).unwrap()).collect()
}

fn sentences(rng: &mut Rng, words: &[String]) -> String {
    let breaks = [" ", " ", "\t", "\n", "\r\n"];
    let mut next = |_| [rng.choice(words).unwrap(), rng.choice(breaks).unwrap()].concat();
    (0..12).map(&mut next).collect()
}

fn document(rng: &mut Rng, words: &[String]) -> Vec<u8> {
    let text = sentences(rng, words);
    let marked = || "\u{FEFF}".encode_utf16().chain(text.encode_utf16());
    match rng.u8(..14) {
        0 => marked().flat_map(u16::to_le_bytes).collect(),
        1 => marked().flat_map(u16::to_be_bytes).collect(),
        2 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 => ["\u{FEFF}", &text].concat().into_bytes(),
        4 => [b"\xEF\xBB\xBF", &*encoding_rs::WINDOWS_1252.encode(&text).0].concat(),
        5 => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        6 => [b"\0", &*texts::noise(rng.u64(..), 60), text.as_bytes()].concat(),
        7 => texts::wrapped(&words[0], &texts::over(b"ACGT", rng.u64(..3), 20_000), 60),
        8 => text.as_bytes()[..rng.usize(..5)].to_vec(),
        _ => text.into_bytes(),
    }
}

fn pattern(rng: &mut Rng, words: &[String], depth: u8) -> String {
    let inner = |rng: &mut Rng| pattern(rng, words, depth + 1);
    let word = rng.choice(words).unwrap();
    match rng.u8(..if depth < 3 { 16 } else { 5 }) {
        0..3 => regex::escape(word),
        3 => regex::escape(&String::from_iter(
            word.chars().skip(rng.usize(..3)).take(rng.usize(..6)),
        )),
        4 => word.replace(
            |c: char| c.is_ascii_digit(),
            rng.choice([r"\d", "[0-9]", "[1-7]", "."]).unwrap(),
        ),
        5 | 6 => format!("(?i:{})", inner(rng)),
        7 | 8 => format!("(?:{}|{})", inner(rng), inner(rng)),
        9 => {
            format!("(?:{}){}", inner(rng), rng.choice(["?", "*", "+", "{1,2}", "{0,2}"]).unwrap())
        }
        10 => format!(
            "{}{}",
            inner(rng),
            rng.choice(["$", r"\b", r"\r", r"\r$", r"(?-u:\xE9)"]).unwrap()
        ),
        11 => format!("^{}", inner(rng)),
        _ => {
            let between = rng.choice(["", " ", r"\s", r"[ \t]", ".*", r"\W+", "[^x]"]).unwrap();
            [&inner(rng), between, &inner(rng)].concat()
        }
    }
}

fn query(rng: &mut Rng, words: &[String], texts: &[Vec<u8>]) -> Query {
    let text = rng.choice(texts).unwrap();
    let start = rng.usize(..=text.len());
    let stretch = &text[start..text.len().min(start + rng.usize(1..80))];
    let line = stretch.split(|&byte| byte == b'\n').next().unwrap();
    let query = match rng.u8(..8) {
        0 if !stretch.is_empty() => {
            return Query::new(stretch, true, rng.bool() && stretch.is_ascii(), true).unwrap();
        }
        1 => Query::new(line, true, rng.bool(), false),
        _ => Query::regex(&pattern(rng, words, 0)),
    };
    let encodings = ["latin1", "utf-16le", "utf-8", "none", "shift_jis", "koi8-r"];
    let encoding = rng.choice(encodings).filter(|_| rng.u8(..3) == 0);
    let query = if rng.bool() { query.unwrap().crlf() } else { query };
    encoding.into_iter().try_fold(query.unwrap(), Query::encoding).unwrap()
}

fn change(collection: &Collection, rng: &mut Rng, words: &[String], texts: &mut Vec<Vec<u8>>) {
    let path = |rng: &mut Rng| format!("{}/{}", rng.choice(["d", "e"]).unwrap(), rng.u8(..12));
    match rng.u8(..10) {
        0 => drop(collection.remove_version(&Selector::Number(rng.u64(1..20)))),
        1 => drop(collection.purge(&path(rng))),
        2 => collection.compact().unwrap(),
        3 => drop(collection.compact_if_due().unwrap()),
        4 => collection.index().unwrap(),
        kind => {
            // Many edits of a few files make a grammar, of which a search then decodes a part.
            let (mut writer, is_dense) = (collection.writer().unwrap(), kind == 5);
            for _ in 0..rng.u8(1..12) {
                let (path, first) = (path(rng), rng.usize(..words.len() - 4));
                let mut text = document(rng, &words[first..first + 4]);
                if is_dense {
                    text.extend(texts::prose(rng.u64(..), 3000));
                }
                for text in texts::revisions(text, rng.u64(..), if is_dense { 12 } else { 1 }) {
                    let content = writer.store_at(&path, text.as_slice()).unwrap();
                    writer.push(NewVersion::from_latest().put(&path, content)).unwrap();
                    texts.push(text);
                }
            }
            writer.commit().unwrap();
        }
    }
}

/// The hits, their count and their history.
fn answers(snapshot: &Snapshot, query: &Query, scope: &Scope) -> impl PartialEq + use<> {
    let (results, lines) =
        (snapshot.search(query, scope).unwrap(), snapshot.line_histories(query, scope).unwrap());
    let documents = results.documents().map(|found| {
        (
            found.version,
            found.path.to_owned(),
            Vec::from_iter(found.matches.hits().map(Result::unwrap)),
        )
    });
    let lines = lines.iter().map(|line| (line.path.to_owned(), line.first, line.versions));
    (Vec::from_iter(documents), snapshot.count(query, scope).unwrap(), Vec::from_iter(lines))
}

fn documents_read(snapshot: &Snapshot, query: &Query) -> usize {
    snapshot.search_targets(query, &Scope::all(), &query.budget()).unwrap().documents.len()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn an_index_never_changes_an_answer(seed in any::<u64>().no_shrink()) {
        let (folder, rng) = (tempfile::tempdir().unwrap(), &mut Rng::with_seed(seed));
        let (collection, words) = (collection(folder.path()), Vec::from_iter((0..60).map(|_| word(rng))));
        let (mut texts, mut narrowed) = (vec![b"first".to_vec()], 0);
        put(&collection, "first", &texts[0]).and_then(|_| collection.index()).unwrap();
        for _ in 0..texts::few_or_all(2, 4) {
            (0..5).for_each(|_| change(&collection, rng, &words, &mut texts));
            let snapshot = collection.snapshot().unwrap();
            snapshot.verify().unwrap();
            let numbers = Vec::from_iter(snapshot.versions().map(|version| version.unwrap().number));
            for _ in 0..texts::few_or_all(12, 25) {
                let (query, mut scope) = (query(rng, &words, &texts), Scope::all());
                if let Some(&first) = rng.choice(&numbers).filter(|_| rng.bool()) {
                    scope = scope.since(Selector::Number(first)).glob(rng.choice(["d", "1*", "*"]).unwrap());
                }
                let without = query.clone().no_index();
                prop_assert!(answers(&snapshot, &query, &scope) == answers(&snapshot, &without, &scope), "{query:?}");
                narrowed += usize::from(documents_read(&snapshot, &query) < documents_read(&snapshot, &without));
            }
        }
        prop_assert!(narrowed > 0);
    }
}

fn with_words(root: &Path, count: u64) -> Collection {
    let collection = collection(root);
    let mut writer = collection.writer().unwrap();
    for number in 0..count {
        let content = writer.store(&*texts::over(b"abcdefghijklmnop", number, 100)).unwrap();
        writer.push(NewVersion::from_latest().put(number.to_string(), content)).unwrap();
    }
    writer.commit().and_then(|_| collection.index()).map(|()| collection).unwrap()
}

fn word_of(number: u64) -> Query {
    Query::fixed(&texts::over(b"abcdefghijklmnop", number, 100)[..20]).unwrap()
}

#[test]
fn what_is_erased_is_gone_from_the_index() {
    let folder = tempfile::tempdir().unwrap();
    let collection = with_words(folder.path(), 20);
    assert_eq!(documents_read(&collection.snapshot().unwrap(), &word_of(7)), 1);
    collection.purge("7").and_then(|()| collection.compact()).unwrap();
    assert_no_leftovers(&collection);
    // Verifying checks that the lists are those of the text that is left, and no more.
    let snapshot = collection.snapshot().unwrap();
    snapshot.verify().unwrap();
    assert_eq!(snapshot.summary().search_index.unwrap().uncovered_bytes, 0);
    assert_eq!([7, 8].map(|number| documents_read(&snapshot, &word_of(number))), [0, 1]);
}

#[test]
fn a_damaged_index_names_its_remedy_which_works() {
    let damages: [fn(&Path); 3] = [
        |path| {
            std::fs::write(
                path,
                Vec::from_iter(std::fs::read(path).unwrap().iter().map(|byte| !byte)),
            )
            .unwrap()
        },
        |path| std::fs::write(path, b"").unwrap(),
        |path| std::fs::remove_file(path).unwrap(),
    ];
    for damage in damages {
        let folder = tempfile::tempdir().unwrap();
        let manifest = with_words(folder.path(), 20).place.manifest().unwrap();
        let name = &manifest.layers[0].search_indexes().next().unwrap().name;
        damage(&folder.path().join("c/data").join(name));
        let collection = collection(folder.path());
        let count = |query: Query| collection.snapshot().unwrap().count(&query, &Scope::all());
        for outcome in [count(word_of(19)).map(drop), collection.snapshot().unwrap().verify()] {
            let error = outcome.unwrap_err();
            assert!(
                matches!(error, Error::Damaged { .. }) && error.to_string().contains("gcis index"),
                "{error}"
            );
        }
        assert_eq!(count(word_of(19).no_index()).unwrap(), 1);
        collection.index().unwrap();
        assert_eq!((count(word_of(19)).unwrap(), history(&collection).len()), (1, 20));
        assert_no_leftovers(&collection);
    }
}
