//! One program for all the checks, which `FUZZ` chooses among.

#![no_main]

#[path = "../../tests/fuzzed/answers.rs"]
mod answers;
#[path = "../../tests/fuzzed/archive.rs"]
mod archive;
#[path = "../../tests/common/forge.rs"]
mod forge;
#[path = "../../tests/fuzzed/frames.rs"]
mod frames;
#[path = "../../tests/fuzzed/names.rs"]
mod names;
#[path = "../../tests/fuzzed/packages.rs"]
mod packages;
#[path = "../../tests/fuzzed/published.rs"]
mod published;
#[path = "../../tests/fuzzed/references.rs"]
mod references;
#[path = "../../tests/fuzzed/regions.rs"]
mod regions;
#[path = "../../tests/fuzzed/search_index.rs"]
mod search_index;
#[path = "../../tests/fuzzed/store.rs"]
mod store;
#[path = "../../tests/fuzzed/wrapping.rs"]
mod wrapping;

use std::sync::LazyLock;

static CHECK: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("FUZZ").as_deref() {
    Ok("archive") => archive::default_profile,
    Ok("grammar") => archive::format_3,
    Ok("paper") => archive::paper_profile,
    Ok("manifest") => store::manifest,
    Ok("index") => store::index,
    Ok("collection") => store::collection,
    Ok("search-index") => search_index::search_index,
    Ok("pattern") => search_index::pattern,
    Ok("published") => published::published,
    Ok("names") => names::names,
    Ok("site") => gcis::fuzz::site,
    Ok("references") => references::references,
    Ok("frames") => frames::frames,
    Ok("wrapping") => wrapping::wrapping,
    Ok("regions") => regions::regions,
    Ok("tar") => packages::tar,
    Ok("zip") => packages::zip,
    Ok("range") => gcis::fuzz::range,
    Ok("selector") => gcis::fuzz::selector,
    _ => panic!("set FUZZ to the name of a folder in tests/fuzzed/inputs"),
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| CHECK(input));
