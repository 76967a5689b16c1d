//! Any search index gives errors or answers, and one that verifies changes no answer.

use std::path::PathBuf;
use std::sync::LazyLock;

use gcis::Options;
use gcis::search::Query;
use gcis::store::{NewVersion, Scope, Snapshot, Store};

use crate::forge;

const WORDS: [&str; 5] = ["grey heron\n", "wren ", "kestrel\0", "robin redbreast\n", "héron "];

/// The files of an indexed collection, by their paths in its store. Each document is long enough to
/// be a bucket.
static FILES: LazyLock<Vec<(PathBuf, Vec<u8>)>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let store =
        Store::local(folder.path()).with_options(Options::new().memory(Options::MIN_MEMORY));
    let collection = store.collection("c").unwrap();
    let mut writer = collection.writer().unwrap();
    for word in WORDS {
        let content = writer.store(word.repeat(520_000 / word.len()).as_bytes()).unwrap();
        writer.push(NewVersion::empty().put("a", content)).unwrap();
    }
    writer.commit().and_then(|_| collection.index()).unwrap();
    let files = ["c/data", "c/manifests"]
        .into_iter()
        .flat_map(|name| folder.path().join(name).read_dir().unwrap());
    let paths = files.map(|file| file.unwrap().path());
    paths
        .map(|path| (path.strip_prefix(&folder).unwrap().into(), std::fs::read(path).unwrap()))
        .collect()
});

/// The input is the body of the index.
pub fn search_index(input: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let write = |path: PathBuf, bytes: &[u8]| {
        let path = folder.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap())
            .and_then(|()| std::fs::write(path, bytes))
            .unwrap();
    };
    FILES.iter().for_each(|(path, bytes)| write(path.clone(), bytes));
    let (path, sealed) = FILES.last().unwrap();
    let (kind, json) = std::str::from_utf8(&sealed[9..]).unwrap().split_once('\n').unwrap();
    let mut json: serde_json::Value = serde_json::from_str(json).unwrap();
    let listed = &mut json["layers"][0]["archives"][0]["search_index"];
    listed["body"] = input.len().into();
    let index = PathBuf::from("c/data").join(listed["name"].as_str().unwrap());
    write(index, &forge::part(2, 0, input));
    let manifest = format!("{kind}\n{json}");
    write(
        path.clone(),
        format!("{:08x} {manifest}", crc32fast::hash(manifest.as_bytes())).as_bytes(),
    );

    let snapshot = Store::local(folder.path()).collection("c").unwrap().snapshot().unwrap();
    let counts = ["heron|kestrel", "(?i)HÉRON", "redbreast", "absent"].map(|pattern| {
        let query = Query::regex(pattern).unwrap();
        (snapshot.count(&query, &Scope::all()), query)
    });
    let is_sound = counts.iter().all(|(count, _)| count.is_ok()) && snapshot.verify().is_ok();
    assert!(is_sound || input != include_bytes!("inputs/search-index/sound"));
    for (count, query) in counts.into_iter().filter(|_| is_sound) {
        assert_eq!(count.unwrap(), snapshot.count(&query.no_index(), &Scope::all()).unwrap());
    }
}

/// The input is a regular expression. What the index takes from it must rule out no match.
pub fn pattern(input: &[u8]) {
    const LINES: [&str; 6] = [
        "grey heron 2024",
        "Wren_17 ſtraße",
        "kestrel\0\x01",
        "robin\tredbreast\r",
        "HÉRON Kelvin",
        "x",
    ];
    static INDEXED: LazyLock<(Snapshot, tempfile::TempDir)> = LazyLock::new(|| {
        let folder = tempfile::tempdir().unwrap();
        let collection = Store::local(folder.path()).collection("c").unwrap();
        // Each is an archive, and so has an index of its own.
        for line in LINES {
            let mut writer = collection.writer().unwrap();
            let content = writer.store(format!("{line}\n").as_bytes()).unwrap();
            writer
                .push(NewVersion::empty().put("a", content))
                .and_then(|()| writer.commit())
                .unwrap();
        }
        (collection.index().and_then(|()| collection.snapshot()).unwrap(), folder)
    });
    let Ok(Ok(query)) = str::from_utf8(&input[..input.len().min(64)]).map(Query::regex) else {
        return;
    };
    let count = |query: Query| INDEXED.0.count(&query, &Scope::all()).unwrap();
    assert_eq!(count(query.clone()), count(query.no_index()));
}
