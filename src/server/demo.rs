//! The generated history for `--demo`: the revisions of an invented field guide.

use fastrand::Rng;

use crate::store::{NewVersion, Store};

const NAME: &str = "demo";
const VERSIONS: u64 = 200;

/// The first version's time, in 2024. Each next one is a day later.
const START: u64 = 1_704_110_400;

const COLOURS: [&str; 8] =
    ["grey", "russet", "golden", "spotted", "pale", "dusky", "crested", "lesser"];
const BIRDS: [&str; 8] = ["heron", "warbler", "plover", "finch", "owl", "tern", "pipit", "wren"];
const HABITS: [&str; 6] = ["nests", "feeds", "winters", "sings", "roosts", "gathers"];
const PLACES: [&str; 6] =
    ["reed beds", "salt marsh", "old orchards", "shingle", "birch woods", "hay meadows"];

fn sentence(rng: &mut Rng) -> String {
    let mut pick = |words: &[&'static str]| words[rng.usize(..words.len())];
    let colour = pick(&COLOURS);
    let bird = pick(&BIRDS);
    let habit = pick(&HABITS);
    let place = pick(&PLACES);
    format!("The {colour} {bird} {habit} in {place}; {} pairs were counted.\n", rng.u32(2..900))
}

pub(crate) fn fill(store: &Store) -> crate::Result<()> {
    let (mut rng, mut writer) = (Rng::with_seed(1), store.collection(NAME)?.writer()?);
    let mut lines: Vec<String> = (0..1500).map(|_| sentence(&mut rng)).collect();
    let mut sightings = "day,bird,place,count\n".to_owned();
    for number in 1..=VERSIONS {
        let (bird, place) = (BIRDS[rng.usize(..BIRDS.len())], PLACES[rng.usize(..PLACES.len())]);
        sightings += &format!("{number},{bird},{place},{}\n", rng.u32(1..40));
        let guide = format!("# Field guide, revision {number}\n\n{}", lines.concat());
        let version = NewVersion::empty()
            .label(format!("r{number}"))
            .message(format!("Record the {bird} in {place}"))
            .time(START + (number - 1) * 24 * 3600)
            .put("guide.md", writer.store(guide.as_bytes())?)
            .put("data/sightings.csv", writer.store(sightings.as_bytes())?);
        let rumour = writer.store("A hoopoe — unconfirmed — near the café.\n".as_bytes())?;
        writer.push(if (40..90).contains(&number) {
            version.put("notes/rumours.txt", rumour)
        } else {
            version
        })?;
        let (changed, added) = (rng.usize(..lines.len()), rng.usize(..lines.len()));
        lines[changed] = sentence(&mut rng);
        lines.insert(added, sentence(&mut rng));
    }
    writer.commit().map(drop)
}

pub(crate) fn commands(base: &str) -> String {
    let collection = format!("{base}/v1/collections/{NAME}");
    format!(
        "\nOpen that address in a browser, or try:\n  \
         curl '{collection}'\n  \
         curl '{collection}/versions/42/documents/guide.md?l=0&r=26'\n  \
         curl '{collection}/versions/latest/documents/guide.md?lines=1-5'\n  \
         curl -r -200 '{collection}/versions/@r7/documents/guide.md'\n  \
         curl '{collection}/diff?from=41&to=42'\n  \
         curl '{collection}/search?q=hoopoe&history=true'\n"
    )
}
