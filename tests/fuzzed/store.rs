//! Any manifest or index gives errors or answers; and a collection that verifies can be read
//! whole, and still verifies after any write.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use gcis::search::Query;
use gcis::store::{Collection, NewVersion, Scope, Selector, Snapshot, Store};

use crate::answers::{chunks, short_text};
use crate::{forge, references};

/// Three versions in two layers, each layer with one archive.
const MANIFEST: &str = include_str!("inputs/manifest/sound");
const INDEXES: &[u8] = include_bytes!("inputs/index/sound");
const TEXTS: [&[&str]; 2] = [&["one\n", "two\nwren"], &["three\n"]];

fn data_file(root: &Path, layer: usize, kind: &str) -> PathBuf {
    root.join(format!("c/data/9-{layer:016}.{kind}"))
}

/// The input is a manifest without its checksum.
pub fn manifest(input: &[u8]) {
    check(input, &chunks(INDEXES));
}

/// The input is the bodies of both indexes.
pub fn index(input: &[u8]) {
    let (indexes, mut manifest) = (chunks(input), MANIFEST.to_owned());
    for (layer, (body, sound)) in indexes.iter().zip(chunks(INDEXES)).enumerate() {
        let [old, new] =
            [sound, body].map(|body| format!("{layer}.index\",\"index_body\":{}", body.len()));
        manifest = manifest.replace(&old, &new);
    }
    check(manifest.as_bytes(), &indexes);
}

fn check(manifest: &[u8], indexes: &[&[u8]]) {
    static ARCHIVES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
        TEXTS.map(|texts| {
            let mut writer = gcis::ArchiveWriter::new(Vec::new(), &gcis::Options::new()).unwrap();
            texts.iter().for_each(|text| _ = writer.add_document(text.as_bytes()).unwrap());
            writer.finish().unwrap()
        })
    });
    let folder = store_with(1, [&ARCHIVES[0], &ARCHIVES[1]], indexes);
    let root = folder.path();
    let is_seed = manifest == MANIFEST.as_bytes() && indexes == chunks(INDEXES);
    exercise(root, manifest, is_seed, crc32fast::hash(&[manifest, &indexes.concat()].concat()));
}

/// The input is a collection of format 2: a manifest, two indexes, and the one patchwork of the
/// second archive, which borrows from the first. In the manifest, `$0` to `$3` stand for the lengths
/// of those indexes, of that archive, and of its directory.
pub fn collection(input: &[u8]) {
    const LENDER: &[u8] = include_bytes!("lender.gcis");
    let [manifest, first, second, patchwork] = chunks(input)[..] else { return };
    let Some(segments) = references::as_segment(patchwork).map(|segment| [segment]) else { return };
    let lent = gcis::Archive::from_bytes(LENDER.to_vec()).unwrap().document(0).unwrap();
    let edited = [&b"A new first line.\n"[..], &short_text(&lent).unwrap()].concat();
    let listing = forge::Listing {
        document_ends: &[segments[0].length],
        checksums: &[crc32fast::hash(&edited).into()],
        borrowed_ends: &[lent.len()],
        ..Default::default()
    };
    let directory = forge::directory_in_format_2(&segments, &listing);
    let borrower = forge::archive_in_format_2(&segments, &directory);
    let mut manifest = String::from_utf8_lossy(manifest).into_owned();
    for (number, bytes) in [first, second, &borrower, &directory].into_iter().enumerate() {
        manifest = manifest.replace(&format!("${number}"), &bytes.len().to_string());
    }
    let folder = store_with(2, [LENDER, &borrower], &[first, second]);
    let is_seed = input == include_bytes!("inputs/collection/sound");
    exercise(folder.path(), manifest.as_bytes(), is_seed, crc32fast::hash(input));
}

fn store_with(format: u8, archives: [&[u8]; 2], indexes: &[&[u8]]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    for name in ["c/data", "c/manifests"] {
        std::fs::create_dir_all(root.join(name)).unwrap();
    }
    for (layer, (archive, index)) in archives.iter().zip(indexes).enumerate() {
        std::fs::write(data_file(root, layer, "gcis"), archive).unwrap();
        std::fs::write(data_file(root, layer, "index"), forge::part(format, 0, index)).unwrap();
    }
    folder
}

/// `choice` picks the writes, which take most of the time.
fn exercise(root: &Path, manifest: &[u8], is_seed: bool, choice: u32) {
    let sealed = [format!("{:08x} ", crc32fast::hash(manifest)).as_bytes(), manifest].concat();
    std::fs::write(root.join(format!("c/manifests/{:020}", 2)), sealed).unwrap();

    let collection =
        Store::local(root).with_options(gcis::Options::new().threads(1)).collection("c").unwrap();
    let Ok(snapshot) = collection.snapshot() else { return assert!(!is_seed) };
    let is_sound = snapshot.verify().is_ok();
    assert!(is_sound || !is_seed, "{:?}", snapshot.verify());
    for outcome in read(&snapshot) {
        assert!(outcome.is_ok() || !is_sound, "{outcome:?}");
    }
    let writes: [fn(&Collection) -> gcis::Result<()>; 4] = [
        add,
        Collection::compact,
        |c| c.remove_version(&Selector::Latest).map(drop),
        |c| c.purge("a"),
    ];
    let count = if is_seed || choice.is_multiple_of(3) { writes.len() } else { 1 };
    for write in writes.iter().cycle().skip(choice as usize % writes.len()).take(count) {
        write(&collection).ok();
        let after = collection.snapshot().map(|snapshot| snapshot.verify());
        assert!(matches!(after, Ok(Ok(()))) || after.is_ok() && !is_sound, "{after:?}");
    }
}

fn add(collection: &Collection) -> gcis::Result<()> {
    let mut writer = collection.writer()?;
    let (new, known) = (writer.store(&b"new"[..])?, writer.store(&b"one\n"[..])?);
    writer.push(NewVersion::from_latest().put("a", new).put("d/e", known).label("new"))?;
    writer.commit().map(drop)
}

/// Each way of reading goes on although another has failed.
fn read(snapshot: &Snapshot) -> Vec<gcis::Result<()>> {
    static QUERY: LazyLock<Query> = LazyLock::new(|| Query::regex("e").unwrap());
    let versions: Vec<_> = snapshot.versions().flatten().take(8).collect();
    let search = snapshot.search(&QUERY, &Scope::all()).and_then(|results| {
        results
            .documents()
            .flat_map(|found| found.matches.hits())
            .try_for_each(|hit| hit.map(drop))?;
        results.history().try_for_each(|line| line.map(drop))
    });
    assert!(snapshot.summary().versions >= versions.len() as u64);
    let mut outcomes = vec![search];
    for version in &versions {
        let selectors = version.label.clone().map(Selector::Label).into_iter();
        let selectors = selectors.chain([Selector::Number(version.number)]);
        outcomes.extend(selectors.map(|selector| snapshot.version(&selector).map(drop)));
        outcomes.push(snapshot.export_tar(version, std::io::sink()));
        outcomes.push(snapshot.entries(version).try_for_each(|entry| {
            let path = snapshot.entry(version, &entry?.path)?.path;
            snapshot.history(&path)?;
            snapshot.blame(version, &path).map(drop)
        }));
        let mut differences = snapshot.differences(&versions[0], version, "");
        outcomes
            .push(differences.try_for_each(|found| snapshot.write_diff(&found?, std::io::sink())));
    }
    outcomes
}
