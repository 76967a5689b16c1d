//! Reads by code point and by UTF-16 unit, against slices of the original.

use fastrand::Rng;
use gcis::{Archive, Document, Error, Options, Profile, Selection, Span};

use crate::{archive, texts};

/// The bytes between the marks of an archive.
const INTERVAL: usize = 64 << 10;

fn up_to_one_of(limits: &[usize], rng: &mut Rng) -> usize {
    let limit = limits[rng.usize(..limits.len())];
    rng.usize(..limit)
}

/// Stretches of ASCII, of scattered accents and of wide characters, some longer than an interval.
fn mixed_text(seed: u64, length: usize) -> String {
    let (mut rng, mut text) = (Rng::with_seed(seed), "\u{FEFF}".to_owned());
    while text.len() < length {
        let kinds = ["plain words\n", "naïve café\r\n", "日本語のテキスト", "😀𝒳é€a", "😀"];
        let kind = kinds[rng.usize(..kinds.len())];
        text += &kind.repeat(1 + up_to_one_of(&[3, 300, 12_000], &mut rng));
    }
    text
}

/// The byte at which each unit starts, and the length. None for the second half of a pair.
fn starts(text: &str, width: fn(char) -> usize) -> Vec<Option<usize>> {
    let units = text.char_indices().flat_map(|(at, c)| [Some(at), None].into_iter().take(width(c)));
    units.chain([Some(text.len())]).collect()
}

fn check(document: &Document, text: &str) {
    let mut rng = Rng::with_seed(text.len() as u64);
    let units = [
        (Selection::Chars as fn(Span) -> Selection, starts(text, |_| 1)),
        (Selection::Utf16, starts(text, char::len_utf16)),
    ];
    let counts = units.each_ref().map(|(_, starts)| starts.len() as u64 - 1);
    for (selection, starts) in units {
        let count = starts.len() - 1;
        let near_marks =
            (0..count).filter(|&n| starts[n].is_some_and(|at| (at + 4) % INTERVAL < 9));
        let anywhere = Vec::from_iter((0..200).map(|_| rng.usize(..count)));
        for first in near_marks.chain(anywhere).chain([count - 1]) {
            let last = first + up_to_one_of(&[1, 5, 400, 70_000], &mut rng);
            let wanted = selection(Span::Between(first as u64, last as u64));
            let Some((start, end)) = starts[first].zip(starts[count.min(last + 1)]) else {
                assert!(matches!(document.select(wanted), Err(Error::InsideSurrogatePair { .. })));
                continue;
            };
            assert_eq!(document.range_of(wanted).unwrap(), start as u64..end as u64, "{wanted:?}");
            assert!(document.select(wanted).unwrap() == text.as_bytes()[start..end], "{wanted:?}");
        }
        let past = document.select(selection(Span::From(count as u64)));
        assert!(matches!(past, Err(Error::NoSuchCharacter { count: n, .. }) if n == count as u64));
        assert_eq!(document.select(selection(Span::Slice(count as u64 + 1, 0))).unwrap(), b"");
    }
    assert_eq!([document.char_count().unwrap(), document.utf16_count().unwrap()], counts);
}

#[test]
fn characters_are_those_of_the_original_with_stored_marks_and_without() {
    let bases = texts::wrapped("één", &texts::over(b"ACGT", 1, 150_000), 60);
    let wrapped = String::from_utf8(bases).unwrap() + ">twée 😀\nACGT\n";
    let exact = "é".repeat(INTERVAL);
    let documents = [mixed_text(1, 400_000), "ascii".into(), wrapped, exact, "😀".into()];
    let stored = archive(&documents, &Options::new());
    stored.verify().unwrap();
    for (index, text) in (0..).zip(&documents) {
        check(&stored.document(index).unwrap(), text);
    }
    check(&stored.text(), &documents.concat());
    // The paper profile has format 1.
    let text = "x".repeat(3 * INTERVAL) + &mixed_text(2, 100_000);
    check(&archive(&[&text], &Options::new().profile(Profile::Paper)).text(), &text);
}

#[test]
fn a_compaction_keeps_the_marks_of_wrapped_text() {
    use gcis::store::{NewVersion, Selector, Store};
    let folder = tempfile::tempdir().unwrap();
    let collection = Store::local(folder.path()).collection("c").unwrap();
    let bases =
        String::from_utf8(texts::wrapped("é", &texts::over(b"ACGT", 1, 64_800), 60)).unwrap();
    let text = bases + ">" + &"€".repeat(30_000);
    for path in ["a", "b"] {
        let mut writer = collection.writer().unwrap();
        let content = writer.store(format!("{text}{path}").as_bytes()).unwrap();
        writer.push(NewVersion::from_latest().put(path, content)).unwrap();
        writer.commit().unwrap();
    }
    collection.compact().unwrap();
    let snapshot = collection.snapshot().unwrap();
    let entry = snapshot.entry(&snapshot.version(&Selector::Latest).unwrap(), "b").unwrap();
    check(&snapshot.open(&entry).unwrap(), &(text + "b"));
}

#[test]
fn text_is_read_up_to_its_first_bad_byte_which_is_then_named() {
    let lengths = [0, 2, INTERVAL - 2, INTERVAL, 2 * INTERVAL + 2];
    let faults: [&[u8]; 4] = [b"\x80 stray", b"\xE9t\xE9", b"\xF0\x9F\x98", b"\xED\xA0\x80"];
    let cases = Vec::from_iter(lengths.into_iter().flat_map(|at| faults.map(|fault| (at, fault))));
    let documents = Vec::from_iter(
        cases.iter().map(|(at, fault)| ["é".repeat(at / 2).as_bytes(), fault].concat()),
    );
    let stored = archive(&documents, &Options::new());
    for (index, (at, _)) in (0..).zip(cases) {
        let (document, count) = (stored.document(index).unwrap(), at as u64 / 2);
        let range = |span| document.range_of(Selection::Chars(span));
        if count > 0 {
            assert_eq!(range(Span::Between(0, count - 1)).unwrap(), 0..at as u64);
        }
        for span in [Span::Between(0, count), Span::From(0), Span::From(count + 2), Span::Last(1)] {
            let message = range(span).unwrap_err().to_string();
            assert_eq!(message, format!("the text is not UTF-8 at byte {at}"), "{index} {span:?}");
        }
    }
}

#[test]
fn the_far_end_of_a_long_text_is_found_without_reading_the_rest() {
    let mut text = texts::noise(1, 2_000_000);
    text.iter_mut().for_each(|byte| *byte = b'0' + *byte % 64);
    let text = ["é".as_bytes(), &text, "😀 the end".as_bytes()].concat();
    let mut file = crate::stored(&[&text], &Options::new());
    let middle = file.len() / 2;
    file[middle] ^= 1;
    let document = Archive::from_bytes(file).unwrap().text();
    let last = document.select(Selection::Utf16(Span::From(2_000_001))).unwrap();
    assert_eq!(last, "😀 the end".as_bytes());
    assert!(crate::whole(&document).is_err());
}

#[test]
fn a_span_from_the_end_takes_what_there_is() {
    let documents = ["one\ntwo\nthré", "one\n\n", ""];
    let stored = archive(&documents, &Options::new());
    for (index, text) in (0..).zip(documents) {
        let lines = Vec::from_iter(text.split_inclusive('\n'));
        for count in 0..5 {
            let span: Span = format!("-{count}").parse().unwrap();
            let read = |selection| stored.document(index).unwrap().select(selection).unwrap();
            let chars = text.chars().skip(text.chars().count().saturating_sub(count));
            assert_eq!(read(Selection::Chars(span)), String::from_iter(chars).as_bytes());
            assert_eq!(
                read(Selection::Bytes(span)),
                text.as_bytes()[text.len().saturating_sub(count)..]
            );
            let tail = lines[lines.len().saturating_sub(count)..].concat();
            assert_eq!(read(Selection::Lines(span)), tail.as_bytes());
        }
    }
    assert!(["-", "--1", "-1-2", "+1", ""].iter().all(|text| text.parse::<Span>().is_err()));
}
