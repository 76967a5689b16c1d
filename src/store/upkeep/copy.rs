//! Copies a collection to another store, sending only the files that are not there yet.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use super::descent::{Side, objection, seems_an_unnamed_ancestor};
use crate::store::Collection;
use crate::store::layout::layer::check_file;
use crate::store::layout::manifest::{ArchiveRef, LayerRef, Manifest};
use crate::store::layout::place::Place;
use crate::store::read::candidates::with_remedy;
use crate::store::storage::{Upload, holds_same_bytes};
use crate::store::types::Progress;
use crate::store::write::commit::Files;
use crate::{Error, Result};

/// The settings of [`Collection::copy_with`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Copying {
    verifies: bool,
}

impl Copying {
    /// Reads the files that the target has already, and sends again those that differ. Without
    /// this, only their lengths are checked.
    pub fn verify(self) -> Self {
        Self { verifies: true }
    }
}

impl Collection {
    /// Makes `target` the same as this collection, in one commit, and returns the bytes sent.
    /// Removals are copied too, and files that the target has lost are sent again.
    ///
    /// It fails with [`Error::NotACopy`] if the target would lose a version that this collection
    /// never removed, or get back something that was removed there.
    pub fn copy_to(&self, target: &Collection) -> Result<u64> {
        self.copy_with(target, &Copying::default())
    }

    /// Like [`Self::copy_to`], with settings.
    pub fn copy_with(&self, target: &Collection, settings: &Copying) -> Result<u64> {
        self.copy_reporting(target, settings, &mut |_, _| {})
    }

    pub(crate) fn copy_reporting(
        &self,
        target: &Collection,
        settings: &Copying,
        progress: Progress<'_>,
    ) -> Result<u64> {
        target.check_writable()?;
        if self.is_same_as(target) {
            return Err(target.not_a_copy(String::new()));
        }
        self.retry_if_files_replaced(|| {
            let from = &self.place.existing_manifest()?;
            let mut sender = Sender {
                source: &self.place,
                verifies: settings.verifies,
                sent: BTreeMap::new(),
                bytes_sent: 0,
            };
            let committed = target.commit_to_manifest(|base, next, files| {
                check_descent((&self.place, from), (target, base))?;
                let names = sender.send_all(from, base, files, progress)?;
                next.become_copy_of(from, names);
                Ok(Some(()))
            });
            committed.map(|_| sender.bytes_sent)
        })
    }

    /// Whether both are one folder, or one prefix of a bucket.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        let location = |collection: &Self| -> PathBuf {
            let folder = collection.place.storage.describe(&collection.place.folder);
            folder.canonicalize().unwrap_or(folder)
        };
        location(self) == location(other) && self.place.storage.exists()
    }

    fn not_a_copy(&self, detail: String) -> Error {
        let (name, store) = (self.name().to_owned(), self.place.storage.describe(""));
        Error::NotACopy { name, store, detail }
    }
}

fn check_descent(
    (source, from): (&Arc<Place>, &Manifest),
    (target, base): (&Collection, &Manifest),
) -> Result<()> {
    let is_same_history = base.is_same_history(from);
    // Removing a collection is how one asks for a backup to take its place.
    if base.last_version == 0 || !base.exists && is_same_history {
        return Ok(());
    }
    if !base.exists {
        let detail = ". Another history was removed there, and its version numbers stay taken";
        return Err(target.not_a_copy(detail.to_owned()));
    }
    // The source's indexes are fetched whole, so that sending them need not fetch them again.
    let own = Side { place: source, manifest: from, open: &|layer| source.open_whole_layer(layer) };
    let place = &target.place;
    let theirs = Side { place, manifest: base, open: &|layer| place.open_layer(layer) };
    let trusts_removals = base.copy_of.is_some() && seems_an_unnamed_ancestor(from, base);
    let Some(objection) = objection(&own, &theirs, trusts_removals)? else { return Ok(()) };
    let remedy = if is_same_history { ", or first erase it there with gcis rm --all" } else { "" };
    Err(target.not_a_copy(format!("{remedy}. As it stands, {objection}")))
}

struct Sender<'a> {
    source: &'a Place,
    verifies: bool,
    /// The names in the target of what earlier attempts at the commit have sent.
    sent: BTreeMap<String, String>,
    bytes_sent: u64,
}

impl Sender<'_> {
    /// Sends what the target's state `base` lacks, and returns the name there of each file.
    fn send_all(
        &mut self,
        from: &Manifest,
        base: &Manifest,
        files: &mut Files<'_>,
        progress: Progress<'_>,
    ) -> Result<BTreeMap<String, String>> {
        let (target, mut names) = (files.place, BTreeMap::new());
        let lengths = target.storage.lengths(&target.data())?;
        // An unlisted file may be deleted at any moment.
        let listed: HashMap<&str, u64> =
            base.files().filter_map(|name| Some((name, *lengths.get(name)?))).collect();
        let origins: HashMap<&str, &str> =
            from.copied.iter().map(|(origin, own)| (own.as_str(), origin.as_str())).collect();
        let total = from.layers.iter().map(LayerRef::stored_bytes).fold(0, u64::saturating_add);
        for (layer, name) in from.files_by_layer() {
            let length = layer.length_of(name);
            // It was sent there, came from there, or kept its name in a plain copy of the folder.
            let sent = base.copied.get(name).map(String::as_str);
            let twins = [sent, origins.get(name).copied(), Some(name)];
            let is_whole = |twin: &&str| listed.get(twin) == Some(&length);
            let mut there = twins.into_iter().flatten().find(is_whole);
            // Compare a file that no copy sent: it may be the damaged one that is being restored.
            if let Some(twin) = there.filter(|_| self.verifies || there != sent) {
                let (own, key) = (self.source.checked_file(layer, name)?, target.data_key(twin));
                there = holds_same_bytes(&*target.storage, &key, &own, 0..length)?.then_some(twin);
            }
            let there = match there {
                Some(there) => there.to_owned(),
                None => self.send(layer, name, files)?,
            };
            progress(self.bytes_sent, total);
            names.insert(name.to_owned(), there);
        }
        Ok(names)
    }

    fn send(&mut self, layer: &LayerRef, name: &str, files: &mut Files<'_>) -> Result<String> {
        if let Some(there) = self.sent.get(name).filter(|there| files.is_still_valid(there)) {
            return Ok(there.clone());
        }
        let kind = name.rsplit('.').next().unwrap_or_default();
        let there = files.put(kind, Upload::File(&self.source.checked_file(layer, name)?))?;
        self.bytes_sent += layer.length_of(name);
        self.sent.insert(name.to_owned(), there.clone());
        Ok(there)
    }
}

impl Manifest {
    /// `names` has the name here of each of the original's files.
    fn become_copy_of(&mut self, original: &Self, names: BTreeMap<String, String>) {
        self.layers.clone_from(&original.layers);
        for LayerRef { index, archives, .. } in &mut self.layers {
            let of_archives =
                archives.iter_mut().flat_map(|ArchiveRef { name, search_index, .. }| {
                    search_index.iter_mut().map(|listed| &mut listed.name).chain([name])
                });
            of_archives.chain([index]).for_each(|name| *name = names[name].clone());
        }
        // Numbers that were given after a backup was made are not given again once it is restored.
        self.last_version = self.last_version.max(original.last_version);
        self.last_content = self.last_content.max(original.last_content);
        (self.copy_of, self.lineage) = (Some(original.origin()), Some(original.lineage()));
        (self.exists, self.format, self.copied) = (true, original.format, names);
        (self.is_indexed, self.imported) = (original.is_indexed, original.imported.clone());
    }
}

impl Place {
    /// A data file with every checksum checked, so that no damage is passed on.
    pub(in crate::store) fn checked_file(&self, layer: &LayerRef, name: &str) -> Result<File> {
        let checked = self.open_whole(layer, name).and_then(|(file, path)| {
            check_file(layer, name, file.try_clone().map_err(Error::Input)?, &path).map(|()| file)
        });
        let is_search_index = layer.search_indexes().any(|listed| listed.name == name);
        if is_search_index { checked.map_err(with_remedy) } else { checked }
    }
}
