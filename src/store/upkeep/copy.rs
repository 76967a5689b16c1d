//! Copies a collection to another store, sending only the files that are not there yet.

use std::collections::{BTreeMap, HashSet};

use super::compact::Progress;
use crate::store::Collection;
use crate::store::layout::layer::check_file;
use crate::store::layout::manifest::{ArchiveRef, LayerRef, Manifest};
use crate::store::layout::place::Place;
use crate::store::read::candidates::with_remedy;
use crate::store::storage::Upload;
use crate::{Error, Result};

/// How often a copy starts again because a compaction replaced the files that it was sending.
const RESTARTS: usize = 10;

impl Collection {
    /// Makes `target` the same as this collection, in one commit, and returns the bytes sent.
    /// Removals are copied too.
    ///
    /// The target must be new, or an earlier copy that has had no version of its own added, or
    /// the same history after [`remove_all`](Self::remove_all).
    pub fn copy_to(&self, target: &Collection) -> Result<u64> {
        self.copy_with(target, &mut |_, _| {})
    }

    pub(crate) fn copy_with(&self, target: &Collection, progress: Progress<'_>) -> Result<u64> {
        target.check_writable()?;
        for _ in 0..RESTARTS {
            match copy(&self.place, target, progress) {
                Err(Error::ContentRemoved) => {}
                outcome => return outcome,
            }
        }
        Err(Error::Contended { collection: self.name().to_owned() })
    }
}

fn may_replace(source: &Manifest, target: &Manifest) -> bool {
    let (identity, generation) = source.origin();
    target.last_version == 0
        || !target.exists && target.origin().0 == identity
        || target
            .copy_of
            .as_ref()
            .is_some_and(|copied| copied.0 == identity && copied.1 <= generation)
}

/// It opens no index, which from a remote store would be fetched again.
fn copy(source: &Place, target: &Collection, progress: Progress<'_>) -> Result<u64> {
    let from = &source.existing_manifest()?;
    let total = from.layers.iter().map(LayerRef::stored_bytes).fold(0, u64::saturating_add);
    // The names in the target of what earlier attempts have sent.
    let (mut sent, mut bytes) = (BTreeMap::<String, String>::new(), 0);
    let committed = target.commit(|base, next, files| {
        if !may_replace(from, next) {
            return Err(Error::NotACopy {
                name: target.name().to_owned(),
                store: target.place.storage.describe(""),
            });
        }
        let stored = HashSet::<String>::from_iter(target.place.storage.list(&target.place.data())?);
        let present: HashSet<&str> =
            base.manifest().files().filter(|&name| stored.contains(name)).collect();
        let mut names = BTreeMap::new();
        for layer in &from.layers {
            for name in layer.files() {
                let known = base
                    .manifest()
                    .copied
                    .get(name)
                    .filter(|there| present.contains(there.as_str()));
                let there =
                    match known.or(sent.get(name).filter(|there| files.is_still_valid(there))) {
                        Some(there) => there.clone(),
                        None => {
                            let file = source.checked_file(layer, name)?;
                            bytes += file.metadata().map_or(0, |metadata| metadata.len());
                            let there = files.put(
                                name.rsplit('.').next().unwrap_or_default(),
                                Upload::File(&file),
                            )?;
                            progress(bytes, total);
                            sent.insert(name.to_owned(), there.clone());
                            there
                        }
                    };
                names.insert(name.to_owned(), there);
            }
        }
        let rename = |layer: &LayerRef| {
            let mut layer = layer.clone();
            let own = layer
                .archives
                .iter_mut()
                .flat_map(|ArchiveRef { name, search_index, .. }| {
                    search_index.iter_mut().map(|listed| &mut listed.name).chain([name])
                })
                .chain([&mut layer.index]);
            own.for_each(|name| *name = names[name].clone());
            layer
        };
        (next.layers, next.copy_of) =
            (from.layers.iter().map(rename).collect(), Some(from.origin()));
        // Numbers that were given after a backup was made are not given again once it is restored.
        next.last_version = next.last_version.max(from.last_version);
        next.last_content = next.last_content.max(from.last_content);
        (next.exists, next.format, next.copied) = (true, from.format, names);
        next.is_indexed = from.is_indexed;
        Ok(Some(()))
    });
    committed.map(|_| bytes)
}

impl Place {
    /// A data file with every checksum checked, so that no damage is passed on.
    pub(in crate::store) fn checked_file(
        &self,
        layer: &LayerRef,
        name: &str,
    ) -> Result<std::fs::File> {
        let checked = self.open_whole(layer, name).and_then(|(file, path)| {
            check_file(layer, name, file.try_clone().map_err(Error::Input)?, &path).map(|()| file)
        });
        let is_search_index = layer.search_indexes().any(|listed| listed.name == name);
        if is_search_index { checked.map_err(with_remedy) } else { checked }
    }
}
