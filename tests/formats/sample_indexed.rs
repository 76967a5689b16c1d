//! What format 2 gained without a new version: search indexes, the marks of archives, and published stores.

use std::path::Path;

use gcis::store::{NewVersion, Publishing, Store};

pub const COLLECTION: &str = "birds";
pub const WORDS: [&str; 4] = ["grey heron", "wren 17", "kestrel\0", "héron cendré"];

/// Long enough to be told apart by a search index.
pub fn text(word: &str) -> Vec<u8> {
    let counts =
        String::from_iter((0..400).map(|count| format!("{}\n", count * count * word.len())));
    (counts + &format!("{word}\n").repeat(1_100_000 / word.len())).into_bytes()
}

pub fn write(folder: &Path) {
    let collection = Store::local(folder.join("indexed")).collection(COLLECTION).unwrap();
    for word in WORDS {
        let mut writer = collection.writer().unwrap();
        let content = writer.store(text(word).as_slice()).unwrap();
        writer.push(NewVersion::empty().put("a", content)).and_then(|()| writer.commit()).unwrap();
    }
    collection.compact_best().and_then(|()| collection.index()).unwrap();
    let in_pieces = Publishing::default().max_file_size(2048);
    collection.publish_to(&Store::local(folder.join("published")), &in_pieces).unwrap();
}
