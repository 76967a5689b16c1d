use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::Error;
use crate::store::write::new_content::Placement;
use crate::store::write::plan;
use crate::store::{Content, Scope, Selector};
use crate::texts::{self, seeded};

const PATHS: [&str; 7] = ["a", "a/b", "a.txt", "a/b/c", "d/é %+#?", "d/e", "z"];

#[derive(Default)]
struct Model {
    history: History,
    last: u64,
}

fn clashes(files: &Files) -> bool {
    files.keys().any(|a| files.keys().any(|b| b.starts_with(&format!("{a}/"))))
}

impl Model {
    fn commit(&mut self, collection: &Collection, rng: &mut Rng) {
        let (mut writer, mut trees) = (collection.writer().unwrap(), Vec::new());
        let mut files = self.history.values().next_back().cloned().unwrap_or_default();
        for _ in 0..rng.u8(1..4) {
            let mut version = NewVersion::from_latest();
            if rng.u8(..4) == 0 {
                (version, files) = (NewVersion::empty(), Files::new());
            }
            for _ in 0..rng.u8(..4) {
                let path = rng.choice(PATHS).unwrap();
                if rng.u8(..8) == 0 {
                    let top = path.split('/').next().unwrap();
                    files.retain(|other, _| other.split('/').next() != Some(top));
                    version = version.remove_all(top);
                }
                // An edit of what is at this or another path is stored as references to it.
                let like = files.get(if rng.bool() { path } else { rng.choice(PATHS).unwrap() });
                let bytes = match like.filter(|_| rng.bool()) {
                    Some(like) => texts::revisions(like.clone(), rng.u64(..), 2).remove(1),
                    None => texts::prose(1, rng.usize(..12) * 300),
                };
                version = match rng.u8(..4) {
                    0 => version
                        .remove(files.remove_entry(path).map_or(path.to_owned(), |entry| entry.0)),
                    _ => {
                        let content = match rng.bool() {
                            true => writer.store(bytes.as_slice()).unwrap(),
                            false => writer.store_at(path, bytes.as_slice()).unwrap(),
                        };
                        files.insert(path.to_owned(), bytes);
                        version.put(path, content)
                    }
                };
            }
            writer.push(version).unwrap();
            trees.push(files.clone());
        }
        if trees.iter().any(clashes) {
            return assert!(matches!(writer.commit(), Err(Error::BadName { .. })));
        }
        for (version, files) in writer.commit().unwrap().into_iter().zip(trees) {
            self.last += 1;
            let bytes: usize = files.values().map(Vec::len).sum();
            assert_eq!(
                (version.number, version.documents, version.bytes),
                (self.last, files.len() as u64, bytes as u64)
            );
            self.history.insert(self.last, files);
        }
    }

    /// Commits enough edits of two files, in turns, for a plan to put them into a grammar.
    fn commit_many(&mut self, collection: &Collection, rng: &mut Rng) {
        let mut writer = collection.writer().unwrap();
        let mut files = self.history.values().next_back().cloned().unwrap_or_default();
        for path in ["a.txt", "z"].into_iter().cycle().take(10) {
            let before = files.get(path).filter(|text| text.len() > 10_000);
            let before = before.cloned().unwrap_or_else(|| texts::prose(rng.u64(..3), 15_000));
            let text = texts::revisions(before, rng.u64(..), 2).remove(1);
            let content = writer.store(text.as_slice()).unwrap();
            writer.push(NewVersion::from_latest().put(path, content)).unwrap();
            files.insert(path.to_owned(), text);
            self.last += 1;
            self.history.insert(self.last, files.clone());
        }
        writer.commit().unwrap();
    }

    fn step(&mut self, collection: &Collection, rng: &mut Rng) {
        match rng.u8(..20) {
            0..3 => {
                let number = self.last.saturating_sub(rng.u64(..=self.last) >> rng.u8(..5));
                let removed = collection.remove_version(&Selector::Number(number));
                assert_eq!(removed.is_ok(), self.history.remove(&number).is_some());
            }
            3 => {
                let (path, before) = (rng.choice(PATHS).unwrap(), self.history.clone());
                for files in self.history.values_mut() {
                    files.retain(|other, _| {
                        other != path && !other.starts_with(&format!("{path}/"))
                    });
                }
                assert_eq!(collection.purge(path).is_ok(), before != self.history);
            }
            4 if collection.snapshot().is_ok() => {
                collection.compact().unwrap();
                assert_eq!(collection.snapshot().unwrap().summary().unused_contents, 0);
                assert_no_leftovers(collection);
            }
            5 if rng.u8(..4) == 0 && collection.remove_all().is_ok() => self.history.clear(),
            6..11 => drop(collection.compact_if_due().unwrap()),
            11 => self.commit_many(collection, rng),
            12 if collection.snapshot().is_ok() => match rng.u8(..4) {
                0 => collection.drop_index().unwrap(),
                _ => collection.index().unwrap(),
            },
            _ => self.commit(collection, rng),
        }
    }

    fn check_path_history(&self, collection: &Collection, path: &str) {
        let (mut expected, mut before) = (Vec::new(), None);
        for (&number, files) in &self.history {
            if std::mem::replace(&mut before, files.get(path)) != files.get(path) {
                expected.push((number, before.map(|bytes| bytes.len() as u64)));
            }
        }
        let found = collection.state().unwrap().history(path).unwrap_or_default();
        assert!(
            found
                .iter()
                .map(|change| (change.version, change.content.map(|c| c.length)))
                .eq(expected)
        );
    }
}

/// `handles` are two ways to one new collection.
pub(super) fn follow_model(seed: u64, handles: [Collection; 2]) {
    let (mut rng, mut model) = (Rng::with_seed(seed), Model::default());
    let handles = [frugal(&handles[0]), handles[1].clone()];
    for _ in 0..40 {
        model.step(&handles[rng.usize(..2)], &mut rng);
        assert_eq!(history(&handles[0]), model.history);
        model.check_path_history(&handles[1], rng.choice(PATHS).unwrap());
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn random_operations_match_a_model(seed in any::<u64>().no_shrink()) {
        let folder = tempfile::tempdir().unwrap();
        follow_model(seed, [collection(folder.path()), collection(folder.path())]);
    }
}

#[test]
fn automatic_compaction_keeps_layers_few_and_size_near_the_least() {
    let folder = tempfile::tempdir().unwrap();
    let (collection, mut largest) = (collection(folder.path()), 0);
    for text in texts::revisions(texts::prose(1, 100_000), 2, 100) {
        put(&collection, "a", &text).unwrap();
        collection.compact_if_due().unwrap();
        let snapshot = collection.snapshot().unwrap();
        assert!(snapshot.layers().len() <= 10);
        largest = snapshot.summary().stored_bytes.max(largest);
    }
    collection.compact().unwrap();
    assert!(largest <= 3 * collection.snapshot().unwrap().summary().stored_bytes);
}

#[test]
fn a_damaged_file_gives_errors_that_name_it_and_never_wrong_bytes() {
    // The second is stored as a reference to the first.
    const TEXTS: [&str; 2] = [
        "one, and a tail that is the same in each version\n",
        "two, and a tail that is the same in each version\n",
    ];
    let (folder, query) = (tempfile::tempdir().unwrap(), crate::search::Query::fixed("o").unwrap());
    for text in TEXTS {
        put(&collection(folder.path()), "a", text.as_bytes()).unwrap();
    }
    let folders =
        ["c/data", "c/manifests"].map(|name| folder.path().join(name).read_dir().unwrap());
    for path in folders.into_iter().flatten().map(|entry| entry.unwrap().path()) {
        let bytes = std::fs::read(&path).unwrap();
        let flipped = (0..bytes.len())
            .map(|at| [&bytes[..at], &[bytes[at] ^ 1 << (at % 8)], &bytes[at + 1..]].concat());
        for damaged in flipped.chain((0..bytes.len()).map(|length| bytes[..length].to_vec())) {
            std::fs::write(&path, damaged).unwrap();
            let verified = collection(folder.path()).snapshot().and_then(|snapshot| {
                for (number, text) in (1..).zip(TEXTS) {
                    let read = || {
                        let version = snapshot.version(&Selector::Number(number))?;
                        snapshot.open(&snapshot.entry(&version, "a")?)?.lines(1, 9)
                    };
                    assert!(read().ok().is_none_or(|read| read == text.as_bytes()));
                }
                assert!(snapshot.count(&query, &Scope::all()).ok().is_none_or(|count| count == 2));
                snapshot.verify()
            });
            assert!(verified.unwrap_err().to_string().contains(path.to_str().unwrap()));
        }
        std::fs::write(&path, bytes).unwrap();
    }
}

#[test]
fn a_version_too_long_for_an_index_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (base, half) =
        (collection(folder.path()).state().unwrap(), Content { sha256: [0; 32], length: 1 << 55 });
    let placements = [(half, Placement { archive: 0, document: 0 })].into_iter().collect();
    let rows = |version| plan::rows(&base, [version].into_iter(), &placements, &[1]);
    let one = NewVersion::empty().put("a", half);
    assert!(rows(one.clone()).is_ok());
    assert!(matches!(rows(one.put("b", half)), Err(Error::InputTooLong { .. })));
}
