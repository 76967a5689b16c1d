//! Files of every released format version, which every later release must read.
//!
//! The files under `v1`, `v2` and `v2-indexed` never change. For a new version, run with
//! `KEEP_IN=tests/formats/v3`.

mod sample;
mod sample_2;
mod sample_indexed;
#[cfg(feature = "http")]
#[allow(dead_code, reason = "other tests use its habits")]
#[path = "../common/static_host.rs"]
mod static_host;

use std::collections::BTreeSet;
use std::path::Path;

use gcis::search::Query;
use gcis::store::{Collection, NewVersion, Scope, Selector, Store};
use gcis::{Archive, Document, Profile};
use sample::{COLLECTION, Files};

const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/v1");
const VERSION_2: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/v2");

const INDEXED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/v2-indexed");

fn lines_with(word: &[u8], text: &[u8]) -> u64 {
    let has_word = |line: &&[u8]| line.windows(word.len()).any(|window| window == word);
    text.split(|&byte| byte == b'\n').filter(has_word).count() as u64
}

fn check_document(document: &Document, text: &[u8]) {
    let mut whole = Vec::new();
    document.write_to(&mut whole).unwrap();
    assert!(whole == text);
    for l in (0..text.len()).step_by(97 + text.len() / 300) {
        let r = (l + 150).min(text.len() - 1);
        assert_eq!(document.extract(l as u64, r as u64).unwrap(), text[l..=r]);
    }
    for (number, line) in
        (1..).zip(text.split_inclusive(|&byte| byte == b'\n')).step_by(1 + text.len() / 30_000)
    {
        assert_eq!(document.lines(number, number).unwrap(), line);
    }
    assert_eq!(document.count(&Query::regex("wren").unwrap()).unwrap(), lines_with(b"wren", text));
}

fn check_archives(folder: &Path) {
    for (profile, name) in [(Profile::Default, "default.gcis"), (Profile::Paper, "paper.gcis")] {
        let (archive, texts) = (Archive::open(folder.join(name)).unwrap(), sample::documents());
        archive.verify().unwrap();
        let info = archive.info().unwrap();
        assert_eq!((info.profile, info.documents), (profile, texts.len() as u64));
        for (index, text) in (0..).zip(&texts) {
            check_document(&archive.document(index).unwrap(), text);
        }
        archive.warm().unwrap();
        assert!(archive.text().extract(0, info.original_bytes - 1).unwrap() == texts.concat());
    }
}

fn check_versions(collection: &Collection) {
    let snapshot = collection.snapshot().unwrap();
    snapshot.verify().unwrap();
    let (mut wrens, kept) = (0, sample::kept_versions());
    assert!(
        snapshot.versions().take(kept.len()).map(|v| v.unwrap().number).eq(kept.keys().copied())
    );
    for (number, files) in kept {
        let version = snapshot.version(&Selector::Label(sample::label(number))).unwrap();
        assert_eq!((version.number, version.time), (number, sample::time(number)));
        assert_eq!(version.message, sample::message(number));
        let entries: Vec<_> = snapshot.entries(&version).map(Result::unwrap).collect();
        assert!(entries.iter().map(|entry| &entry.path).eq(files.keys()));
        for (entry, text) in entries.iter().zip(files.values()) {
            check_document(&snapshot.open(entry).unwrap(), text);
            wrens += lines_with(b"wren", text);
        }
    }
    let scope = Scope::all().until(Selector::Number(sample::VERSIONS));
    assert_eq!(snapshot.count(&Query::regex("wren").unwrap(), &scope).unwrap(), wrens);
}

fn add_empty_version(collection: &Collection) -> u64 {
    let mut writer = collection.writer().unwrap();
    writer.push(NewVersion::empty()).unwrap();
    writer.commit().unwrap()[0].number
}

/// It writes to the stores.
fn check_stores(folder: &Path) {
    let [store, backup] = ["store", "backup"].map(|name| Store::local(folder.join(name)));
    assert_eq!(store.collections().unwrap(), [COLLECTION]);
    let [original, copy] = [&store, &backup].map(|store| store.collection(COLLECTION).unwrap());
    check_versions(&original);
    check_versions(&copy);
    assert_eq!(original.copy_to(&copy).unwrap(), 0);

    assert_eq!(add_empty_version(&original), sample::VERSIONS + 1);
    original.compact().unwrap();
    check_versions(&original);
    assert_eq!(add_empty_version(&store.collection("removed").unwrap()), 2);
}

fn files_in(folder: &Path) -> Files {
    let mut files = Files::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        match path.is_dir() {
            true => files.extend(files_in(&path)),
            false => drop(files.insert(path.display().to_string(), std::fs::read(path).unwrap())),
        }
    }
    files
}

fn copy_of(folder: &str) -> tempfile::TempDir {
    let scratch = tempfile::tempdir().unwrap();
    for (path, bytes) in files_in(folder.as_ref()) {
        let path = scratch.path().join(Path::new(&path).strip_prefix(folder).unwrap());
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    scratch
}

fn check(folder: &str) {
    let scratch = copy_of(folder);
    check_archives(scratch.path());
    check_stores(scratch.path());
}

fn check_borrowing(collection: &Collection) {
    let snapshot = collection.snapshot().unwrap();
    snapshot.verify().unwrap();
    assert!(snapshot.version(&Selector::Number(sample_2::REMOVED_VERSION)).is_err());
    for number in sample_2::REMOVED_VERSION + 1..=sample_2::VERSIONS {
        let version = snapshot.version(&Selector::Label(sample_2::label(number))).unwrap();
        assert_eq!((version.number, &version.message), (number, &sample_2::message(number)));
        assert_eq!(snapshot.mode(&version, "prose").unwrap(), sample_2::mode(number));
        let links = snapshot.links(&version).unwrap();
        assert!(links.len() == 1 && links[0].target == Path::new(&sample_2::link_target(number)));
        let files = sample_2::files(number);
        assert_eq!(snapshot.entries(&version).count(), files.len());
        for (path, text) in files {
            check_document(
                &snapshot.open(&snapshot.entry(&version, &path).unwrap()).unwrap(),
                &text,
            );
        }
    }
}

/// What format 1 could not hold.
fn check_additions(folder: &str) {
    let scratch = copy_of(folder);
    let archive = Archive::open(scratch.path().join(sample_2::ARCHIVE)).unwrap();
    archive.verify().unwrap();
    for (index, text) in (0..).zip(sample_2::documents()) {
        check_document(&archive.document(index).unwrap(), &text);
    }
    let tables = archive.info().unwrap().tables;
    for name in ["references", "dictionaries", "frames"] {
        assert!(tables.iter().any(|table| table.name == name && table.bytes > 100), "{tables:?}");
    }

    let store = scratch.path().join("borrowing");
    let archives = files_in(&store).into_keys().filter(|path| path.ends_with(".gcis"));
    let mut alone = archives.map(|path| Archive::open(path).and_then(|archive| archive.verify()));
    assert!(alone.any(|outcome| matches!(outcome, Err(gcis::Error::PartOfCollection { .. }))));
    let collection = Store::local(store).collection(sample_2::COLLECTION).unwrap();
    check_borrowing(&collection);
    assert_eq!(add_empty_version(&collection), sample_2::VERSIONS + 1);
    collection.compact().and_then(|()| collection.index()).unwrap();
    check_borrowing(&collection);
}

fn check_searches(collection: &Collection) {
    let snapshot = collection.snapshot().unwrap();
    snapshot.verify().unwrap();
    assert_eq!(snapshot.summary().search_index.unwrap().uncovered_bytes, 0);
    for (number, word) in (1..).zip(sample_indexed::WORDS) {
        let (text, version) =
            (sample_indexed::text(word), snapshot.version(&Selector::Number(number)).unwrap());
        let document = snapshot.open(&snapshot.entry(&version, "a").unwrap()).unwrap();
        assert!(document.extract(0, document.len() - 1).unwrap() == text);
        let count = snapshot.count(&Query::fixed(word).unwrap(), &Scope::all()).unwrap();
        assert_eq!(count, lines_with(word.as_bytes(), &text));
    }
}

#[cfg(feature = "http")]
fn check_published(folder: &Path) {
    let host = static_host::StaticHost::start(folder.join("published"), Default::default());
    let published =
        gcis::store::Http::new(&host.url).cache(folder.join("cache"), 1 << 30).open().unwrap();
    assert_eq!(published.collections().unwrap(), [sample_indexed::COLLECTION]);
    check_searches(&published.collection(sample_indexed::COLLECTION).unwrap());
}

fn check_indexed(folder: &str) {
    let scratch = copy_of(folder);
    #[cfg(feature = "http")]
    check_published(scratch.path());
    let collection = Store::local(scratch.path().join("indexed"))
        .collection(sample_indexed::COLLECTION)
        .unwrap();
    check_searches(&collection);
    add_empty_version(&collection);
    collection.compact().unwrap();
    check_searches(&collection);
}

#[test]
fn search_indexes_and_published_stores_open_whole() {
    check_indexed(INDEXED);
}

#[test]
fn version_2_opens_whole_and_takes_writes() {
    check(VERSION_2);
    check_additions(VERSION_2);
}

#[test]
fn version_1_opens_whole_and_takes_writes() {
    check(VERSION_1);
}

#[test]
fn so_does_what_this_build_writes() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = std::env::var("KEEP_IN").unwrap_or(scratch.path().display().to_string());
    sample::write(folder.as_ref());
    sample_2::write(folder.as_ref());
    sample_indexed::write(folder.as_ref());
    check(&folder);
    check_additions(&folder);
    check_indexed(&folder);
}

/// That of the collection's manifest, and those of its archives.
fn formats_in(store: &Path) -> (String, BTreeSet<u16>) {
    let files = files_in(store);
    let is_manifest = |path: &&String| !path.contains("removed") && path.contains("manifests");
    let manifest = String::from_utf8_lossy(&files[files.keys().find(is_manifest).unwrap()][9..21]);
    let archives = files.iter().filter(|(path, _)| path.ends_with(".gcis"));
    (manifest.into_owned(), archives.map(|(_, bytes)| bytes[8].into()).collect())
}

#[test]
fn a_collection_keeps_its_format_until_it_is_compacted() {
    for (format, folder) in [(1, VERSION_1), (2, VERSION_2)] {
        let scratch = copy_of(folder);
        let store = scratch.path().join("store");
        let collection = Store::local(&store).collection(COLLECTION).unwrap();
        for text in sample::documents() {
            let mut writer = collection.writer().unwrap();
            let content = writer.store(text.as_slice()).unwrap();
            let version = NewVersion::from_latest().put("notes.txt", content).message("more");
            writer.push(version).unwrap();
            writer.commit().and_then(|_| collection.compact_if_due()).unwrap();
        }
        collection.remove_version(&Selector::Latest).unwrap();
        assert_eq!(formats_in(&store), (format!("gcis-store {format}"), [format].into()));
        check_versions(&collection);
        collection.compact().unwrap();
        assert_eq!(formats_in(&store), ("gcis-store 3".to_owned(), [3].into()));
        check_versions(&collection);
    }
}

#[test]
fn an_upgrade_rewrites_a_settled_grammar() {
    let scratch = copy_of(INDEXED);
    let store = scratch.path().join("indexed");
    let collection = Store::local(&store).collection(sample_indexed::COLLECTION).unwrap();
    collection.compact().unwrap();
    assert_eq!(formats_in(&store), ("gcis-store 3".to_owned(), [3].into()));
    check_searches(&collection);
}
