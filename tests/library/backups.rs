//! Three stores and a publication on a bad day, against a model of what each must hold.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use gcis::store::{Collection, NewVersion, Publishing, Selector, Store};
use proptest::prelude::*;

use crate::texts::{self, seeded};

const PATHS: [&str; 3] = ["a", "b", "secret"];

/// The places are the three stores, a snapshot that only `cp -r` touches, and the publication.
const STORES: usize = 3;
const SNAPSHOT: usize = 3;
const PUBLICATION: usize = 4;

type Files = BTreeMap<String, Vec<u8>>;

#[derive(Clone, Default)]
struct Model {
    /// By number, each version's files and the event that added it.
    versions: BTreeMap<u64, (u64, Files)>,
    /// Every addition, removal and purge that led here.
    events: Vec<u64>,
    /// Versions by the events that added them, and the paths that were purged from those.
    removed: HashSet<u64>,
    purged: HashSet<(u64, String)>,
    has_flipped_bits: bool,
    has_lost_files: bool,
}

impl Model {
    fn is_damaged(&self) -> bool {
        self.has_flipped_bits || self.has_lost_files
    }

    fn assert_may_replace(&self, target: &Self) {
        for (number, (event, files)) in &target.versions {
            let mut left = files.clone();
            left.retain(|path, _| !self.purged.contains(&(*event, path.clone())));
            let is_kept = self.versions.get(number).is_some_and(|own| own.1 == left);
            assert!(is_kept || self.removed.contains(event), "version {number} is lost");
        }
        for (number, (event, files)) in &self.versions {
            assert!(!target.removed.contains(event), "version {number} has come back");
            for path in files.keys() {
                let is_back = target.purged.contains(&(*event, path.clone()));
                assert!(!is_back, "{path} has come back in version {number}");
            }
        }
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().into_iter().flatten().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

fn read(collection: &Collection, number: u64, path: &str) -> gcis::Result<Vec<u8>> {
    let snapshot = collection.snapshot()?;
    let entry = snapshot.entry(&snapshot.version(&Selector::Number(number))?, path)?;
    crate::whole(&snapshot.open(&entry)?)
}

struct World {
    folder: tempfile::TempDir,
    models: [Model; 5],
    rng: Rng,
}

impl World {
    fn root(&self, place: usize) -> PathBuf {
        self.folder.path().join(place.to_string())
    }

    fn collection(&self, place: usize) -> Collection {
        Store::local(self.root(place)).collection("c").unwrap()
    }

    /// Only damage excuses a failure.
    fn succeeded<T>(&self, place: usize, outcome: gcis::Result<T>) -> Option<T> {
        outcome.inspect_err(|error| assert!(self.models[place].is_damaged(), "{error}")).ok()
    }

    fn add(&mut self, place: usize) {
        let (path, collection) = (self.rng.choice(PATHS).unwrap(), self.collection(place));
        let latest = self.models[place].versions.values().next_back();
        let mut files = latest.map(|version| version.1.clone()).unwrap_or_default();
        let text = match (files.get(path), self.rng.u8(..4)) {
            (Some(same), 0) => same.clone(),
            (Some(old), 1..3) => texts::revisions(old.clone(), self.rng.u64(..), 2).remove(1),
            _ => texts::over(b"0123456789 \n", self.rng.u64(..), self.rng.usize(1..20_000)),
        };
        let add = || {
            let mut writer = collection.writer()?;
            let content = writer.store_at(path, text.as_slice())?;
            // One time for all, so that only their content tells versions apart.
            writer.push(NewVersion::from_latest().put(path, content).time(0))?;
            Ok(writer.commit()?[0].number)
        };
        let Some(number) = self.succeeded(place, add()) else { return };
        let stored = read(&self.collection(place), number, path);
        assert!(stored.is_ok_and(|stored| stored == text), "an add cannot be read");
        files.insert(path.to_owned(), text);
        let (model, event) = (&mut self.models[place], self.rng.u64(..));
        model.events.push(event);
        model.versions.insert(number, (event, files));
        self.succeeded(place, collection.compact_if_due());
    }

    fn remove(&mut self, place: usize) {
        let numbers = self.models[place].versions.keys().rev().take(3).copied();
        let Some(number) = self.rng.choice(Vec::from_iter(numbers)) else { return };
        let removal = self.collection(place).remove_version(&Selector::Number(number));
        if self.succeeded(place, removal).is_some() {
            let model = &mut self.models[place];
            model.removed.extend(model.versions.remove(&number).map(|version| version.0));
            model.events.push(self.rng.u64(..));
        }
    }

    fn purge(&mut self, place: usize) {
        let path = self.rng.choice(PATHS).unwrap();
        let is_held = self.models[place].versions.values().any(|held| held.1.contains_key(path));
        if is_held && self.succeeded(place, self.collection(place).purge(path)).is_some() {
            let model = &mut self.models[place];
            for (event, files) in model.versions.values_mut() {
                model.purged.extend(files.remove(path).map(|_| (*event, path.to_owned())));
            }
            model.events.push(self.rng.u64(..));
        }
    }

    /// Checks the outcome of a copy or a publication, and follows it.
    fn replace(&mut self, from: usize, to: usize, outcome: gcis::Result<u64>) {
        let (source, target) = (&self.models[from], &self.models[to]);
        match outcome {
            Ok(_) => {
                source.assert_may_replace(target);
                // Damage is never passed on, and lost files are sent again.
                let has_flipped_bits = target.has_flipped_bits;
                self.models[to] =
                    Model { has_flipped_bits, has_lost_files: false, ..source.clone() };
            }
            Err(gcis::Error::HoldsRemoved { .. }) => {}
            Err(error) => {
                let descends = source.events.starts_with(&target.events);
                assert!(!descends || source.is_damaged(), "{error}");
            }
        }
    }

    fn data_folder(&self, place: usize) -> PathBuf {
        self.root(place).join(if place == PUBLICATION { "store.v1/c" } else { "c/data" })
    }

    fn damage(&mut self, place: usize) {
        let files = self.data_folder(place).read_dir().into_iter().flatten();
        let mut files = Vec::from_iter(files.map(|file| file.unwrap().path()));
        // Names are random, so this is the order that a seed can repeat.
        files.sort_by_key(|file| file.metadata().unwrap().len());
        let kind = if self.rng.u8(..4) == 0 { "index" } else { "gcis" };
        files.retain(|file| file.extension().is_some_and(|found| found == kind));
        let Some(file) = self.rng.choice(files) else { return };
        let (mut bytes, model) = (fs::read(&file).unwrap(), &mut self.models[place]);
        let at = self.rng.usize(..bytes.len().max(1));
        match self.rng.u8(..4) {
            0..2 if at < bytes.len() => {
                bytes[at] ^= 1 << self.rng.u8(..8);
                (model.has_flipped_bits, ()) = (true, fs::write(file, bytes).unwrap());
            }
            2 => (model.has_lost_files, ()) = (true, fs::write(file, &bytes[..at]).unwrap()),
            _ => (model.has_lost_files, ()) = (true, fs::remove_file(file).unwrap()),
        }
    }

    /// Does one thing, and returns the place that it may have changed.
    fn step(&mut self) -> usize {
        let place = self.rng.usize(..STORES);
        let other = (place + self.rng.usize(1..STORES)) % STORES;
        let collection = self.collection(place);
        match self.rng.u8(..100) {
            _ if self.models[place].events.is_empty() && place > 0 => {}
            _ if self.models[place].events.is_empty() => self.add(place),
            0..22 => self.add(place),
            22..30 => self.remove(place),
            30..36 => self.purge(place),
            36..42 => drop(self.succeeded(place, collection.compact())),
            // More commits than a manifest remembers.
            42 => (0..70).for_each(|_| self.add(place)),
            43..68 => {
                self.replace(place, other, collection.copy_to(&self.collection(other)));
                return other;
            }
            68..80 => {
                self.succeeded(place, collection.compact());
                let target = Store::local(self.root(PUBLICATION));
                let outcome = collection.publish_to(&target, &Publishing::default());
                self.replace(place, PUBLICATION, outcome);
                return PUBLICATION;
            }
            80..93 => {
                let pairs = [(place, SNAPSHOT), (SNAPSHOT, place), (place, other)];
                let (from, to) = self.rng.choice(pairs).unwrap();
                fs::remove_dir_all(self.root(to)).ok();
                copy_folder(&self.root(from), &self.root(to));
                self.models[to] = self.models[from].clone();
                return to;
            }
            93..96 if !self.models[other].events.is_empty() => {
                let repair = collection.repair_from(&self.collection(other));
                if self.succeeded(place, repair).is_some() {
                    let model = &mut self.models[place];
                    (model.has_flipped_bits, model.has_lost_files) = (false, false);
                }
            }
            _ => {
                let place = self.rng.choice([place, place, PUBLICATION]).unwrap();
                self.damage(place);
                return place;
            }
        }
        place
    }

    /// A published folder has a store's files, and its manifest in the entry.
    fn publication_as_store(&self) -> Collection {
        let (published, store) = (self.data_folder(PUBLICATION), self.folder.path().join("reader"));
        fs::remove_dir_all(&store).ok();
        copy_folder(&published, &store.join("c/data"));
        let entry = fs::read(published.join("entry.json")).unwrap();
        let entry: serde_json::Value = serde_json::from_slice(&entry).unwrap();
        let name = format!("c/manifests/{:020}", entry["generation"].as_u64().unwrap());
        fs::create_dir(store.join("c/manifests")).unwrap();
        fs::write(store.join(name), entry["manifest"].as_str().unwrap()).unwrap();
        Store::local(store).collection("c").unwrap()
    }

    fn check(&self, place: usize) {
        let model = &self.models[place];
        if model.events.is_empty() {
            return;
        }
        let collection =
            if place == PUBLICATION { self.publication_as_store() } else { self.collection(place) };
        let Some(snapshot) = self.succeeded(place, collection.snapshot()) else { return };
        self.succeeded(place, snapshot.verify());
        let versions = snapshot.versions().collect::<gcis::Result<Vec<_>>>();
        let Some(versions) = self.succeeded(place, versions) else { return };
        assert!(versions.iter().map(|version| &version.number).eq(model.versions.keys()));
        for (version, (_, files)) in versions.iter().zip(model.versions.values()) {
            assert_eq!(version.documents, files.len() as u64);
            for (path, text) in files {
                let found = self.succeeded(place, read(&collection, version.number, path));
                assert!(found.is_none_or(|found| found == *text));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn nothing_that_succeeds_loses_a_version_or_undoes_a_removal(seed in any::<u64>().no_shrink()) {
        let folder = tempfile::tempdir().unwrap();
        let mut world = World { folder, models: Default::default(), rng: Rng::with_seed(seed) };
        for _ in 0..80 {
            let changed = world.step();
            world.check(changed);
        }
    }
}
