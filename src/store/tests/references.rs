//! Commits that refer to earlier content, and what removal, compaction and damage do to them.

use super::*;
use crate::store::Selector;
use crate::store::layout::manifest::ArchiveRef;
use crate::{Document, Error, texts};

fn size(collection: &Collection) -> u64 {
    collection.snapshot().unwrap().summary().stored_bytes
}

fn archives(collection: &Collection) -> Vec<ArchiveRef> {
    let layers = collection.place.manifest().unwrap().layers;
    layers.into_iter().flat_map(|layer| layer.archives).collect()
}

fn open(collection: &Collection, version: u64, path: &str) -> Result<Document> {
    let snapshot = collection.snapshot()?;
    snapshot.open(&snapshot.entry(&snapshot.version(&Selector::Number(version))?, path)?)
}

fn read(document: &Document) -> Result<Vec<u8>> {
    document.to_vec(0..document.len())
}

fn edited(text: &[u8], seed: u64) -> Vec<u8> {
    let middle = fastrand::Rng::with_seed(seed).usize(..=text.len());
    [&text[..middle], format!("line {seed}\n").as_bytes(), &text[middle..]].concat()
}

#[test]
fn a_commit_costs_what_changed_and_chains_stay_short_without_compaction() {
    let folder = tempfile::tempdir().unwrap();
    let (collection, mut texts) = (collection(folder.path()), vec![texts::noise(1, 300_000)]);
    put(&collection, "a", &texts[0]).unwrap();
    for seed in 0..120 {
        let before = size(&collection);
        texts.push(edited(&texts[texts.len() - 1], seed));
        let version = put(&collection, "a", &texts[texts.len() - 1]).unwrap();
        assert!(size(&collection) - before < 4000);
        let document = open(&collection, version, "a").unwrap();
        let stretches = document.stretches(0..document.len(), false).unwrap();
        assert!(stretches.iter().all(|stretch| stretch.depth <= 24));
    }
    assert!(size(&collection) < 300_000 + 120 * 500);
    assert!(
        history(&collection).into_values().map(|mut files| files.remove("a").unwrap()).eq(texts)
    );
}

#[test]
fn a_predecessor_is_found_in_a_renamed_folder_and_under_a_dated_name() {
    for paths in [["wren-1/a", "wren-1/b", "wren-2/a"], ["other", "2024-01-01", "2024-01-02"]] {
        let (folder, text) = (tempfile::tempdir().unwrap(), texts::noise(1, 50_000));
        let (collection, other) = (collection(folder.path()), texts::noise(2, 50_000));
        let first_two = if paths[0] == "other" { [&other, &text] } else { [&text, &other] };
        for (path, bytes) in paths.iter().zip(first_two.into_iter().chain([&edited(&text, 1)])) {
            put(&collection, path, bytes).unwrap();
        }
        assert!(size(&collection) < 102_000);
    }
}

#[test]
fn removed_content_is_read_through_until_compaction_erases_what_only_it_had() {
    let folder = tempfile::tempdir().unwrap();
    let (collection, shared, secret) =
        (collection(folder.path()), texts::noise(1, 40_000), texts::noise(2, 3000));
    put(&collection, "a", &[&shared[..], &secret].concat()).unwrap();
    put(&collection, "a", &edited(&shared, 1)).unwrap();
    let old = collection.snapshot().unwrap();
    let removed = old.entry(&old.version(&Selector::Number(1)).unwrap(), "a").unwrap();
    collection.remove_version(&Selector::Number(1)).unwrap();
    let snapshot = collection.snapshot().unwrap();
    assert!(matches!(snapshot.open(&removed), Err(Error::ContentRemoved)));
    assert_eq!((snapshot.summary().contents, snapshot.summary().unused_contents), (1, 1));

    // Enough commits for chains to be shortened, and merges to come due.
    let mut text = edited(&shared, 1);
    for seed in 2..60 {
        text = edited(&text, seed);
        put(&collection, "a", &text).unwrap();
        assert!(seed < 40 || collection.compact_if_due().is_ok());
    }
    let before = history(&collection);
    collection.compact().unwrap();
    assert!(history(&collection) == before && !is_on_disk(folder.path(), &secret[1000..1020]));
    assert_eq!(collection.snapshot().unwrap().summary().unused_contents, 0);
}

#[test]
fn an_open_document_outlives_the_files_that_it_refers_to() {
    let (folder, text) = (tempfile::tempdir().unwrap(), texts::noise(1, 20_000));
    let texts = [text.clone(), edited(&text, 1), edited(&edited(&text, 1), 2)];
    texts.iter().for_each(|text| assert!(put(&collection(folder.path()), "a", text).is_ok()));
    let document = open(&collection(folder.path()), 3, "a").unwrap();
    collection(folder.path()).remove_all().unwrap();
    assert!(read(&document).unwrap() == texts[2]);
}

#[test]
fn a_commit_survives_the_erasure_of_what_it_meant_to_refer_to() {
    let (folder, text) = (tempfile::tempdir().unwrap(), texts::noise(1, 20_000));
    let collection = collection(folder.path());
    put(&collection, "a", &text).unwrap();
    put(&collection, "b", b"another layer").unwrap();
    let (mut writer, rival) = (collection.writer().unwrap(), super::collection(folder.path()));
    rival.compact().unwrap();
    let content = writer.store_at("a", edited(&text, 1).as_slice()).unwrap();
    writer.push(NewVersion::empty().put("a", content)).unwrap();
    rival.purge("a").and_then(|()| rival.compact()).unwrap();
    writer.commit().unwrap();
    assert!(history(&rival)[&3]["a"] == edited(&text, 1));
}

#[test]
fn damage_spoils_exactly_the_versions_that_reach_it_until_the_file_is_restored() {
    let (folder, text) = (tempfile::tempdir().unwrap(), texts::noise(1, 20_000));
    let collection = collection(folder.path());
    let texts =
        [text.clone(), edited(&text, 1), edited(&edited(&text, 1), 2), texts::noise(2, 500)];
    texts.iter().for_each(|text| assert!(put(&collection, "a", text).is_ok()));
    let path = folder.path().join("c/data").join(&archives(&collection)[0].name);
    let sound = std::fs::read(&path).unwrap();
    let flipped = [&sound[..9000], &[!sound[9000]], &sound[9001..]].concat();
    for damaged in [Some(flipped), Some(sound[..100].to_vec()), None] {
        std::fs::remove_file(&path).unwrap();
        damaged.inspect(|bytes| std::fs::write(&path, bytes).unwrap());
        let reader = super::collection(folder.path());
        let snapshot = reader.snapshot().unwrap();
        assert!(snapshot.verify().unwrap_err().to_string().contains(path.to_str().unwrap()));
        assert_eq!(snapshot.damaged_versions().unwrap(), [1..=3]);
        let error = read(&open(&reader, 3, "a").unwrap()).unwrap_err();
        assert!(error.to_string().contains(path.to_str().unwrap()), "{error}");

        std::fs::remove_file(&path).ok();
        std::fs::write(&path, &sound).unwrap();
        assert!(read(&open(&reader, 3, "a").unwrap()).unwrap() == texts[2]);
    }
}

#[test]
fn a_commit_does_not_refer_to_damaged_content() {
    let (folder, text) = (tempfile::tempdir().unwrap(), texts::noise(1, 20_000));
    put(&collection(folder.path()), "a", &text).unwrap();
    let path = folder.path().join("c/data").join(&archives(&collection(folder.path()))[0].name);
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[9000] ^= 1;
    std::fs::write(path, bytes).unwrap();
    put(&collection(folder.path()), "a", &edited(&text, 1)).unwrap();
    assert!(read(&open(&collection(folder.path()), 2, "a").unwrap()).unwrap() == edited(&text, 1));
}

#[test]
fn an_index_that_lends_forward_to_itself_or_nothing_is_damaged() {
    for wrong in [2, 3, 99] {
        let (folder, text) = (tempfile::tempdir().unwrap(), texts::noise(1, 2000));
        let collection = collection(folder.path());
        for seed in 0..3 {
            put(&collection, "a", &edited(&text, seed)).unwrap();
        }
        let committed = collection.commit(|base, next, files| {
            let (mut rows, archives) =
                crate::store::layout::merge::merge(base.layers(), &collection.spill())?;
            assert_eq!(std::mem::replace(&mut rows.loans[1], vec![wrong]), [1]);
            next.layers = vec![files.layer(&rows, next.format, archives, None)?];
            Ok(Some(()))
        });
        committed.unwrap();
        let outcomes =
            [open(&collection, 2, "a").map(drop), collection.snapshot().unwrap().verify()];
        assert!(outcomes.iter().all(|outcome| matches!(outcome, Err(Error::Damaged { .. }))));
    }
}

#[test]
fn compaction_keeps_a_large_archive_and_finds_its_text_under_other_paths() {
    let (folder, text) = (tempfile::tempdir().unwrap(), texts::noise(1, 17_000_000));
    let collection = collection(folder.path());
    put(&collection, "large", &text).unwrap();
    put(&collection, "small", b"between").unwrap();
    put(&collection, "renamed", &edited(&text, 1)).unwrap();
    put(&collection, "excerpt", &text[5_000_000..5_100_000]).unwrap();
    let before = archives(&collection);
    assert!(size(&collection) > 34_000_000);
    collection.compact().unwrap();
    let after = archives(&collection);
    assert!(after.len() == 2 && after[0].name == before[0].name && size(&collection) < 17_050_000);
    assert!(read(&open(&collection, 4, "renamed").unwrap()).unwrap() == edited(&text, 1));
    collection.compact().unwrap();
    assert_eq!(archives(&collection), after);

    let backup = tempfile::tempdir().unwrap();
    collection
        .purge("large")
        .and_then(|()| collection.copy_to(&super::collection(backup.path())))
        .unwrap();
    super::collection(backup.path()).snapshot().unwrap().verify().unwrap();
}

#[test]
fn messages_are_compressed_and_survive_merges_and_removals() {
    let folder = tempfile::tempdir().unwrap();
    let collection = collection(folder.path());
    let message = |number: u64| format!("é {number}\n").repeat(number as usize % 7 * 3000);
    let label = |number: u64| format!("{:040x}", number << 50);
    for first in (1..=60).step_by(5) {
        let mut writer = collection.writer().unwrap();
        for number in first..first + 5 {
            writer.push(NewVersion::empty().message(message(number)).label(label(number))).unwrap();
        }
        writer.commit().and_then(|_| collection.compact_if_due()).unwrap();
    }
    for number in [1, 30, 60] {
        collection.remove_version(&Selector::Label(label(number))).unwrap();
    }
    let snapshot = collection.snapshot().unwrap();
    let found = snapshot.versions().map(Result::unwrap).map(|v| (v.label.unwrap(), v.message));
    assert!(found.eq((2..60).filter(|&number| number != 30).map(|n| (label(n), message(n)))));
    assert!(size(&collection) < 10_000);
}

#[test]
fn content_that_is_borrowed_keeps_its_stored_form_under_another_memory_limit() {
    // So many records that, with the least memory, the table of their lines fills up near the end.
    let mut text = texts::wrapped("a", &texts::over(b"ACGT", 1, 600), 2);
    text.extend(
        texts::over(b"ACGT", 2, 3 * 130_000)
            .chunks(3)
            .flat_map(|bases| texts::wrapped("", bases, 2)),
    );
    let longer = [&text[..], b"GATTACA\n"].concat();
    for (first, second) in
        [(16_000_000, 1 << 30), (1 << 30, 16_000_000)].into_iter().take(texts::few_or_all(1, 2))
    {
        let folder = tempfile::tempdir().unwrap();
        let within = |memory| {
            let store =
                Store::local(folder.path()).with_options(crate::Options::new().memory(memory));
            store.collection("c").unwrap()
        };
        put(&within(first), "a", &text).and_then(|_| put(&within(first), "b", b"more")).unwrap();
        let stored_length = open(&within(first), 1, "a").unwrap().into_stored().len();
        assert_eq!(stored_length > text.len() as u64 - 130_000, first < second);
        let mut writer = within(first).writer().unwrap();
        let content = writer.store_at("a", longer.as_slice()).unwrap();
        writer.push(NewVersion::empty().put("a", content)).unwrap();
        within(second).compact().and_then(|()| writer.commit()).unwrap();
        assert!(history(&within(first))[&3]["a"] == longer);
    }
}

#[test]
fn compaction_does_not_give_wrong_text_a_fresh_checksum() {
    let (folder, text) = (tempfile::tempdir().unwrap(), texts::noise(1, 2000));
    let collection = collection(folder.path());
    put(&collection, "a", &text).and_then(|_| put(&collection, "b", b"more")).unwrap();
    let path = folder.path().join("c/data").join(&archives(&collection)[0].name);
    let mut bytes = std::fs::read(&path).unwrap();
    let end = memchr::memmem::find(&bytes, &text).unwrap() + text.len();
    bytes[end - 1] ^= 1;
    let checksum = crc32fast::hash(&[&20u64.to_le_bytes(), &bytes[20..end]].concat());
    bytes[16..20].copy_from_slice(&checksum.to_le_bytes());
    std::fs::write(path, bytes).unwrap();
    let error = super::collection(folder.path()).compact().unwrap_err();
    assert!(error.to_string().contains("differs from its original"), "{error}");
}
