//! Stores and collections, and finding a collection's present state.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::layer::Layer;
use super::local::Local;
use super::manifest::{self, Manifest};
use super::storage::Storage;
use super::{Snapshot, Writer, names};
use crate::{Error, Options, Profile, Result};

/// A place that holds collections. Any number of threads and processes may use it at once.
#[derive(Clone)]
pub struct Store {
    storage: Arc<dyn Storage>,
    options: Options,
}

impl Store {
    /// The store in a folder, which is created by the first write.
    pub fn local(folder: impl Into<PathBuf>) -> Self {
        Self::over(Local { root: folder.into(), watcher: None })
    }

    pub(super) fn over(storage: impl Storage + 'static) -> Self {
        Self { storage: Arc::new(storage), options: Options::new() }
    }

    /// Sets the threads and the memory for compressing. A store always uses the default profile.
    #[must_use]
    pub fn with_options(self, options: Options) -> Self {
        Self { options: options.profile(Profile::Default), ..self }
    }

    /// The names of the collections, sorted.
    pub fn collections(&self) -> Result<Vec<String>> {
        let mut names = self.names()?;
        // One that cannot be read is listed, so that its damage comes to light.
        let is_gone =
            |name: &str| self.collection(name)?.place.manifest().map(|manifest| !manifest.exists);
        names.retain(|name| !is_gone(name).unwrap_or(false));
        Ok(names)
    }

    /// Those of removed collections too.
    pub(crate) fn names(&self) -> Result<Vec<String>> {
        let folders = self.storage.list("")?;
        let mut names: Vec<_> =
            folders.iter().filter_map(|folder| names::collection_of(folder)).collect();
        names.sort();
        Ok(names)
    }

    /// A collection, which need not exist yet. Its name has up to 80 bytes, with no slash or
    /// control character.
    pub fn collection(&self, name: &str) -> Result<Collection> {
        names::check_collection(name)?;
        let (storage, folder) = (Arc::clone(&self.storage), names::folder_of(name));
        let place = Arc::new(Place { storage, name: name.to_owned(), folder });
        Ok(Collection { place, options: self.options.clone(), last_seen: Arc::default() })
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Store").field(&self.storage.describe("")).finish()
    }
}

/// Where one collection's files are.
pub(super) struct Place {
    pub storage: Arc<dyn Storage>,
    pub name: String,
    folder: String,
}

impl Place {
    pub fn manifests(&self) -> String {
        format!("{}/manifests", self.folder)
    }

    pub fn data(&self) -> String {
        format!("{}/data", self.folder)
    }

    pub fn manifest_key(&self, generation: u64) -> String {
        format!("{}/{}", self.manifests(), manifest::file_name(generation))
    }

    pub fn data_key(&self, name: &str) -> String {
        format!("{}/{name}", self.data())
    }

    pub fn missing(&self, key: &str) -> Error {
        Error::damaged(&self.storage.describe(key), "the file is missing")
    }

    pub fn generations(&self) -> Result<Vec<u64>> {
        let names = self.storage.list(&self.manifests())?;
        Ok(names.iter().filter_map(|name| manifest::generation_of(name)).collect())
    }

    /// 0 before the first commit.
    pub fn generation(&self) -> Result<u64> {
        Ok(self.generations()?.into_iter().max().unwrap_or(0))
    }

    /// Calls `load` on the newest generation. Where that finds a file missing, and gives its key,
    /// a newer commit must have removed it; if there is none, it is lost.
    fn newest<T>(&self, mut load: impl FnMut(u64) -> Result<Result<T, String>>) -> Result<T> {
        let mut generation = self.generation()?;
        loop {
            let key = match load(generation)? {
                Ok(loaded) => return Ok(loaded),
                Err(key) => key,
            };
            if std::mem::replace(&mut generation, self.generation()?) >= generation {
                return Err(self.missing(&key));
            }
        }
    }

    fn manifest_numbered(&self, generation: u64) -> Result<Result<Manifest, String>> {
        if generation == 0 {
            return Ok(Ok(Manifest::default()));
        }
        let key = self.manifest_key(generation);
        let decode =
            |bytes: Vec<u8>| Manifest::decode(&bytes, generation, &self.storage.describe(&key));
        Ok(self.storage.read(&key)?.map(decode).transpose()?.ok_or(key))
    }

    /// The manifest, unless it is a slow writer's re-creation of a number that was cleaned up.
    /// That can only be while a later one exists, which then says whose the number really is.
    fn genuine_manifest(
        &self,
        generation: u64,
        known: Option<&Manifest>,
    ) -> Result<Result<Manifest, String>> {
        let manifest = match self.manifest_numbered(generation)? {
            Ok(manifest)
                if generation > 0 && known.is_none_or(|known| !known.descends_from(&manifest)) =>
            {
                manifest
            }
            settled => return Ok(settled),
        };
        let is_genuine = match self.generation()? {
            newest if newest == generation => true,
            newest => {
                self.manifest_numbered(newest)?.is_ok_and(|later| later.descends_from(&manifest))
            }
        };
        Ok(is_genuine.then_some(manifest).ok_or_else(|| self.manifest_key(generation)))
    }

    pub fn manifest(&self) -> Result<Manifest> {
        self.newest(|generation| self.genuine_manifest(generation, None))
    }

    /// The present state, sharing with `earlier` the files that both have open.
    pub fn snapshot(self: &Arc<Self>, earlier: Option<&Snapshot>) -> Result<Snapshot> {
        let known = earlier.map_or(&[][..], |earlier| earlier.layers());
        self.newest(|generation| {
            let manifest =
                match self.genuine_manifest(generation, earlier.map(Snapshot::manifest))? {
                    Ok(manifest) => manifest,
                    Err(key) => return Ok(Err(key)),
                };
            // The number alone would not do: the collection may have been deleted and made anew.
            if let Some(same) =
                earlier.filter(|earlier| earlier.manifest().commits == manifest.commits)
            {
                return Ok(Ok(same.clone()));
            }
            let mut layers = Vec::new();
            for files in &manifest.layers {
                let known = known.iter().find(|layer| layer.files == *files).cloned();
                match known.map_or_else(|| Layer::open(self, files), |layer| Ok(Some(layer)))? {
                    Some(layer) => layers.push(layer),
                    None => return Ok(Err(self.data_key(&files.index))),
                }
            }
            Ok(Ok(Snapshot::new(Arc::clone(self), manifest, layers)))
        })
    }
}

/// A linear history of versions, each of which maps paths to documents.
///
/// Clones share open files and their caches, so keep one rather than asking the store again.
#[derive(Clone)]
pub struct Collection {
    pub(super) place: Arc<Place>,
    pub(super) options: Options,
    last_seen: Arc<Mutex<Option<Snapshot>>>,
}

impl Collection {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.place.name
    }

    /// The collection as it is now. This never waits for a writer.
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.state()?.existing()
    }

    /// The same, but empty if the collection does not exist.
    pub(crate) fn state(&self) -> Result<Snapshot> {
        let last_seen = || self.last_seen.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = last_seen().clone();
        let snapshot = self.place.snapshot(earlier.as_ref())?;
        *last_seen() = Some(snapshot.clone());
        Ok(snapshot)
    }

    /// Begins one commit, of one or more versions. The first creates the collection.
    pub fn writer(&self) -> Result<Writer> {
        Writer::new(self.clone())
    }

    /// The folder or the address of the store.
    #[cfg(feature = "ingest")]
    pub(crate) fn store_location(&self) -> PathBuf {
        self.place.storage.describe("")
    }
}

impl std::fmt::Debug for Collection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Collection").field(&self.place.name).finish()
    }
}
