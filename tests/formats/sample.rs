//! What the checked-in files hold. It depends on no other crate, and must never change.

use std::collections::BTreeMap;
use std::path::Path;

use gcis::store::{NewVersion, Selector, Store};
use gcis::{ArchiveWriter, Options, Profile};

pub type Files = BTreeMap<String, Vec<u8>>;

pub const COLLECTION: &str = "Field notes é";
pub const VERSIONS: u64 = 20;
const REMOVED_VERSION: u64 = 3;
const PURGED_PATH: &str = "secret";

fn numbers(seed: u64) -> impl Iterator<Item = usize> {
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(seed), next).skip(2).map(|state| (state >> 40) as usize)
}

/// Each revision changes one more of its lines.
fn notes(lines: u64, revision: u64) -> Vec<u8> {
    let birds = ["wren", "heron", "plover", "pipit", "tern", "owl", "finch"];
    let line = |line: u64| {
        let seed = if line.is_multiple_of(7) && line / 7 < revision { 1000 + line } else { line };
        let words = numbers(seed).take(3).map(|n| format!("{} {} ", n % 90, birds[n % 7]));
        words
            .chain([["\n", "\r\n"][usize::from(line.is_multiple_of(9))].to_owned()])
            .collect::<String>()
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

/// They bring every kind of rule, samples, several bands and several checksum blocks.
pub fn documents() -> Vec<Vec<u8>> {
    let noise = numbers(1).take(3000).map(|number| number as u8).collect();
    let runs = [b"\0".repeat(5000), b"ab\n".repeat(300), b"\xFF no newline".to_vec()].concat();
    vec![notes(300, 0), Vec::new(), notes(300, 9), noise, runs, notes(300, 0).repeat(3)]
}

pub fn label(number: u64) -> String {
    format!("release {number}")
}

pub fn message(number: u64) -> String {
    format!("Revise line {number}\n\nSeen near the café.")
}

pub fn time(number: u64) -> u64 {
    1_700_000_000 + 86_400 * number
}

fn files(number: u64) -> Files {
    let mut files = Files::from([
        ("notes.txt".to_owned(), notes(150, number)),
        ("a folder/100% ü".to_owned(), notes(5, number / 19)),
        ("empty".to_owned(), Vec::new()),
    ]);
    files.extend((2..6).contains(&number).then(|| ("passing".to_owned(), b"a wren".to_vec())));
    files
}

pub fn kept_versions() -> BTreeMap<u64, Files> {
    let kept = (1..=VERSIONS).filter(|&number| number != REMOVED_VERSION);
    kept.map(|number| (number, files(number))).collect()
}

pub fn write(folder: &Path) {
    std::fs::create_dir_all(folder).unwrap();
    for profile in [Profile::Default, Profile::Paper] {
        let file = std::fs::File::create_new(folder.join(format!("{profile}.gcis"))).unwrap();
        let mut writer = ArchiveWriter::new(file, &Options::new().profile(profile)).unwrap();
        documents().iter().for_each(|text| _ = writer.add_document(text.as_slice()).unwrap());
        writer.finish().unwrap();
    }
    write_stores(folder);
}

/// Two layers, the first with a removed version and a purged path; a copy; a removed collection.
fn write_stores(folder: &Path) {
    let store = Store::local(folder.join("store"));
    let commit = |name: &str, numbers: std::ops::RangeInclusive<u64>, secret: bool| {
        let collection = store.collection(name).unwrap();
        let mut writer = collection.writer().unwrap();
        for number in numbers {
            let mut files = files(number);
            files.extend(secret.then(|| (PURGED_PATH.to_owned(), b"to be purged".to_vec())));
            let start = NewVersion::empty()
                .label(label(number))
                .message(message(number))
                .time(time(number));
            let version = files.into_iter().fold(start, |version, (path, text)| {
                version.put(path, writer.store(text.as_slice()).unwrap())
            });
            writer.push(version).unwrap();
        }
        writer.commit().map(|_| collection).unwrap()
    };
    commit("removed", 1..=1, false).remove_all().unwrap();
    let collection = commit(COLLECTION, 1..=18, true);
    collection.remove_version(&Selector::Number(REMOVED_VERSION)).unwrap();
    collection.purge(PURGED_PATH).unwrap();
    commit(COLLECTION, 19..=VERSIONS, false);
    collection
        .copy_to(&Store::local(folder.join("backup")).collection(COLLECTION).unwrap())
        .unwrap();
}
