//! The fuzzers' checks, on their seeds and on every input that once found a fault. `fuzz/run`
//! does the fuzzing.

mod answers;
mod archive;
#[path = "../common/forge.rs"]
mod forge;
mod frames;
#[cfg(feature = "ingest")]
mod names;
#[cfg(feature = "ingest")]
mod packages;
#[cfg(feature = "http")]
mod published;
mod references;
mod regions;
mod search_index;
mod store;
mod wrapping;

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
    replay("grammar", archive::format_3);
    replay("paper", archive::paper_profile);
    replay("references", references::references);
    replay("frames", frames::frames);
    replay("wrapping", wrapping::wrapping);
}

#[test]
fn stores() {
    replay("manifest", store::manifest);
    replay("index", store::index);
    replay("collection", store::collection);
    replay("search-index", search_index::search_index);
    replay("pattern", search_index::pattern);
}

#[test]
fn genomes() {
    replay("regions", regions::regions);
}

#[cfg(feature = "ingest")]
#[test]
fn tars_and_zips() {
    replay("tar", packages::tar);
    replay("zip", packages::zip);
    replay("names", names::names);
}

#[cfg(feature = "http")]
#[test]
fn hosts() {
    replay("published", published::published);
}

#[cfg(feature = "cli")]
#[test]
fn requests() {
    replay("range", gcis::fuzz::range);
    replay("selector", gcis::fuzz::selector);
    replay("site", gcis::fuzz::site);
}
