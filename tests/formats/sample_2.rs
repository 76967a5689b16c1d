//! What the files hold from format 2 on, beside `sample.rs`. Like that, it must never change.

use std::path::Path;

use gcis::store::{NewVersion, Selector, Store};
use gcis::{ArchiveWriter, Options};

use crate::sample::Files;

pub const ARCHIVE: &str = "patchwork.gcis";
pub const COLLECTION: &str = "edits";
pub const VERSIONS: u64 = 6;

/// Later versions borrow from its content, which so stays in the index.
pub const REMOVED_VERSION: u64 = 1;

fn numbers(seed: u64) -> impl Iterator<Item = usize> {
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(seed), next).skip(2).map(|state| (state >> 40) as usize)
}

fn letters(seed: u64, alphabet: &[u8], count: usize) -> Vec<u8> {
    numbers(seed).take(count).map(|number| alphabet[number % alphabet.len()]).collect()
}

/// Long words from a short list, which is what a dictionary helps with.
fn prose(seed: u64, words: usize) -> Vec<u8> {
    let word = |number: usize| {
        let end: &[u8] = if number.is_multiple_of(41) { b" wren\n" } else { b" " };
        [&letters(number as u64 % 150, b"abcdefghijklmnopqrstuvwxyz", 30), end].concat()
    };
    numbers(seed).take(words).flat_map(word).collect()
}

fn edited(mut text: Vec<u8>, times: u64) -> Vec<u8> {
    for number in numbers(7).take(times as usize) {
        let at = number % text.len();
        text.splice(at..at, *b"a wren");
    }
    text
}

/// Enough records for two blocks of runs, with two widths and both line ends.
fn genome(edits: u64) -> Vec<u8> {
    let record = |number: u64| {
        let bases = edited(letters(number, b"ACGT", 190), edits * u64::from(number == 3));
        let (width, end) = if number < 30 { (60, &b"\n"[..]) } else { (70, &b"\r\n"[..]) };
        let lines = bases.chunks(width).flat_map(|line| [line, end].concat());
        format!(">contig{number}\n").bytes().chain(lines).collect::<Vec<_>>()
    };
    (0..40).flat_map(record).collect()
}

/// They bring frames with a dictionary, references to references in several blocks, and runs.
pub fn documents() -> Vec<Vec<u8>> {
    let edits = [0, 20, 40].map(|times| edited(prose(2, 2000), times));
    [vec![prose(1, 17_000), genome(0), Vec::new(), genome(1)], edits.to_vec()].concat()
}

/// As a commit id is.
pub fn label(number: u64) -> String {
    String::from_utf8(letters(number, b"0123456789abcdef", 40)).unwrap()
}

pub fn message(number: u64) -> String {
    format!("Count the wrens, day {number}.\n").repeat(20)
}

pub fn mode(number: u64) -> u32 {
    if number < 4 { 0o755 } else { 0o600 }
}

pub fn link_target(number: u64) -> String {
    format!("many/{}", number / 3)
}

/// Enough paths for two signposts.
pub fn files(number: u64) -> Files {
    let mut files = Files::from_iter((0..520).map(|n| (format!("many/{n}"), vec![b'x'; n % 2])));
    files.insert("prose".to_owned(), edited(prose(3, 600), number));
    files.insert("genome.fa".to_owned(), genome(number / 4));
    files
}

pub fn write(folder: &Path) {
    let file = std::fs::File::create_new(folder.join(ARCHIVE)).unwrap();
    let mut writer = ArchiveWriter::new(file, &Options::new()).unwrap();
    documents().iter().for_each(|text| _ = writer.add_document(text.as_slice()).unwrap());
    writer.finish().unwrap();

    let collection = Store::local(folder.join("borrowing")).collection(COLLECTION).unwrap();
    for number in 1..=VERSIONS {
        let mut writer = collection.writer().unwrap();
        let mut version = NewVersion::empty().label(label(number)).message(message(number));
        for (path, text) in files(number) {
            let mode = if path == "prose" { mode(number) } else { 0o644 };
            version = version.put_with_mode(path, writer.store(text.as_slice()).unwrap(), mode);
        }
        writer.push(version.link("link", link_target(number))).unwrap();
        writer.commit().unwrap();
    }
    collection.remove_version(&Selector::Number(REMOVED_VERSION)).unwrap();
}
