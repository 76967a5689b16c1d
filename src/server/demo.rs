//! A generated collection for `--demo`: the revisions of an invented field guide.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::catalog::{Collection, Version};
use crate::{Archive, ArchiveWriter, Options};

pub(crate) const NAME: &str = "demo";
const PATH: &str = "guide.md";
const VERSIONS: u64 = 200;

const COLOURS: [&str; 8] =
    ["grey", "russet", "golden", "spotted", "pale", "dusky", "crested", "lesser"];
const BIRDS: [&str; 8] = ["heron", "warbler", "plover", "finch", "owl", "tern", "pipit", "wren"];
const HABITS: [&str; 6] = ["nests", "feeds", "winters", "sings", "roosts", "gathers"];
const PLACES: [&str; 6] =
    ["reed beds", "salt marsh", "old orchards", "shingle", "birch woods", "hay meadows"];

fn sentence(rng: &mut Rng) -> String {
    let mut pick = |words: &[&'static str]| words[rng.usize(..words.len())];
    let (colour, bird, habit, place) = (pick(&COLOURS), pick(&BIRDS), pick(&HABITS), pick(&PLACES));
    format!("The {colour} {bird} {habit} in {place}; {} pairs were counted.\n", rng.u32(2..900))
}

pub(crate) fn collection() -> crate::Result<Collection> {
    let mut rng = Rng::with_seed(1);
    let mut lines: Vec<String> = (0..1500).map(|_| sentence(&mut rng)).collect();
    let mut writer = ArchiveWriter::new(Vec::new(), &Options::new())?;
    for number in 1..=VERSIONS {
        let text = format!("# Field guide, revision {number}\n\n{}", lines.concat());
        writer.add_document(text.as_bytes())?;
        let (changed, added) = (rng.usize(..lines.len()), rng.usize(..lines.len()));
        lines[changed] = sentence(&mut rng);
        lines.insert(added, sentence(&mut rng));
    }
    let archive = Archive::from_bytes(writer.finish()?)?;
    let version = |number| {
        let documents = BTreeMap::from([(PATH.to_owned(), archive.document(number - 1)?)]);
        Ok(Version { number, label: Some(format!("r{number}")), documents })
    };
    let versions = (1..=VERSIONS).map(version).collect::<crate::Result<_>>()?;
    Ok(Collection { versions, stored_bytes: archive.info()?.stored_bytes })
}

pub(crate) fn commands(base: &str) -> String {
    let collection = format!("{base}/v1/collections/{NAME}");
    format!(
        "\nTry:\n  \
         curl '{collection}/versions/42/documents/{PATH}?l=0&r=26'\n  \
         curl '{collection}/versions/latest/documents/{PATH}?lines=1-5'\n  \
         curl -r -200 '{collection}/versions/@r7/documents/{PATH}'\n  \
         curl '{collection}/versions?limit=3'\n"
    )
}
