//! The fuzzers' checks, on their seeds and on every input that once found a fault. `fuzz/run`
//! does the fuzzing.

mod archive;
#[path = "../common/forge.rs"]
mod forge;
mod store;
#[cfg(feature = "ingest")]
mod tar;

fn replay(target: &str, check: fn(&[u8])) {
    let folder = format!("{}/tests/fuzzed/inputs/{target}", env!("CARGO_MANIFEST_DIR"));
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let input = std::fs::read(&path).unwrap();
        assert!(std::panic::catch_unwind(|| check(&input)).is_ok(), "{path:?}");
    }
}

#[test]
fn archives() {
    replay("archive", archive::default_profile);
    replay("paper", archive::paper_profile);
}

#[test]
fn stores() {
    replay("manifest", store::manifest);
    replay("index", store::index);
}

#[cfg(feature = "ingest")]
#[test]
fn tars() {
    replay("tar", tar::tar);
}
