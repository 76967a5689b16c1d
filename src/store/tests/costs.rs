//! Costs that must not outgrow the job: large commits, alike files, and merges after small commits.

use super::layout::{archives, assert_holds, editions, name_of};
use super::*;
use crate::store::Selector;
use crate::store::layout::manifest::ArchiveRef;
use crate::store::write::spool::Spool;
use crate::{Options, texts};

fn stored_bytes(collection: &Collection) -> u64 {
    collection.snapshot().unwrap().summary().stored_bytes
}

fn with_memory(collection: &Collection, bytes: u64) -> Collection {
    collection.clone().with_options(Options::new().memory(bytes))
}

/// Genomes of a varied species: each takes every stretch from one of several lineages.
pub(super) fn strains(count: u64, length: usize) -> Vec<Vec<u8>> {
    let (ancestor, mut rng) = (texts::over(b"ACGT", 1, length), fastrand::Rng::with_seed(1));
    let mut mutated = |mut bases: Vec<u8>, one_in: usize| {
        (0..length / one_in).for_each(|_| bases[rng.usize(..length)] = b"ACGT"[rng.usize(..4)]);
        bases
    };
    let lineages = [(); 4].map(|()| mutated(ancestor.clone(), 300));
    let strain = |seed| {
        let mut choices = fastrand::Rng::with_seed(seed);
        let stretch = |start: usize| &lineages[choices.usize(..4)][start..length.min(start + 5000)];
        mutated((0..length).step_by(5000).flat_map(stretch).copied().collect(), 1000)
    };
    (0..count).map(strain).collect()
}

fn commit_each(collection: &Collection, texts: &[Vec<u8>], path_of: fn(usize) -> String) {
    let mut writer = collection.writer().unwrap();
    for (number, text) in texts.iter().enumerate() {
        let content = writer.store_at(&path_of(number), text.as_slice()).unwrap();
        writer.push(NewVersion::empty().put(path_of(number), content)).unwrap();
    }
    writer.commit().unwrap();
}

#[test]
fn a_varied_species_shares_one_grammar_if_the_memory_holds_it() {
    // Too much for a grammar of the usual size, which has half of this memory.
    let (genomes, memory) = (strains(100, 200_000), 48_000_000);
    let size = |memory, path_of| {
        let root = tempfile::tempdir().unwrap();
        commit_each(&with_memory(&collection(root.path()), memory), &genomes, path_of);
        (stored_bytes(&collection(root.path())), archives(&collection(root.path())).len())
    };
    let (least, _) = size(1 << 30, name_of);
    let paths: [fn(usize) -> String; 2] = [name_of, |_| "genome".to_owned()];
    for path_of in paths {
        let (bytes, count) = size(memory, path_of);
        assert!(count == 1 && bytes < least + least / 20, "{bytes} in {count}, not {least}");
    }
}

#[test]
fn a_commit_whose_lists_and_text_outgrow_the_memory_is_laid_out_whole() {
    let (root, mut versions) = (tempfile::tempdir().unwrap(), editions(40, 20_000, 8));
    let many = editions(texts::few_or_all(400, 650), 300, 8);
    let collection = frugal(&collection(root.path()));
    let mut writer = collection.writer().unwrap();
    for (files, more) in versions.iter_mut().zip(many) {
        files.extend(
            more.into_iter()
                .skip(40)
                .map(|text| [&text, &files[0][..50]].concat())
                .collect::<Vec<_>>(),
        );
        let mut version = NewVersion::empty().put("image.png", writer.store(&[0, 1][..]).unwrap());
        for (path, text) in (0..).map(name_of).zip(&*files) {
            version = version.put(&path, writer.store_at(&path, text.as_slice()).unwrap());
        }
        writer.push(version).unwrap();
    }
    writer.commit().unwrap();
    let all = archives(&collection);
    assert!(all.len() > 2 && all.iter().all(|archive| archive.is_by_path && archive.is_settled));
    collection.remove_version(&Selector::Number(3)).and_then(|_| collection.compact()).unwrap();
    versions.remove(2);
    assert_holds(&collection, &versions);
}

#[test]
fn versions_wait_as_deltas() {
    let root = tempfile::tempdir().unwrap();
    let (mut spool, mut spots) = (Spool::new(&frugal(&collection(root.path()))), Vec::new());
    let versions = editions(6, 100_000, 30);
    for (file, text) in versions.iter().flat_map(|files| files.iter().enumerate()) {
        let (_, spot) = spool.append(text.as_slice()).unwrap();
        spots.push(spool.shrink(spot, &name_of(file)).unwrap());
    }
    assert!(spool.end() < 2_500_000, "{}", spool.end());
    for (spot, text) in spots.iter().zip(versions.iter().flatten()) {
        let mut bytes = Vec::new();
        std::io::copy(&mut spool.reader(spot).unwrap(), &mut bytes).unwrap();
        assert!(bytes == *text);
    }
}

#[test]
fn no_merge_after_a_small_commit_rewrites_much() {
    let (root, mut log) = (tempfile::tempdir().unwrap(), texts::noise(1, 3_000_000));
    let collection = collection(root.path());
    for line in 0..texts::few_or_all(70, 120) {
        log.extend(texts::prose(line, 100));
        put(&collection, "log", &log).unwrap();
        let before = archives(&collection);
        collection.compact_if_due().unwrap();
        let is_new = |one: &ArchiveRef| before.iter().all(|old| old.name != one.name);
        let new = archives(&collection).into_iter().filter(is_new);
        assert!(new.map(|archive| archive.text_bytes).sum::<u64>() <= 64 << 20);
    }
    assert!(collection.snapshot().unwrap().layers().len() < 10 && archives(&collection).len() < 40);
    assert!(stored_bytes(&collection) < 3_400_000);
}

#[test]
fn a_compaction_that_has_to_make_a_store_larger_says_why() {
    let root = tempfile::tempdir().unwrap();
    let collection = collection(root.path());
    put(&collection, "a", b"secret")
        .and_then(|_| put(&collection, "a", &texts::prose(1, 1_000_000)))
        .unwrap();
    collection.compact_best().and_then(|()| put(&collection, "b", b"more")).unwrap();
    let notes_of_compaction = || {
        let mut notes = String::new();
        collection.compaction().on_note(|note| notes += note).run().unwrap();
        notes
    };
    let (before, bytes) = (archives(&collection), stored_bytes(&collection));
    assert!(notes_of_compaction().is_empty() && archives(&collection)[0] == before[0]);

    collection.remove_version(&Selector::Number(1)).unwrap();
    let notes = notes_of_compaction();
    assert!(notes.contains("erased") && notes.contains("--best"), "{notes}");
    assert!(stored_bytes(&collection) > bytes && history(&collection).len() == 2);
}
