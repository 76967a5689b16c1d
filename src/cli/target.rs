//! Where collections are, and telling an archive from a collection.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::streams::{is_standard, open_archive};
use crate::store::{Collection, Selector, Snapshot, Store, Version};
use crate::{Archive, Error, Options};

pub(super) const DEFAULT_STORE: &str = "./gcis-store";

pub(super) fn open_store(location: &Path) -> Result<Store> {
    if location.to_string_lossy().contains("://") {
        bail!("the store {location:?} is not a folder");
    }
    Ok(Store::local(location))
}

#[derive(clap::Args)]
pub(super) struct StoreFlag {
    /// The store's folder
    #[arg(long, value_name = "DIR", env = "GCIS_STORE", default_value = DEFAULT_STORE)]
    store: PathBuf,
}

pub(super) enum Target {
    Archive(Archive),
    Collection(Snapshot),
}

impl StoreFlag {
    pub fn open(&self) -> Result<Store> {
        open_store(&self.store)
    }

    /// An archive, if `name` is one; or else a collection.
    pub fn target(&self, name: &Path) -> Result<Target> {
        let as_collection = || Ok(self.open()?.collection(&name.to_string_lossy())?.snapshot()?);
        let looks_like_a_file = is_standard(name)
            || name.exists() && !name.is_dir()
            || name.components().count() > 1
            || name.extension().is_some_and(|extension| extension == "gcis");
        if !looks_like_a_file {
            return as_collection().map(Target::Collection);
        }
        open_archive(name).map(Target::Archive).or_else(|error| match error.downcast_ref() {
            None | Some(Error::NotAnArchive { .. }) => {
                as_collection().map(Target::Collection).or(Err(error))
            }
            Some(_) => Err(error),
        })
    }
}

/// The first argument of every command on a collection.
#[derive(clap::Args)]
pub(super) struct CollectionArgument {
    /// The collection's name
    collection: String,

    #[command(flatten)]
    store: StoreFlag,
}

impl CollectionArgument {
    pub fn open(&self, options: Options) -> Result<Collection> {
        Ok(self.store.open()?.with_options(options).collection(&self.collection)?)
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        Ok(self.open(Options::new())?.snapshot()?)
    }
}

#[derive(clap::Args)]
pub(super) struct VersionFlag {
    /// A number, latest or @label
    #[arg(long, value_name = "V", default_value = "latest")]
    version: Selector,
}

impl VersionFlag {
    pub fn of(&self, snapshot: &Snapshot) -> Result<Version> {
        Ok(snapshot.version(&self.version)?)
    }
}
