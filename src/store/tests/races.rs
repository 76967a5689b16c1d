use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use super::*;
use crate::Error;
use crate::store::Selector;
use crate::store::storage::local::{Local, Step};

/// A handle that lets `rival` run once, just before it takes `at` on a file ending in `ending`.
fn interrupted(root: &Path, at: Step, ending: &'static str, rival: fn(&Collection)) -> Collection {
    let (other, done) = (collection(root), AtomicBool::new(false));
    let watcher = Box::new(move |step, path: &Path| {
        if step == at && path.to_str().unwrap().ends_with(ending) && !done.swap(true, Relaxed) {
            rival(&other);
        }
        Ok(())
    });
    Store::over(Local { root: root.to_owned(), watcher: Some(watcher) }).collection("c").unwrap()
}

/// A handle whose every attempt to commit waits to be overtaken, until `quick` is asked to hold back.
pub(super) fn always_overtaken(root: &Path, quick: &Collection) -> Collection {
    let observer = quick.clone();
    let watcher = Box::new(move |step, path: &Path| {
        if step == Step::Create && path.extension().is_some_and(|end| end == "index") {
            let seen = observer.place.manifest().unwrap();
            while seen.reserved_ms.is_none() && observer.place.is_newest(&seen).unwrap() {
                std::thread::yield_now();
            }
        }
        Ok(())
    });
    Store::over(Local { root: root.to_owned(), watcher: Some(watcher) }).collection("c").unwrap()
}

fn commit_thrice_and_compact(collection: &Collection) {
    (0..3).for_each(|n| assert!(put(collection, "rival", &[n]).unwrap() > 0));
    collection.compact().unwrap();
}

#[test]
fn a_slow_writer_survives_the_clean_up_of_its_number_and_its_files() {
    let pauses =
        [(Step::Sync, "gcis"), (Step::Create, "index"), (Step::Create, "tmp"), (Step::Link, "")];
    for (at, ending) in pauses {
        let folder = tempfile::tempdir().unwrap();
        put(&collection(folder.path()), "first", b"1").unwrap();
        let slow = interrupted(folder.path(), at, ending, commit_thrice_and_compact);
        assert_eq!(put(&slow, "slow", b"mine").unwrap(), 5);
        assert_eq!(history(&slow)[&5].keys().collect::<Vec<_>>(), ["first", "rival", "slow"]);
    }
}

#[test]
fn a_commit_that_others_build_on_at_once_is_not_repeated() {
    let folder = tempfile::tempdir().unwrap();
    put(&collection(folder.path()), "first", b"1").unwrap();
    let slow = interrupted(folder.path(), Step::Sync, "manifests", commit_thrice_and_compact);
    assert_eq!(put(&slow, "slow", b"mine").unwrap(), 2);
    assert_eq!(history(&slow).len(), 5);
}

#[test]
fn compaction_keeps_a_commit_and_a_removal_made_meanwhile() {
    let rivals: [fn(&Collection); 2] = [
        |collection| assert!(put(collection, "b", b"1").unwrap() > 0),
        |collection| drop(collection.remove_version(&Selector::Number(1)).unwrap()),
    ];
    for (rival, expected) in rivals.into_iter().zip([vec![1, 2, 3], vec![2]]) {
        let folder = tempfile::tempdir().unwrap();
        [b"1", b"2"]
            .iter()
            .for_each(|bytes| assert!(put(&collection(folder.path()), "a", *bytes).unwrap() > 0));
        interrupted(folder.path(), Step::Create, "index", rival).compact().unwrap();
        assert!(history(&collection(folder.path())).into_keys().eq(expected));
    }
}

fn edition(path: &str, number: u8) -> Vec<u8> {
    [crate::texts::noise(path.len() as u64, 5000), vec![number]].concat()
}

/// Two files edited in turns, which a merge must put into another order.
fn interleave(collection: &Collection, numbers: std::ops::Range<u8>) {
    for (number, path) in numbers.flat_map(|number| [(number, "a"), (number, "bb")]) {
        put(collection, path, &edition(path, number)).unwrap();
    }
}

fn assert_editions(collection: &Collection, of_a: &[u8]) {
    let mut found =
        Vec::from_iter(history(collection).into_values().map(|files| files["a"].clone()));
    found.dedup();
    assert!(found.into_iter().eq(of_a.iter().map(|&number| edition("a", number))));
    assert!(collection.snapshot().unwrap().summary().stored_bytes < 18_000);
}

#[test]
fn commits_made_during_a_merge_follow_its_new_numbers_however_often_it_loses() {
    for losses in 1..4 {
        let folder = tempfile::tempdir().unwrap();
        let (rival, lost) = (collection(folder.path()), AtomicU8::new(0));
        interleave(&rival, 0..3);
        let watcher = Box::new(move |step, _: &Path| {
            if step == Step::Link && lost.load(Relaxed) < losses {
                // One borrows an old content, and the other holds one again.
                let number = 10 + lost.fetch_add(1, Relaxed);
                put(&rival, "a", &edition("a", number))
                    .and_then(|_| put(&rival, "a", &edition("a", 0)))
                    .unwrap();
            }
            Ok(())
        });
        let store = Store::over(Local { root: folder.path().to_owned(), watcher: Some(watcher) });
        let collection = store.collection("c").unwrap();
        collection.compact().unwrap();
        assert_eq!(collection.snapshot().unwrap().layers().len(), 2);
        put(&collection, "a", &edition("a", 3)).unwrap();
        let meanwhile = (10..10 + losses).flat_map(|number| [number, 0]);
        assert_editions(&collection, &Vec::from_iter((0..3).chain(meanwhile).chain([3])));
        assert_no_leftovers(&collection);
    }
}

#[test]
fn a_compaction_gets_past_the_merges_of_a_steady_writer() {
    let folder = tempfile::tempdir().unwrap();
    let (rival, rounds) = (collection(folder.path()), AtomicU8::new(0));
    put(&rival, "large", &crate::texts::noise(7, 4 << 20)).unwrap();
    put(&rival, "secret", b"to be erased").and_then(|_| rival.purge("secret")).unwrap();
    interleave(&rival, 0..2);
    // Each time that it has built an archive, enough is committed for the newest layers to be merged.
    let watcher = Box::new(move |step, path: &Path| {
        if step == Step::Sync && path.extension().is_some_and(|end| end == "gcis") {
            let first = 2 + 3 * rounds.fetch_add(1, Relaxed);
            for number in first..first + 3 {
                interleave(&rival, number..number + 1);
                rival.compact_if_due().unwrap();
            }
        }
        Ok(())
    });
    let store = Store::over(Local { root: folder.path().to_owned(), watcher: Some(watcher) });
    let collection = store.collection("c").unwrap();
    collection.compact().unwrap();
    assert!(!is_on_disk(folder.path(), b"to be erased"));
    let last_bytes =
        history(&collection).into_values().filter_map(|files| files.get("a")?.last().copied());
    let last_bytes = Vec::from_iter(last_bytes);
    assert!(last_bytes.len() > 10 && (0..).zip(last_bytes).all(|(at, byte)| at / 2 == byte));
    assert_no_leftovers(&collection);
}

#[test]
fn a_removal_gets_its_turn_among_quick_commits() {
    let folder = tempfile::tempdir().unwrap();
    let quick = collection(folder.path());
    interleave(&quick, 0..1);
    let (slow, is_done) = (always_overtaken(folder.path(), &quick), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                put(&quick, "quick", &fastrand::u64(..).to_le_bytes()).unwrap();
                quick.compact_if_due().unwrap();
            }
        });
        let purged = slow.purge("a");
        is_done.store(true, Relaxed);
        purged.unwrap();
    });
    assert!(history(&quick).values().all(|files| !files.contains_key("a")));
}

#[test]
fn a_turn_that_comes_to_nothing_is_given_back() {
    let folder = tempfile::tempdir().unwrap();
    let (rival, mut slow) = (collection(folder.path()), collection(folder.path()));
    slow.reserves_turn_after = Some(std::time::Duration::ZERO);
    put(&rival, "a", b"1").unwrap();
    let outcome = slow.commit(|base, _, _| match base.manifest().reserved_ms {
        None => put(&rival, "a", &fastrand::u64(..).to_le_bytes()).map(Some),
        Some(_) => Err(Error::ConditionFailed),
    });
    assert!(matches!(outcome, Err(Error::ConditionFailed)));
    assert_eq!(rival.place.manifest().unwrap().reserved_ms, None);
}

#[test]
fn a_writer_keeps_its_references_when_a_merge_renumbers_them() {
    for has_read_before in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        interleave(&collection(folder.path()), 0..3);
        let (slow, rival) = (collection(folder.path()), collection(folder.path()));
        if has_read_before {
            history(&slow);
        }
        let mut writer = slow.writer().unwrap();
        let content = writer.store(edition("a", 3).as_slice()).unwrap();
        writer.push(NewVersion::from_latest().put("a", content)).unwrap();
        rival.compact().and_then(|()| writer.commit()).unwrap();
        assert_editions(&rival, &[0, 1, 2, 3]);
        assert!(rival.snapshot().unwrap().summary().stored_bytes < 12_000);
    }
}

#[test]
fn a_merge_of_later_layers_gives_way_to_one_that_renumbers_what_they_borrow() {
    let folder = tempfile::tempdir().unwrap();
    let collection = collection(folder.path());
    interleave(&collection, 0..3);
    collection.compact().unwrap();
    interleave(&collection, 3..5);
    let late = interrupted(folder.path(), Step::Create, "index", |rival| rival.compact().unwrap());
    assert!(!late.compact_if_due().unwrap());
    assert_editions(&collection, &[0, 1, 2, 3, 4]);
}

#[test]
fn an_old_snapshot_reads_on_after_its_archives_are_replaced() {
    let folder = tempfile::tempdir().unwrap();
    read_an_old_snapshot(&|| collection(folder.path()));
}

pub(super) fn read_an_old_snapshot(open: &dyn Fn() -> Collection) {
    let writer = open();
    put(&writer, "a", b"kept").unwrap();
    put(&writer, "b", b"gone").unwrap();
    let snapshot = open().snapshot().unwrap();
    writer.purge("b").unwrap();
    commit_thrice_and_compact(&writer);
    let open = |path| snapshot.open(&snapshot.entry(&snapshot.version(&Selector::Latest)?, path)?);
    assert_eq!(open("a").unwrap().extract(0, 3).unwrap(), b"kept");
    assert!(matches!(open("b"), Err(Error::ContentRemoved)));
}

#[test]
fn a_commit_never_refers_to_content_that_was_removed_meanwhile() {
    let folder = tempfile::tempdir().unwrap();
    let collection = collection(folder.path());
    put(&collection, "a", b"shared").unwrap();
    let mut writer = collection.writer().unwrap();
    let content = writer.store(&b"shared"[..]).unwrap();
    writer.push(NewVersion::empty().put("b", content)).unwrap();
    collection.purge("a").unwrap();
    assert!(matches!(writer.commit(), Err(Error::ContentRemoved)));
    assert_eq!(history(&collection).len(), 1);
}

#[test]
fn concurrent_writers_and_compactors_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    write_concurrently(&|| collection(folder.path()), 20);
}

pub(super) fn write_concurrently(open: &(dyn Fn() -> Collection + Sync), rounds: u8) {
    let work = |writer: u8| {
        let collection = open();
        let commit = |round: u8| {
            let number = put(&collection, &writer.to_string(), &[writer, round]).unwrap();
            collection.compact_if_due().unwrap();
            if writer == 0 {
                history(&collection);
            }
            (number, writer, round)
        };
        (0..rounds).map(commit).collect::<Vec<_>>()
    };
    let acknowledged = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..5).map(|writer| scope.spawn(move || work(writer))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect::<Vec<_>>()
    });
    let history = history(&open());
    assert_eq!(history.len(), acknowledged.len());
    for (number, writer, round) in acknowledged {
        assert_eq!(history[&number][&writer.to_string()], [writer, round]);
    }
    assert!(history[&(5 * u64::from(rounds))].values().all(|bytes| bytes[1] == rounds - 1));
}

#[test]
fn a_collection_made_anew_is_not_taken_for_the_old_one() {
    let folder = tempfile::tempdir().unwrap();
    let server = collection(folder.path());
    put(&server, "old", b"1").and_then(|_| server.snapshot()).unwrap();
    std::fs::remove_dir_all(folder.path().join("c")).unwrap();
    put(&collection(folder.path()), "new", b"2").unwrap();
    put(&server, "more", b"3").unwrap();
    assert_eq!(history(&collection(folder.path()))[&2].keys().collect::<Vec<_>>(), ["more", "new"]);
}

#[test]
fn a_link_that_is_made_but_reports_a_failure_is_neither_repeated_nor_undone() {
    for kind in [std::io::ErrorKind::AlreadyExists, std::io::ErrorKind::TimedOut] {
        let folder = tempfile::tempdir().unwrap();
        let data = folder.path().join("c/data");
        let watcher = Box::new(move |step, path: &Path| {
            if step != Step::Link {
                return Ok(());
            }
            let spare = data
                .read_dir()?
                .flatten()
                .map(|entry| entry.path())
                .find(|path| path.extension().unwrap() == "tmp");
            std::fs::hard_link(spare.unwrap(), path).and(Err(kind.into()))
        });
        let store = Store::over(Local { root: folder.path().to_owned(), watcher: Some(watcher) });
        assert!(matches!(
            put(&store.collection("c").unwrap(), "a", b"x"),
            Ok(1) | Err(Error::Unconfirmed { .. })
        ));
        assert_eq!(history(&collection(folder.path())).len(), 1);
    }
}

#[test]
fn a_writer_that_always_loses_gives_up_and_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let rival = collection(folder.path());
    let watcher = Box::new(move |step, _: &Path| {
        assert!(step != Step::Link || put(&rival, "rival", b"1").is_ok());
        Ok(())
    });
    let store = Store::over(Local { root: folder.path().to_owned(), watcher: Some(watcher) });
    let mut loser = store.collection("c").unwrap();
    loser.patience = std::time::Duration::ZERO;
    assert!(matches!(put(&loser, "loser", b"2"), Err(Error::Contended { .. })));
    assert!(history(&loser).values().all(|files| files.keys().eq(["rival"])));
}

#[test]
fn indexing_follows_a_compaction_and_gives_way_to_a_drop() {
    let rivals: [fn(&Collection); 2] =
        [commit_thrice_and_compact, |rival| rival.drop_index().unwrap()];
    for (rival, uncovered) in rivals.into_iter().zip([Some(0), None]) {
        let folder = tempfile::tempdir().unwrap();
        interleave(&collection(folder.path()), 0..2);
        let slow = interrupted(folder.path(), Step::Create, "index", rival);
        slow.index().unwrap();
        let index = slow.snapshot().unwrap().summary().search_index;
        assert_eq!(index.map(|index| index.uncovered_bytes), uncovered);
        assert!(history(&slow).len() >= 4);
    }
}

#[test]
fn a_folder_is_replaced_as_it_is_when_the_commit_lands() {
    let folder = tempfile::tempdir().unwrap();
    let collection = collection(folder.path());
    let mut writer = collection.writer().unwrap();
    let content = writer.store(&b"mine"[..]).unwrap();
    writer.push(NewVersion::from_latest().remove_all("d").put("d/mine", content)).unwrap();
    ["d/rival", "e"].iter().for_each(|path| assert!(put(&collection, path, b"rival").is_ok()));
    writer.commit().unwrap();
    assert_eq!(Vec::from_iter(history(&collection)[&3].keys()), ["d/mine", "e"]);
}
