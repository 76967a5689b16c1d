//! The store against a simple model, and with a failure at every step of every operation.

mod costs;
mod crashes;
#[cfg(feature = "ingest")]
mod distributed;
mod layout;
mod model;
mod races;
mod references;
#[cfg(feature = "cli")]
mod s3;
mod search_index;

use std::collections::BTreeMap;
use std::path::Path;

use super::{Collection, NewVersion, Store};
use crate::Result;

type Files = BTreeMap<String, Vec<u8>>;

/// Everything that a collection holds, by version number.
type History = BTreeMap<u64, Files>;

fn collection(root: &Path) -> Collection {
    Store::local(root).collection("c").unwrap()
}

/// With the least memory, a few hundred kilobytes are enough for several partitions.
fn frugal(collection: &Collection) -> Collection {
    let mut frugal = collection.clone();
    frugal.options = crate::Options::new().memory(crate::Options::MIN_MEMORY);
    frugal
}

fn put(collection: &Collection, path: &str, bytes: &[u8]) -> Result<u64> {
    let mut writer = collection.writer()?;
    let content = writer.store(bytes)?;
    writer.push(NewVersion::from_latest().put(path, content))?;
    Ok(writer.commit()?[0].number)
}

/// Reads and verifies all of it.
fn history(collection: &Collection) -> History {
    let snapshot = collection.state().unwrap();
    snapshot.verify().unwrap();
    let read = |entry: Result<super::Entry>| {
        let (entry, mut bytes) = (entry.unwrap(), Vec::new());
        snapshot.open(&entry).unwrap().write_to(&mut bytes).unwrap();
        (entry.path, bytes)
    };
    let versions = snapshot.versions().map(Result::unwrap);
    versions
        .map(|version| (version.number, snapshot.entries(&version).map(read).collect()))
        .collect()
}

/// Checks that the collection has one manifest, and no data file beyond those it lists.
fn assert_no_leftovers(collection: &Collection) {
    let place = &collection.place;
    let (mut found, manifest) =
        (place.storage.list(&place.data()).unwrap(), place.manifest().unwrap());
    found.retain(|name| manifest.files().all(|listed| listed != name));
    found.extend(place.storage.list(&place.jobs()).unwrap());
    assert_eq!((found, place.generations().unwrap().len()), (Vec::<String>::new(), 1));
}

/// Whether any file of the store holds these bytes as they are.
fn is_on_disk(root: &Path, bytes: &[u8]) -> bool {
    let files = root.join("c/data").read_dir().unwrap();
    let mut files = files.map(|file| std::fs::read(file.unwrap().path()).unwrap());
    files.any(|file| memchr::memmem::find(&file, bytes).is_some())
}
