//! Imports and compactions by workers, with tasks that run twice and rivals that get in between.

use std::cell::{Cell, RefCell};
use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::races::always_overtaken;
use super::*;
use crate::distributed::{Executor, Finished, Workers, run_task};
use crate::ingest::Ingest;
use crate::store::Selector;
use crate::store::storage::local::Local;
use crate::{Error, texts};

/// Runs every task twice and the last one first, and lets a rival act before each answer.
struct Unreliable<'a> {
    worker: Collection,
    rival: RefCell<Box<dyn FnMut(usize) + 'a>>,
    answered: Cell<usize>,
}

impl<'a> Unreliable<'a> {
    fn new(worker: &Collection, rival: impl FnMut(usize) + 'a) -> Self {
        Self {
            worker: worker.clone(),
            rival: RefCell::new(Box::new(rival)),
            answered: Cell::new(0),
        }
    }

    fn import(&self, collection: &Collection, source: &Path) -> Result<u64> {
        Ok(Ingest::new(collection).on(Workers::new(self).parts(3)).import(source)?.added)
    }

    fn compact(&self, collection: &Collection) -> Result<()> {
        collection.compaction().run_on(Workers::new(self).parts(3))
    }
}

impl Executor for Unreliable<'_> {
    fn run(&self, tasks: Vec<Vec<u8>>) -> Finished<'_> {
        Box::new(tasks.into_iter().enumerate().rev().map(|(place, task)| {
            let answer = run_task(&self.worker, &task).and_then(|_| run_task(&self.worker, &task));
            self.rival.borrow_mut()(self.answered.replace(self.answered.get() + 1));
            Ok((place, answer?))
        }))
    }
}

const SECRET: &[u8] = b"q7Zx-a-password-that-was-committed";

/// A wrapped genome, which is stored in another form than it is read, and two other files.
fn release(number: u64) -> Files {
    let bases = [texts::over(b"ACGT", 1, 6000), texts::over(b"ACGT", number + 1, 300)].concat();
    let edited = |seed| [texts::noise(seed, 3000), texts::prose(number, 200)].concat();
    let files =
        [("genome.fa", texts::wrapped("one", &bases, 60)), ("a", edited(1)), ("b/c", edited(2))];
    files.map(|(path, bytes)| (path.to_owned(), bytes)).into()
}

fn lay_out(source: &Path, numbers: std::ops::Range<u64>) {
    for number in numbers {
        fs::create_dir_all(source.join(format!("v{number}/b"))).unwrap();
        for (path, bytes) in release(number) {
            fs::write(source.join(format!("v{number}/{path}")), bytes).unwrap();
        }
    }
}

/// Another writer, which notes the versions that it adds or removes.
type Rival = fn(&Collection, &mut History);

fn edit(collection: &Collection, acknowledged: &mut History) {
    let last = collection.state().unwrap().manifest().last_version;
    let genome = release(100 + last).remove("genome.fa").unwrap();
    let number = put(collection, "genome.fa", &genome).unwrap();
    acknowledged.insert(number, history(collection).remove(&number).unwrap());
}

fn remove_first(collection: &Collection, acknowledged: &mut History) {
    if let Some((first, _)) = acknowledged.pop_first() {
        collection.remove_version(&Selector::Number(first)).unwrap();
    }
}

const RIVALS: [Rival; 6] = [
    |collection, acknowledged| (0..12).for_each(|_| edit(collection, acknowledged)),
    |collection, acknowledged| {
        edit(collection, acknowledged);
        collection.compact().unwrap();
    },
    |collection, acknowledged| {
        remove_first(collection, acknowledged);
        collection.compact().unwrap();
    },
    |collection, acknowledged| {
        collection.remove_all().unwrap();
        acknowledged.clear();
        edit(collection, acknowledged);
    },
    |collection, _| collection.index().unwrap(),
    // As when the coordinator is taken for dead.
    |collection, _| collection.place.delete_job_files("").unwrap(),
];

/// With some earlier versions, from which new ones can borrow.
fn begun(root: &Path) -> Collection {
    let collection = collection(root);
    for (path, bytes) in release(0).into_iter().chain(release(1)) {
        put(&collection, &path, &bytes).unwrap();
    }
    collection
}

/// Lets each rival act once, after each of the tasks in turn.
fn against_every_rival(
    tasks: usize,
    work: impl Fn(&Unreliable<'_>, &Collection),
    check: impl Fn(History, History),
) {
    for (rival, moment) in RIVALS.iter().flat_map(|rival| (0..tasks).map(move |task| (rival, task)))
    {
        let folder = tempfile::tempdir().unwrap();
        let (ours, theirs) = (begun(folder.path()), collection(folder.path()));
        let mut acknowledged = history(&ours);
        let executor = Unreliable::new(&theirs, |answered| {
            if answered == moment {
                rival(&theirs, &mut acknowledged);
            }
        });
        work(&executor, &ours);
        drop(executor);
        check(history(&ours), acknowledged);
        let search_index = ours.snapshot().unwrap().summary().search_index;
        assert!(search_index.is_none_or(|index| index.uncovered_bytes < 20_000));
        assert_no_leftovers(&ours);
    }
}

#[test]
fn an_import_is_whole_whatever_others_do_meanwhile() {
    let source = tempfile::tempdir().unwrap();
    lay_out(source.path(), 1..4);
    let import = |executor: &Unreliable<'_>, collection: &Collection| {
        assert_eq!(executor.import(collection, source.path()).unwrap(), 3);
    };
    against_every_rival(6, import, |mut found, acknowledged| {
        let imported = found.split_off(&(found.last_key_value().unwrap().0 - 2));
        assert!(found == acknowledged && imported.into_values().eq((1..4).map(release)));
    });
}

#[test]
fn a_compaction_keeps_whatever_others_do_meanwhile() {
    let compact =
        |executor: &Unreliable<'_>, collection: &Collection| executor.compact(collection).unwrap();
    against_every_rival(3, compact, |found, acknowledged| assert!(found == acknowledged));
}

#[test]
fn later_imports_and_compactions_refer_to_what_is_stored_and_keep_the_index_up() {
    let (folder, source) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let collection = collection(folder.path());
    let executor = Unreliable::new(&collection, |_| {});
    let summary = || collection.snapshot().unwrap().summary();
    let archive_bytes = || -> u64 {
        let manifest = collection.place.manifest().unwrap();
        manifest.layers.iter().flat_map(|layer| &layer.archives).map(|a| a.stored_bytes).sum()
    };
    lay_out(source.path(), 0..40);
    executor.import(&collection, source.path()).unwrap();
    collection.index().unwrap();
    let before = archive_bytes();
    lay_out(source.path(), 40..41);
    assert_eq!(executor.import(&collection, source.path()).unwrap(), 1);
    assert!(
        archive_bytes() < before + 3000 && summary().search_index.unwrap().uncovered_bytes == 0
    );
    executor.compact(&collection).unwrap();
    assert!(
        archive_bytes() < before + 3000 && summary().search_index.unwrap().uncovered_bytes == 0
    );
    assert!(history(&collection).into_values().eq((0..41).map(release)));

    let answered = executor.answered.get();
    executor.compact(&collection).unwrap();
    assert_eq!(executor.answered.get(), answered, "there was nothing left to do");
}

#[test]
fn removals_do_not_starve_a_compaction_and_it_brings_back_nothing_erased() {
    let (folder, source) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let collection = collection(folder.path());
    lay_out(source.path(), 0..30);
    fs::write(source.path().join("v0/secret"), SECRET).unwrap();
    Unreliable::new(&collection, |_| {}).import(&collection, source.path()).unwrap();
    let mut acknowledged = history(&collection);
    remove_first(&collection, &mut acknowledged);
    let executor = Unreliable::new(&collection, |_| remove_first(&collection, &mut acknowledged));
    executor.compact(&collection).unwrap();
    assert!(executor.answered.get() < 10 && !is_on_disk(folder.path(), SECRET));
    drop(executor);
    assert!(history(&collection) == acknowledged);

    // Alone in its archive, it is erased by the removal itself.
    edit(&collection, &mut acknowledged);
    put(&collection, "secret", SECRET).unwrap();
    assert!(is_on_disk(folder.path(), SECRET));
    let executor = Unreliable::new(&collection, |_| _ = collection.purge("secret"));
    collection.compaction().run_on(Workers::new(&executor).parts(1)).unwrap();
    assert!(!is_on_disk(folder.path(), SECRET));
    assert_no_leftovers(&collection);
}

#[test]
fn a_copy_of_format_1_does_not_replace_an_upgrade_that_others_refer_to() {
    let folder = tempfile::tempdir().unwrap();
    let collection = collection(folder.path());
    let begin_in_format_1 = collection.commit(|_, next, _| {
        (next.exists, next.format) = (true, crate::format::Format::default());
        Ok(Some(()))
    });
    begin_in_format_1.unwrap();
    let mut acknowledged = History::new();
    edit(&collection, &mut acknowledged);
    let mut rival = Some(|| {
        collection.compact().unwrap();
        edit(&collection, &mut acknowledged);
    });
    let executor = Unreliable::new(&collection, move |_| rival.take().map_or((), |mut act| act()));
    collection.compaction().best().run_on(Workers::new(&executor)).unwrap();
    assert_eq!(executor.answered.get(), 2, "the part is built again");
    drop(executor);
    assert!(history(&collection) == acknowledged);
}

#[test]
fn a_coordinator_that_dies_at_any_step_leaves_all_or_nothing_and_is_cleaned_up_after() {
    let source = tempfile::tempdir().unwrap();
    lay_out(source.path(), 0..2);
    let die_at = |last_step: usize| {
        let (folder, steps) = (tempfile::tempdir().unwrap(), Arc::new(Mutex::new(0)));
        let counted = Arc::clone(&steps);
        let watcher = Box::new(move |_, _: &Path| {
            let mut steps = counted.lock().unwrap();
            // The renewals of the lease come at no fixed step.
            *steps += usize::from(std::thread::current().name() != Some("gcis-lease"));
            if *steps > last_step { Err(std::io::ErrorKind::StorageFull.into()) } else { Ok(()) }
        });
        let dying = Store::over(Local { root: folder.path().to_owned(), watcher: Some(watcher) });
        let other = collection(folder.path());
        let executor = Unreliable::new(&other, |_| {});
        let outcome = executor.import(&dying.collection("c").unwrap(), source.path());
        let versions = history(&other).len();
        assert!(versions == 2 || versions == 0 && outcome.is_err());
        executor.import(&other, source.path()).unwrap();
        assert!(history(&other).into_values().eq((0..2).map(release)));
        other.compact().unwrap();
        assert_no_leftovers(&other);
        *steps.lock().unwrap()
    };
    // Side by side, since each must wait for a lease to run out.
    let steps = die_at(usize::MAX);
    std::thread::scope(|scope| (0..steps).for_each(|step| _ = scope.spawn(move || die_at(step))));
}

#[test]
fn a_slow_commit_gets_its_turn_among_quick_ones() {
    let (folder, source) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    lay_out(source.path(), 0..2);
    let quick = begun(folder.path());
    let (slow, is_done) = (always_overtaken(folder.path(), &quick), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                put(&quick, "quick", &fastrand::u64(..).to_le_bytes()).unwrap();
            }
        });
        let added = Unreliable::new(&quick, |_| {}).import(&slow, source.path());
        is_done.store(true, Relaxed);
        assert_eq!(added.unwrap(), 2);
    });
}

#[test]
fn what_cannot_work_is_an_error_that_leaves_nothing() {
    let (folder, source) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    lay_out(source.path(), 0..2);
    let (ours, stop) = (collection(&folder.path().join("store")), Arc::<AtomicBool>::default());
    let fails = |executor: Unreliable<'_>, cause: &str| {
        let error = executor.import(&ours.clone().interrupted_by(stop.clone()), source.path());
        let error = format!("{:?}", error.unwrap_err());
        assert!(error.contains(cause), "{error}");
        assert!(ours.place.storage.list(&ours.place.jobs()).unwrap().is_empty());
        assert!(matches!(ours.snapshot(), Err(Error::NoSuchCollection { .. })));
    };
    let elsewhere = folder.path().join("elsewhere");
    fails(Unreliable::new(&collection(&elsewhere), |_| {}), "not the same store");
    assert!(!elsewhere.exists());
    let change = |answered: usize| fs::write(source.path().join("v1/a"), [answered as u8]).unwrap();
    fails(Unreliable::new(&ours, change), "changed during the import");
    fails(Unreliable::new(&ours, |_| stop.store(true, Relaxed)), "Interrupted");
    for task in [&b""[..], b"\x09gcis 99.0\x00", &texts::noise(1, 100)] {
        assert!(matches!(run_task(&ours, task), Err(Error::Workers(_))));
    }
}

#[test]
fn large_files_that_are_alike_stay_in_one_part() {
    let alike = super::costs::strains(8, 400_000);
    let different = Vec::from_iter((0..8).map(|seed| texts::over(b"ACGT", seed, 400_000)));
    for (genomes, parts) in [(alike, 1), (different, 3)] {
        let (root, source) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        for (number, genome) in genomes.iter().enumerate() {
            fs::write(source.path().join(super::layout::name_of(number)), genome).unwrap();
        }
        let collection = collection(root.path());
        Unreliable::new(&collection, |_| {}).import(&collection, source.path()).unwrap();
        assert_eq!(super::layout::archives(&collection).len(), parts);
        assert!(history(&collection).into_values().flat_map(Files::into_values).eq(genomes));
    }
}

#[test]
fn a_compaction_keeps_archives_that_its_parts_would_multiply() {
    let (root, shared) = (tempfile::tempdir().unwrap(), texts::noise(1, 50_000));
    let (collection, mut notes) = (collection(root.path()), String::new());
    let files = Vec::from_iter((0..3).map(|file| [&shared[..], &[file]].concat()));
    super::layout::commit_all(&collection, &[files], |_| String::new()).unwrap();
    let (before, executor) =
        (super::layout::archives(&collection), Unreliable::new(&collection, |_| {}));
    let compaction = collection.compaction().best().on_note(|note| notes += note);
    compaction.run_on(Workers::new(&executor).parts(3)).unwrap();
    assert!(
        notes.contains("are kept") && super::layout::archives(&collection) == before,
        "{notes}"
    );
    assert_no_leftovers(&collection);
}
