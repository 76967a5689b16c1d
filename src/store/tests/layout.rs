//! Histories laid out by path: which text goes into grammars, and what a new order must not break.

use super::*;
use crate::archive::SegmentPart;
use crate::format::Format;
use crate::store::Selector;
use crate::store::layout::manifest::ArchiveRef;
use crate::texts;

/// The versions of `files` files, which each change in every version.
pub(super) fn editions(files: u64, length: usize, versions: usize) -> Vec<Vec<Vec<u8>>> {
    let first = |file| texts::over(b"abcdefghijklmnop \n", file, length);
    let by_file =
        Vec::from_iter((0..files).map(|file| texts::revisions(first(file), file, versions)));
    (0..versions).map(|version| by_file.iter().map(|all| all[version].clone()).collect()).collect()
}

/// A name without digits, so that each file is a family of its own.
pub(super) fn name_of(file: usize) -> String {
    format!("{}{}.txt", char::from(b'a' + (file / 26) as u8), char::from(b'a' + (file % 26) as u8))
}

/// Commits them at once, each with a binary file too. `folder` gives each version's.
pub(super) fn commit_all(
    collection: &Collection,
    versions: &[Vec<Vec<u8>>],
    folder: fn(usize) -> String,
) -> Result<()> {
    let mut writer = collection.writer()?;
    for (number, files) in versions.iter().enumerate() {
        let image = [&[0][..], &texts::noise(files[0].len() as u64, 500)].concat();
        let named = files.iter().enumerate().map(|(file, text)| (name_of(file), text));
        let mut version = NewVersion::empty();
        for (name, text) in named.chain([("image.png".to_owned(), &image)]) {
            version = version.put(folder(number) + &name, writer.store(text.as_slice())?);
        }
        writer.push(version)?;
    }
    writer.commit().map(drop)
}

/// For each file name, the grammar that holds each of its versions whole, if one does.
fn grammars(collection: &Collection) -> BTreeMap<String, Vec<Option<usize>>> {
    let snapshot = collection.snapshot().unwrap();
    let (mut seen, mut found) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for version in snapshot.versions() {
        for entry in snapshot.entries(&version.unwrap()).map(Result::unwrap) {
            let document = snapshot.open(&entry).unwrap();
            let ends = [0, document.len() - 1].map(|at| document.segment_at(at).unwrap());
            let grammar = match ends {
                [SegmentPart::Grammar(first, _), SegmentPart::Grammar(last, _)]
                    if first.is_same(&last) =>
                {
                    seen.push(first);
                    seen.iter().position(|other| other.is_same(&last))
                }
                _ => None,
            };
            let name = entry.path.rsplit('/').next().unwrap().to_owned();
            found.entry(name).or_default().push(grammar);
        }
    }
    found
}

/// Each text is whole in one of several grammars, nearly always with its other versions. No image is.
fn assert_by_path(collection: &Collection) {
    let mut found = grammars(collection);
    assert!(found.remove("image.png").unwrap().iter().all(Option::is_none));
    assert!(found.values().flatten().all(Option::is_some));
    let divided = found.values().filter(|all| all.iter().any(|one| *one != all[0])).count();
    assert!(divided <= found.len() / 8, "{found:?}");
    assert!(found.values().any(|all| all[0] != found["aa.txt"][0]));
}

pub(super) fn archives(collection: &Collection) -> Vec<ArchiveRef> {
    let layers = collection.place.manifest().unwrap().layers;
    layers.into_iter().flat_map(|layer| layer.archives).collect()
}

pub(super) fn assert_holds(collection: &Collection, versions: &[Vec<Vec<u8>>]) {
    let stored = history(collection).into_values().map(|mut files| {
        files.retain(|path, _| !path.ends_with(".png"));
        Vec::from_iter(files.into_values())
    });
    assert!(stored.eq(versions.iter().cloned()));
}

#[test]
fn a_commit_puts_the_versions_of_each_file_into_one_grammar() {
    let versions = editions(40, 20_000, 8);
    let folders: [fn(usize) -> String; 3] = [
        |_| String::new(),
        |number| format!("wren-1.{number}/"),
        // Only the text tells that these belong together.
        |number| {
            format!(
                "{}/",
                ["buzz", "rex", "bo", "hamm", "slink", "potato", "woody", "sarge"][number]
            )
        },
    ];
    for folder in folders {
        let root = tempfile::tempdir().unwrap();
        let collection = frugal(&collection(root.path()));
        commit_all(&collection, &versions, folder).unwrap();
        assert_by_path(&collection);
        assert_holds(&collection, &versions);

        let before = archives(&collection);
        collection.compact().unwrap();
        assert_eq!(archives(&collection), before);
    }
}

#[test]
fn the_archives_do_not_depend_on_the_threads() {
    let versions = editions(60, 40_000, 8);
    let stored = |threads| {
        let root = tempfile::tempdir().unwrap();
        let mut collection = collection(root.path());
        collection.options = crate::Options::new().memory(48_000_000).threads(threads);
        commit_all(&collection, &versions, |_| String::new()).unwrap();
        let read =
            |archive: ArchiveRef| std::fs::read(root.path().join("c/data").join(archive.name));
        archives(&collection).into_iter().map(|archive| read(archive).unwrap()).collect::<Vec<_>>()
    };
    let alone = stored(1);
    assert!(alone.len() > 2 && alone == stored(2) && alone == stored(5));
}

#[test]
fn compaction_lays_out_what_came_version_by_version_and_erases_what_was_removed() {
    let (root, mut versions) = (tempfile::tempdir().unwrap(), editions(40, 20_000, 8));
    let collection = frugal(&collection(root.path()));
    let secret = texts::over(b"QRSTUVWXYZ", 1, 3000);
    versions[3][5].extend(&secret);
    versions.chunks(1).for_each(|one| commit_all(&collection, one, |_| String::new()).unwrap());
    let old = collection.snapshot().unwrap();
    let entry = old.entry(&old.version(&Selector::Latest).unwrap(), "ab.txt").unwrap();
    collection.compact().unwrap();
    assert_by_path(&collection);
    assert_holds(&collection, &versions);
    let new = collection.snapshot().unwrap();
    assert_eq!(new.entry(&new.version(&Selector::Latest).unwrap(), "ab.txt").unwrap(), entry);
    assert!(new.open(&entry).unwrap().to_vec(0..entry.content.length).unwrap() == versions[7][1]);

    let holds_secret = || {
        let files = archives(&collection)
            .into_iter()
            .map(|archive| root.path().join("c/data").join(archive.name));
        let mut grammars = files.map(|file| crate::Archive::open(file).unwrap().text());

        grammars.any(|text| {
            memchr::memmem::find(&text.to_vec(0..text.len()).unwrap(), &secret).is_some()
        })
    };
    collection.remove_version(&Selector::Number(4)).unwrap();
    assert!(holds_secret());
    collection.compact().unwrap();
    versions.remove(3);
    assert!(!holds_secret());
    assert_holds(&collection, &versions);
    assert_no_leftovers(&collection);
}

#[test]
fn automatic_merges_end_in_grammars_too() {
    let (root, versions) = (tempfile::tempdir().unwrap(), editions(40, 20_000, 12));
    let collection = frugal(&collection(root.path()));
    for one in versions.chunks(1) {
        commit_all(&collection, one, |_| String::new()).unwrap();
        collection.compact_if_due().unwrap();
    }
    assert!(grammars(&collection)["aa.txt"][..8].iter().all(Option::is_some));
    assert_holds(&collection, &versions);
}

#[test]
fn full_archives_are_laid_out_again_once_outgrown_and_damage_there_stops_no_other_merge() {
    let (noise, versions) = (texts::noise(1, 17_000_000), editions(2, 900_000, 12));
    for is_damaged in [false, true] {
        let root = tempfile::tempdir().unwrap();
        let collection = collection(root.path());
        let mut writer = collection.writer().unwrap();
        // Only a plan reads the first, which nothing borrows from.
        let [idle, large, text] = [&texts::noise(3, 200_000), &noise, &versions[0][0]]
            .map(|bytes| writer.store(bytes.as_slice()).unwrap());
        writer
            .push(NewVersion::empty().put("idle", idle).put("large", large).put("a", text))
            .unwrap();
        writer.commit().unwrap();
        let first = archives(&collection).remove(0);
        if is_damaged {
            let path = root.path().join("c/data").join(&first.name);
            let mut bytes = std::fs::read(&path).unwrap();
            bytes[100_000..110_000].fill(0);
            std::fs::remove_file(&path).and_then(|()| std::fs::write(&path, bytes)).unwrap();
        }
        for (path, text) in versions.iter().flat_map(|files| ["a", "b"].into_iter().zip(files)) {
            put(&collection, path, text).unwrap();
        }
        // Only so large a commit can pay for it.
        put(&collection, "c", &texts::noise(4, 7_000_000)).unwrap();
        assert_eq!(collection.compact_if_due().is_err(), is_damaged);
        assert!(collection.snapshot().unwrap().layers().len() < 12);
        // The large one gains nothing, and is kept.
        let later = archives(&collection).into_iter().filter(|archive| archive.name != first.name);
        assert_eq!(later.filter(|archive| archive.is_by_path).count() > 0, !is_damaged);
        assert!(archives(&collection).iter().any(|archive| archive.name == first.name));
    }
}

#[test]
fn small_commits_leave_a_first_layer_of_full_archives_alone() {
    let root = tempfile::tempdir().unwrap();
    let collection = collection(root.path());
    put(&collection, "large", &texts::noise(1, 17_000_000)).unwrap();
    let layers = || collection.snapshot().unwrap().manifest().layers.clone();
    let first = layers().remove(0).index;
    for seed in 2..14 {
        put(&collection, "small", &texts::noise(seed, 100_000)).unwrap();
        collection.compact_if_due().unwrap();
        assert!(layers()[0].index == first && layers().len() < 7);
    }
}

#[test]
fn an_export_of_most_of_several_grammars_gives_their_text() {
    let (root, mut versions) = (tempfile::tempdir().unwrap(), editions(40, 20_000, 8));
    // Long files of few symbols, for which the short rules are expanded first.
    versions.iter_mut().flatten().for_each(|text| *text = text.repeat(8));
    commit_all(&frugal(&collection(root.path())), &versions, |_| String::new()).unwrap();
    let (snapshot, out) = (collection(root.path()).snapshot().unwrap(), root.path().join("out"));
    snapshot.export(&snapshot.version(&Selector::Latest).unwrap(), &out).unwrap();
    for (file, text) in versions[7].iter().enumerate() {
        assert!(std::fs::read(out.join(name_of(file))).unwrap() == *text, "{file}");
    }
    assert!(grammars(&collection(root.path()))["aa.txt"][7].is_some());
}

#[test]
fn a_commit_on_top_of_grammars_costs_what_it_changes() {
    let (root, versions) = (tempfile::tempdir().unwrap(), editions(40, 20_000, 12));
    let collection = frugal(&collection(root.path()));
    commit_all(&collection, &versions[..8], |_| String::new()).unwrap();
    let before = collection.snapshot().unwrap().summary().stored_bytes;
    commit_all(&collection, &versions[8..], |_| String::new()).unwrap();
    assert!(collection.snapshot().unwrap().summary().stored_bytes < before + before / 5);
    assert_holds(&collection, &versions);
}

#[test]
fn the_best_compaction_is_smaller_and_is_not_undone() {
    let (root, text) = (tempfile::tempdir().unwrap(), texts::prose(1, 700_000));
    let collection = collection(root.path());
    put(&collection, "a", &text).unwrap();
    let usual = archives(&collection);
    collection.compact_best().unwrap();
    let best = archives(&collection);
    assert!(best[0].stored_bytes < usual[0].stored_bytes && history(&collection)[&1]["a"] == text);
    collection.compact().and_then(|()| collection.compact_best()).unwrap();
    assert_eq!(archives(&collection), best);
}

#[test]
fn a_dated_snapshot_finds_the_last_one_whatever_was_stored_after_it() {
    let (root, text) = (tempfile::tempdir().unwrap(), texts::noise(1, 50_000));
    let collection = collection(root.path());
    put(&collection, "2024-01-01.csv", &text)
        .and_then(|_| put(&collection, "README", b"hello"))
        .unwrap();
    put(&collection, "2024-01-02.csv", &[&text[..], b"more"].concat()).unwrap();
    assert!(collection.snapshot().unwrap().summary().stored_bytes < 52_000);
}

#[cfg(feature = "cli")]
#[test]
fn dates_agree_with_a_walk_over_the_whole_history() {
    let (root, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let (collection, mut times) = (collection(root.path()), Vec::new());
    for count in [150, 1, 70, 33] {
        let mut writer = collection.writer().unwrap();
        for _ in 0..count {
            let (path, time) =
                (["a", "a", "b"][rng.usize(..3)], times.len() as u64 + rng.u64(..60));
            let content = writer.store(times.len().to_string().as_bytes()).unwrap();
            writer.push(NewVersion::from_latest().put(path, content).time(time)).unwrap();
            times.push((path, time));
        }
        writer.commit().unwrap();
    }
    let snapshot = collection.snapshot().unwrap();
    for version in 1..=times.len() {
        let changes =
            || times[..version].iter().filter(|(path, _)| *path == "a").map(|change| change.1);
        assert_eq!(snapshot.last_change_time("a", version as u64).unwrap(), changes().next_back());
        let rising = changes().reduce(|date, time| time.max(date + 1));
        assert_eq!(snapshot.rising_change_time("a", version as u64).unwrap(), rising);
        let as_of = times.iter().rposition(|change| change.1 <= version as u64);
        let found = snapshot.version_number(&Selector::AsOf(version as u64)).ok();
        assert_eq!(found, as_of.map(|row| row as u64 + 1));
    }
}

#[test]
fn an_upgrade_from_format_2_rewrites_only_the_archives_that_have_a_grammar() {
    let revisions = texts::revisions(texts::prose(1, 20_000), 2, 40).concat();
    for (text, upgraded) in [(texts::noise(1, 50_000), Format::Two), (revisions, Format::Three)] {
        let folder = tempfile::tempdir().unwrap();
        let collection = collection(folder.path());
        let begin_in_format_2 = collection.commit(|_, next, _| {
            (next.exists, next.format) = (true, Format::Two);
            Ok(Some(()))
        });
        begin_in_format_2.unwrap();
        put(&collection, "a", &text).unwrap();
        let before = history(&collection);
        collection.compact().unwrap();
        let snapshot = collection.snapshot().unwrap();
        let (manifest, archive) = (snapshot.manifest(), &snapshot.manifest().layers[0].archives[0]);
        assert_eq!((manifest.format, archive.format), (Format::Three, upgraded));
        assert!(history(&collection) == before);
    }
}
