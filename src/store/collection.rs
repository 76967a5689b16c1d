//! The two handles that a program starts from: a [`Store`], and a [`Collection`] in it.
//!
//! Making one touches no file. A collection is read through a [`Snapshot`] and changed through a
//! [`Writer`].

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::layout::place::Place;
use super::read::last_seen::LastSeen;
use super::storage::Storage;
use super::storage::local::Local;
use super::storage::server::Server;
use super::{Snapshot, names};
use crate::{Error, Options, Profile, Result};

/// How long to go on losing to other writers.
const PATIENCE: Duration = Duration::from_secs(120);

/// Equal writers seldom lose to each other for so long, and so make no needless reservations.
const LONGEST_LOSING: Duration = Duration::from_secs(2);

/// A place that holds collections. Any number of threads and processes may use it at once.
#[derive(Clone)]
pub struct Store {
    pub(super) storage: Arc<dyn Storage>,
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
        // One that cannot be read is listed, so that its damage comes to light.
        Ok(self.survey("", usize::MAX)?.into_iter().map(|(name, _)| name).collect())
    }

    /// For a store that is read over HTTP: the status and the body of a GET of a route under its
    /// address, such as `v1/collections`. It is sent once, with the store's token.
    pub fn get_route(&self, route: &str) -> Result<(u16, Vec<u8>)> {
        self.storage.get_route(route)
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
        let place = Arc::new(Place::new(Arc::clone(&self.storage), name));
        Ok(Collection {
            place,
            options: self.options.clone(),
            patience: PATIENCE,
            reserves_turn_after: Some(LONGEST_LOSING),
            stop: Arc::default(),
            last_seen: LastSeen::none(),
        })
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Store").field(&self.storage.describe("")).finish()
    }
}

/// A linear history of versions, each of which maps paths to documents.
///
/// Clones share open files and their caches, so keep one rather than asking the store again.
#[derive(Clone)]
pub struct Collection {
    pub(super) place: Arc<Place>,
    pub(super) options: Options,
    pub(super) patience: Duration,
    /// For how long a commit loses to others before it asks them to wait for it. None if it never does.
    pub(super) reserves_turn_after: Option<Duration>,
    stop: Arc<AtomicBool>,
    last_seen: Arc<LastSeen>,
}

impl Collection {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.place.name
    }

    /// Sets the threads and the memory for compressing, in the place of the store's.
    #[must_use]
    pub fn with_options(self, options: Options) -> Self {
        Self { options: options.profile(Profile::Default), ..self }
    }

    /// Once `stop` is set, what is being written through this handle ends with
    /// [`Error::Interrupted`], at the next document or before its commit.
    #[must_use]
    pub fn interrupted_by(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    pub(crate) fn check_uninterrupted(&self) -> Result<()> {
        if self.stop.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// The collection as it is now. This never waits for a writer.
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.state()?.existing()
    }

    /// The same, but empty if the collection does not exist.
    pub(crate) fn state(&self) -> Result<Snapshot> {
        self.look_up(|snapshot| snapshot.make_whole().map(|()| snapshot.clone()))
    }

    /// The same, but sharing nothing with earlier reads. What those have cached or checked would
    /// hide damage that the disk has suffered since. Remote files are read from the disk cache anyway.
    pub(crate) fn state_from_files(&self) -> Result<Snapshot> {
        if self.place.storage.is_remote() {
            self.state()
        } else {
            Snapshot::load(&self.place, None)
        }
    }

    /// Asks one brief question of the present state. Of remote indexes only what that needs is
    /// fetched, and it is asked again if a commit replaces them meanwhile.
    pub(crate) fn look_up<T>(&self, question: impl Fn(&Snapshot) -> Result<T>) -> Result<T> {
        let mut snapshot = self.glance()?;
        loop {
            let answer = question(&snapshot);
            if !matches!(answer, Err(Error::ContentRemoved)) {
                return answer;
            }
            let earlier = std::mem::replace(&mut snapshot, self.glance()?);
            if earlier.manifest().commits == snapshot.manifest().commits {
                return answer;
            }
        }
    }

    fn glance(&self) -> Result<Snapshot> {
        let earlier = self.last_seen.lock().clone().map(|(_, snapshot)| snapshot);
        let snapshot = Snapshot::load(&self.place, earlier.as_ref())?;
        *self.last_seen.lock() = Some((Instant::now(), snapshot.clone()));
        Ok(snapshot)
    }

    /// The server that does its writes, once that has agreed to. None if they are done here.
    pub(crate) fn server(&self) -> Result<Option<&dyn Server>> {
        let server = self.place.storage.server();
        server.map_or(Ok(()), Server::check_access).map(|()| server)
    }

    pub(crate) fn check_writable(&self) -> Result<()> {
        let storage = &self.place.storage;
        if storage.is_published() {
            Err(Error::ReadOnly { store: storage.describe("") })
        } else {
            Ok(())
        }
    }

    /// The compressor's share of the memory. The rest is for the read cache, the versions of a
    /// commit, and the indexes that are merged.
    pub(super) fn compression_options(&self) -> Options {
        self.options.leaving_aside(4).with_bounded_grammars()
    }

    /// How much new text is laid out at once. It waits in a scratch file, and the plan takes
    /// samples of it into memory.
    pub(super) fn most_text_planned(&self) -> u64 {
        self.options.memory_limit().saturating_mul(8)
    }

    #[cfg(feature = "ingest")]
    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    /// A temporary file on the store's disk.
    #[cfg(feature = "ingest")]
    pub(crate) fn scratch(&self) -> Result<std::fs::File> {
        self.place.storage.scratch()
    }

    /// Where temporary files are, for a message.
    #[cfg(feature = "ingest")]
    pub(crate) fn scratch_folder(&self) -> PathBuf {
        self.place.storage.scratch_folder()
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
