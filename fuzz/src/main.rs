//! One program for all the checks, which `FUZZ` chooses among.

#![no_main]

#[path = "../../tests/fuzzed/archive.rs"]
mod archive;
#[path = "../../tests/common/forge.rs"]
mod forge;
#[path = "../../tests/fuzzed/store.rs"]
mod store;
#[path = "../../tests/fuzzed/tar.rs"]
mod tar;

use std::sync::LazyLock;

static CHECK: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("FUZZ").as_deref() {
    Ok("archive") => archive::default_profile,
    Ok("paper") => archive::paper_profile,
    Ok("manifest") => store::manifest,
    Ok("index") => store::index,
    Ok("tar") => tar::tar,
    Ok("range") => gcis::fuzz::range,
    Ok("selector") => gcis::fuzz::selector,
    _ => panic!("set FUZZ to the name of a folder in tests/fuzzed/inputs"),
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| CHECK(input));
