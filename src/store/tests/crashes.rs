use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use super::*;
use crate::store::Selector;
use crate::store::storage::local::{Local, Step};
use crate::{Error, texts};

/// Follows what has not been synced, and fails the chosen step.
#[derive(Default)]
struct Disk {
    steps: usize,
    fail_at: usize,
    /// Whether every later step fails too, as after a crash.
    stays_down: bool,
    unsynced_content: BTreeSet<PathBuf>,
    unsynced_names: BTreeSet<PathBuf>,
}

impl Disk {
    fn watch(&mut self, step: Step, path: &Path) -> io::Result<()> {
        self.steps += 1;
        if self.steps == self.fail_at || self.stays_down && self.steps > self.fail_at {
            return Err(io::ErrorKind::StorageFull.into());
        }
        match step {
            Step::MakeFolder => self
                .unsynced_names
                .extend(path.ancestors().filter(|p| !p.exists()).map(Path::to_owned)),
            Step::Create | Step::Link => drop(self.unsynced_names.insert(path.to_owned())),
            Step::Write => drop(self.unsynced_content.insert(path.to_owned())),
            Step::Sync => {
                self.unsynced_content.remove(path);
                self.unsynced_names.retain(|name| name.parent() != Some(path));
            }
            Step::Delete => {}
        }
        Ok(())
    }

    /// Loses all unsynced content, and the unsynced names that `loses` picks.
    fn lose_power(&self, loses: fn(&Path) -> bool) {
        for path in self.unsynced_content.iter().filter(|path| path.exists()) {
            std::fs::write(path, b"").unwrap();
        }
        for path in self.unsynced_names.iter().filter(|path| loses(path)) {
            std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path)).ok();
        }
    }
}

type Operation = fn(&Collection) -> Result<()>;

/// Each is stored as a reference to the one before it at its path, and some new text.
fn edition(seed: u64) -> Vec<u8> {
    [texts::prose(seed % 2, 400), texts::prose(seed + 2, 100)].concat()
}

fn fill(root: &Path, versions: u64) -> History {
    for seed in 0..versions {
        put(&collection(root), ["a", "b"][seed as usize % 2], &edition(seed)).unwrap();
    }
    history(&collection(root))
}

fn fail_everywhere(versions: u64, operation: Operation) {
    fail_everywhere_after(|root| fill(root, versions), operation);
}

/// Fails each step in turn: alone, and as a crash that loses all, none or only the data's names.
fn fail_everywhere_after(prepare: impl Fn(&Path) -> History, operation: Operation) {
    let reference = tempfile::tempdir().unwrap();
    let before = prepare(reference.path());
    operation(&collection(reference.path())).unwrap();
    let after = history(&collection(reference.path()));
    let in_data: fn(&Path) -> bool =
        |path| path.parent().is_some_and(|folder| folder.ends_with("data"));
    // By default the four kinds of failure take the steps in turn.
    let stride = texts::few_or_all(4, 1);
    for (turn, crash) in (0..).zip([None, Some(in_data), Some(|_| true), Some(|_| false)]) {
        for fail_at in (1 + turn % stride..).step_by(stride) {
            let folder = tempfile::tempdir().unwrap();
            let root = folder.path().canonicalize().unwrap().join("store");
            prepare(&root);
            let disk = Arc::new(Mutex::new(Disk {
                fail_at,
                stays_down: crash.is_some(),
                ..Disk::default()
            }));
            let watched = Arc::clone(&disk);
            let watcher =
                Box::new(move |step, path: &Path| watched.lock().unwrap().watch(step, path));
            let outcome = operation(
                &Store::over(Local { root: root.clone(), watcher: Some(watcher) })
                    .collection("c")
                    .unwrap(),
            );
            let disk = disk.lock().unwrap();
            crash.into_iter().for_each(|loses| disk.lose_power(loses));

            let (collection, context) = (collection(&root), format!("step {fail_at}: {outcome:?}"));
            let found = history(&collection);
            match &outcome {
                Ok(()) => assert!(found == after, "{context}"),
                // Only a failure to delete is reported after the commit itself.
                Err(Error::Unconfirmed { .. } | Error::Storage { action: "delete", .. }) => {
                    assert!(found == before || found == after, "{context}");
                }
                Err(_) => assert!(found == before, "{context}"),
            }
            put(&collection, "later", b"still works").unwrap();
            collection.compact().unwrap();
            assert_no_leftovers(&collection);
            if disk.steps < fail_at {
                assert!(outcome.is_ok() && fail_at > 5);
                break;
            }
        }
    }
}

#[test]
fn the_first_commit() {
    fail_everywhere(0, |collection| put(collection, "a", b"new").map(drop));
}

#[test]
fn a_later_commit() {
    fail_everywhere(2, |collection| put(collection, "a", &edition(2)).map(drop));
}

#[test]
fn compaction() {
    fail_everywhere(3, Collection::compact);
    fail_everywhere(4, |collection| collection.compact_if_due().map(drop));
}

#[test]
fn compaction_that_erases_what_others_refer_to() {
    fail_everywhere_after(
        |root| {
            fill(root, 4);
            collection(root).remove_version(&Selector::Number(1)).unwrap();
            collection(root).remove_version(&Selector::Number(2)).unwrap();
            history(&collection(root))
        },
        Collection::compact,
    );
}

#[test]
fn a_commit_and_a_compaction_of_several_archives() {
    use super::layout::{commit_all, editions};
    fail_everywhere(0, |collection| {
        commit_all(&frugal(collection), &editions(2, 12_000, 8), |_| String::new())?;
        assert_eq!(collection.snapshot()?.summary().archives, 2);
        Ok(())
    });
    let in_turns = |root: &Path| {
        for some in editions(2, 12_000, 8).chunks(4) {
            commit_all(&collection(root), some, |_| String::new()).unwrap();
        }
        history(&collection(root))
    };
    fail_everywhere_after(in_turns, |collection| frugal(collection).compact());
}

#[test]
fn removal() {
    fail_everywhere(3, |collection| collection.remove_version(&Selector::Number(1)).map(drop));
    fail_everywhere(3, |collection| collection.purge("b"));
    fail_everywhere(2, Collection::remove_all);
}

#[test]
fn a_full_disk_leaves_no_file_behind() {
    let folder = tempfile::tempdir().unwrap();
    fill(folder.path(), 1);
    for full_at in ["gcis", "index", "tmp"] {
        let watcher = Box::new(move |step, path: &Path| {
            match step == Step::Write && path.extension().unwrap() == full_at {
                true => Err(io::ErrorKind::StorageFull.into()),
                false => Ok(()),
            }
        });
        let store = Store::over(Local { root: folder.path().to_owned(), watcher: Some(watcher) });
        assert!(matches!(
            put(&store.collection("c").unwrap(), "a", b"new"),
            Err(Error::Storage { .. })
        ));
        assert_no_leftovers(&collection(folder.path()));
    }
}

#[test]
fn indexing_and_a_commit_that_is_indexed() {
    fail_everywhere(2, Collection::index);
    let indexed = |root: &Path| {
        let history = fill(root, 1);
        collection(root).index().map(|()| history).unwrap()
    };
    fail_everywhere_after(indexed, |collection| {
        put(collection, "c", &texts::prose(9, 3000)).map(drop)
    });
    fail_everywhere_after(indexed, Collection::drop_index);
}
