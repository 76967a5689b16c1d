//! Where one collection's files are, and finding its present state among them.

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use super::layer::{Layer, check_file};
use super::manifest::{self, LayerRef, Manifest};
use crate::archive::DataFile;
use crate::store::storage::Storage;
use crate::store::{names, open_files};
use crate::{Error, Result};

#[derive(Clone)]
pub(in crate::store) struct Place {
    pub storage: Arc<dyn Storage>,
    pub name: String,
    pub folder: String,
}

impl Place {
    pub fn new(storage: Arc<dyn Storage>, name: &str) -> Self {
        Self { storage, name: name.to_owned(), folder: names::folder_of(name) }
    }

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

    /// Whether a remote data file has no local copy any more.
    pub fn is_evicted(&self, name: &str) -> bool {
        self.storage.is_remote() && !self.storage.is_cached(&self.data_key(name))
    }

    pub fn path_of(&self, name: &str) -> PathBuf {
        self.storage.describe(&self.data_key(name))
    }

    pub fn missing(&self, key: &str) -> Error {
        let path = self.storage.describe(key);
        match self.storage.is_published() {
            true => Error::MissingFromHost { path },
            false => Error::damaged(&path, "the file is missing"),
        }
    }

    /// The error for a data file that is not there: [`Error::ContentRemoved`] if a later commit
    /// has replaced it.
    fn gone(&self, name: &str) -> Error {
        match self.manifest() {
            Ok(manifest) if manifest.files().any(|listed| listed == name) => {
                self.missing(&self.data_key(name))
            }
            Ok(_) => Error::ContentRemoved,
            Err(error) => error,
        }
    }

    /// One of a layer's files, and its name for errors.
    pub fn open(&self, layer: &LayerRef, name: &str) -> Result<(DataFile, PathBuf)> {
        open_files::make_room();
        let key = self.data_key(name);
        let path = self.storage.describe(&key);
        let place = self.clone();
        let own_name = name.to_owned();
        let file = self.storage.open_sparse(
            &key,
            layer.length_of(name),
            &|file| check_file(layer, name, file, &path),
            Box::new(move || place.gone(&own_name)),
        )?;
        Ok((file.ok_or_else(|| self.gone(name))?, path))
    }

    /// Like [`Self::open`], but downloads all of a remote file first.
    pub fn open_whole(&self, layer: &LayerRef, name: &str) -> Result<(File, PathBuf)> {
        let key = self.data_key(name);
        let path = self.storage.describe(&key);
        let file = self
            .storage
            .open(&key, layer.length_of(name), &|file| check_file(layer, name, file, &path))?;
        Ok((file.ok_or_else(|| self.gone(name))?, path))
    }

    pub fn open_layer(&self, files: &LayerRef) -> Result<Arc<Layer>> {
        let (index, path) = self.open(files, &files.index)?;
        Layer::new(files, index, path).map(Arc::new)
    }

    /// Like [`Self::open_layer`], but downloads all of a remote index first.
    pub fn open_whole_layer(&self, files: &LayerRef) -> Result<Arc<Layer>> {
        let (index, path) = self.open_whole(files, &files.index)?;
        Layer::new(files, DataFile::Whole(index), path).map(Arc::new)
    }

    pub fn generations(&self) -> Result<Vec<u64>> {
        let names = self.storage.list(&self.manifests())?;
        Ok(names.iter().filter_map(|name| manifest::generation_of(name)).collect())
    }

    /// The newest generation, or 0 before the first commit.
    pub fn generation(&self) -> Result<u64> {
        Ok(self.generations()?.into_iter().max().unwrap_or(0))
    }

    /// Calls `load` on the newest generation. If `load` returns the key of a missing file, it is
    /// retried on a newer generation; if there is none, the file is lost.
    pub fn newest<T>(&self, mut load: impl FnMut(u64) -> Result<Result<T, String>>) -> Result<T> {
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

    /// Checks without a listing. Clean-up deletes manifests in ascending order, so if the next one
    /// is absent and this one is still there, no later one exists.
    pub fn is_newest(&self, known: &Manifest) -> Result<bool> {
        Ok(self.storage.read(&self.manifest_key(known.generation + 1))?.is_none()
            && self.manifest_numbered(known.generation)?.is_ok_and(|m| m.commits == known.commits))
    }

    /// In remote storage, an empty object that is written before the first manifest and stays.
    pub fn marker_key(&self) -> String {
        format!("{}/.begun", self.manifests())
    }

    /// Checks without a listing. The first release wrote no marker, so manifest 1 counts too.
    pub fn has_begun(&self) -> Result<bool> {
        Ok(self.storage.read(&self.marker_key())?.is_some()
            || self.storage.read(&self.manifest_key(1))?.is_some())
    }

    /// The inner error is the manifest's key, if that file is missing.
    pub fn manifest_numbered(&self, generation: u64) -> Result<Result<Manifest, String>> {
        if generation == 0 {
            return Ok(Ok(Manifest::default()));
        }
        let key = self.manifest_key(generation);
        let decode =
            |bytes: Vec<u8>| Manifest::decode(&bytes, generation, &self.storage.describe(&key));
        Ok(self.storage.read(&key)?.map(decode).transpose()?.ok_or(key))
    }

    /// Reads a manifest, but treats it as missing if a slow writer re-created its number after
    /// clean-up. A later manifest then exists, and its commit tokens show which one was real.
    pub fn genuine_manifest(
        &self,
        generation: u64,
        known: Option<&Manifest>,
    ) -> Result<Result<Manifest, String>> {
        let manifest = match self.manifest_numbered(generation)? {
            Ok(manifest)
                if generation > 0
                    && !self.storage.is_published()
                    && known.is_none_or(|known| !known.descends_from(&manifest)) =>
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

    pub fn no_such_collection(&self) -> Error {
        let is_misnamed =
            !self.storage.is_remote() && is_misnamed_folder(&*self.storage, &self.name);
        Error::NoSuchCollection {
            hint: is_misnamed.then(|| names::advice_on_folder(&self.name)),
            name: self.name.clone(),
            store: self.storage.describe(""),
            store_exists: self.storage.exists(),
        }
    }

    pub fn existing_manifest(&self) -> Result<Manifest> {
        Some(self.manifest()?)
            .filter(|manifest| manifest.exists)
            .ok_or_else(|| self.no_such_collection())
    }

    pub fn manifest(&self) -> Result<Manifest> {
        self.newest(|generation| self.genuine_manifest(generation, None))
    }
}

/// Whether a folder holds a collection under a name that gcis cannot have given it.
pub(in crate::store) fn is_misnamed_folder(storage: &dyn Storage, folder: &str) -> bool {
    names::collection_of(folder).is_none()
        && storage.list(&format!("{folder}/manifests")).is_ok_and(|names| !names.is_empty())
}
