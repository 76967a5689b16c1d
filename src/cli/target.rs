//! Where collections are, and telling an archive from a collection.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::streams::{is_standard, open_archive};
use crate::store::serving::default_cache_folder;
use crate::store::{Collection, Http, S3, Selector, Snapshot, Store, Version};
use crate::{Archive, Error, Options};

pub(super) const DEFAULT_STORE: &str = "./gcis-store";

/// None for a folder.
fn url_in(location: &Path) -> Option<&str> {
    location.to_str().filter(|location| location.contains("://"))
}

/// Opens a folder, an S3 prefix or an http(s) address. Only the last uses the tokens.
pub(super) fn open_store(
    location: &Path,
    (token, write_token): (Option<&str>, Option<&str>),
    cache: Option<&Path>,
    cache_bytes: u64,
) -> Result<Store> {
    let Some(url) = url_in(location) else {
        return Ok(Store::local(location));
    };
    let cache = cache.map_or_else(default_cache_folder, Path::to_owned);
    Ok(match Http::takes(url) {
        true => {
            let http = token.into_iter().fold(Http::new(url), Http::token);
            write_token
                .into_iter()
                .fold(http, Http::write_token)
                .cache(cache, cache_bytes)
                .open()?
        }
        false => S3::new(url).cache(cache, cache_bytes).open()?,
    })
}

#[derive(clap::Args)]
pub(super) struct StoreFlag {
    /// A folder, s3://BUCKET/PREFIX, or the http(s):// address of a server or a published store
    #[arg(long, value_name = "STORE", env = "GCIS_STORE", default_value = DEFAULT_STORE)]
    store: PathBuf,

    /// The folder for files downloaded from a remote store [default: ~/.cache/gcis]
    #[arg(long, value_name = "DIR", env = "GCIS_DISK_CACHE")]
    disk_cache: Option<PathBuf>,

    /// The most that this folder may hold
    #[arg(long, value_name = "SIZE", env = "GCIS_DISK_CACHE_SIZE", default_value = "10GiB")]
    disk_cache_size: bytesize::ByteSize,
}

pub(super) enum ArchiveOrCollection {
    Archive(Archive),
    Collection(Snapshot),
}

impl StoreFlag {
    pub fn location(&self) -> &Path {
        &self.store
    }

    /// The local folder that reading the store uses.
    pub fn folder(&self) -> PathBuf {
        match url_in(&self.store).is_some() {
            true => self.cache_folder(),
            false => self.store.clone(),
        }
    }

    pub fn cache_folder(&self) -> PathBuf {
        self.disk_cache.clone().unwrap_or_else(default_cache_folder)
    }

    pub fn open(&self) -> Result<Store> {
        self.open_at(&self.store)
    }

    pub fn open_at(&self, location: &Path) -> Result<Store> {
        let token = std::env::var("GCIS_READ_TOKEN").ok().filter(|token| !token.is_empty());
        // Send a write even without a token, so that the server's error says what is missing.
        let write_token = std::env::var("GCIS_WRITE_TOKEN").unwrap_or_default();
        open_store(
            location,
            (token.as_deref(), Some(&write_token)),
            self.disk_cache.as_deref(),
            self.disk_cache_size.as_u64(),
        )
    }

    /// Switches to an empty temporary cache, so that reads see what the remote store holds. The
    /// cache is deleted when the returned folder is dropped.
    pub fn bypass_cache(&mut self) -> Result<Option<tempfile::TempDir>> {
        if url_in(&self.store).is_none() {
            return Ok(None);
        }
        let parent = self.disk_cache.take().unwrap_or_else(default_cache_folder);
        let folder = std::fs::create_dir_all(&parent).and_then(|()| tempfile::tempdir_in(&parent));
        let folder = folder.with_context(|| format!("cannot write to the cache {parent:?}"))?;
        self.disk_cache = Some(folder.path().to_owned());
        Ok(Some(folder))
    }

    /// Opens `name` as an archive if it is a path or ends in `.gcis`, and otherwise as a
    /// collection. If there is no such thing, it tries the other kind.
    pub fn target(&self, name: &Path) -> Result<ArchiveOrCollection> {
        let as_archive = || open_archive(name).map(ArchiveOrCollection::Archive);
        let as_collection = || -> Result<ArchiveOrCollection> {
            Ok(ArchiveOrCollection::Collection(
                self.open()?.collection(&name.to_string_lossy())?.snapshot()?,
            ))
        };
        let looks_like_a_file = is_standard(name)
            || name.components().count() > 1
            || name.extension().is_some_and(|extension| extension == "gcis");
        match looks_like_a_file {
            true => as_archive().or_else(|error| match error.downcast_ref() {
                None | Some(Error::NotAnArchive { .. }) => as_collection().or(Err(error)),
                Some(_) => Err(error),
            }),
            false => as_collection().or_else(|error| match error.downcast_ref() {
                Some(Error::NoSuchCollection { .. } | Error::BadName { .. })
                    if name.exists() && !name.is_dir() =>
                {
                    as_archive()
                }
                _ => Err(error),
            }),
        }
    }
}

/// The first argument of every command on a collection.
#[derive(clap::Args)]
pub(super) struct CollectionArgument {
    /// The collection's name
    collection: String,

    #[command(flatten)]
    pub store: StoreFlag,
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
    /// A number, latest, @label or a date: 12, latest~3, @1a3e64c, 2024-03-01
    #[arg(long, value_name = "V", default_value = "latest")]
    pub version: Selector,
}

impl VersionFlag {
    pub fn of(&self, snapshot: &Snapshot) -> Result<Version> {
        Ok(snapshot.version(&self.version)?)
    }
}
