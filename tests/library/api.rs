//! What the compiler would otherwise let change unnoticed.

use std::path::Path;

use gcis::{search, store};

#[test]
fn handles_can_be_shared_between_threads() {
    fn shared<T: Send + Sync + std::fmt::Debug + 'static>() {}
    fn sent<T: Send + std::fmt::Debug + 'static>() {}
    shared::<(gcis::Archive, gcis::Document, gcis::Reader, gcis::Options, gcis::Info, gcis::Error)>(
    );
    shared::<(search::Query, search::Matches, search::Hit, store::Scope, store::Difference)>();
    shared::<(store::Store, store::Collection, store::Snapshot, store::Version, store::NewVersion)>(
    );
    sent::<(gcis::ArchiveWriter<Vec<u8>>, store::Writer, store::Results)>();

    let text = crate::archive(&["shared"], &gcis::Options::new()).text();
    assert_eq!(std::thread::spawn(move || text.extract(0, 4)).join().unwrap().unwrap(), b"share");
}

fn sources(folder: &Path) -> String {
    let read = |path: std::path::PathBuf| match path.is_dir() {
        true if path.ends_with("tests") => String::new(),
        true => sources(&path),
        false => std::fs::read_to_string(path).unwrap(),
    };
    folder.read_dir().unwrap().map(|entry| read(entry.unwrap().path())).collect()
}

#[test]
fn each_folder_uses_only_those_above_it() {
    let folders = "succinct grammar compress archive search store ingest server loadtest cli";
    let folders: Vec<_> = folders.split(' ').collect();
    for (rank, folder) in folders.iter().enumerate() {
        let text = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder));
        // The archive's types are also named from the crate's root.
        let exports = if rank < 3 { &["Archive", "Document"][..] } else { &[] };
        for below in folders[rank + 1..].iter().chain(exports) {
            let import = regex::Regex::new(&format!(r"crate::(\{{[^}}]*\b)?{below}\b")).unwrap();
            assert!(!import.is_match(&text), "{folder} uses {below}");
        }
    }
}
