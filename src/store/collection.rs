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
use crate::mapped::{PageLimit, Spill};
use crate::{Error, Options, Profile, Result};

/// How long a commit retries after conflicts. Longer fails less often, but blocks its caller.
const COMMIT_TIMEOUT: Duration = Duration::from_secs(120);

/// Time lost to conflicts before a commit reserves a turn. Less makes needless reservations between
/// equally fast writers; more delays a slow one.
const RESERVE_TURN_AFTER: Duration = Duration::from_secs(2);
/// Attempts at work whose files get replaced. More outlast more compactions, but fail later.
const MAX_ATTEMPTS: usize = 10;

/// A list goes to a temporary file once it takes this part of the memory limit. A commit has a few
/// dozen lists. A larger divisor leaves more memory for compressing, but causes more page faults.
const LIST_MEMORY_DIVISOR: u64 = 256;
/// A list of fewer bytes is not worth a file.
const LEAST_SPILLED_BYTES: u64 = 128 << 10;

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
        // Unreadable collections are listed too, so that their damage is noticed.
        Ok(self.survey("", usize::MAX)?.into_iter().map(|(name, _)| name).collect())
    }

    /// For a store that is read over HTTP: the status and the body of a GET of a route under its
    /// address, such as `v1/collections`. It is sent once, with the store's token.
    pub fn get_route(&self, route: &str) -> Result<(u16, Vec<u8>)> {
        self.storage.get_route(route)
    }

    /// The sorted names of all collections, including removed ones.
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
            patience: COMMIT_TIMEOUT,
            reserves_turn_after: Some(RESERVE_TURN_AFTER),
            stop: Arc::default(),
            last_seen: LastSeen::none(),
        })
    }
}

crate::debug::brief_debug!(Store, |it| location: it.storage.describe(""));

/// A linear history of versions, each of which maps paths to documents.
///
/// Clones share open files and their caches, so keep one rather than asking the store again.
#[derive(Clone)]
pub struct Collection {
    pub(super) place: Arc<Place>,
    pub(super) options: Options,
    pub(super) patience: Duration,
    /// Time lost to conflicts before a commit asks other writers to wait. None means never.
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

    /// Like [`Self::snapshot`], but empty if the collection does not exist.
    pub(crate) fn state(&self) -> Result<Snapshot> {
        self.look_up(|snapshot| snapshot.make_whole().map(|()| snapshot.clone()))
    }

    /// Like [`Self::state`], but reopens the files, since cached data would hide recent disk
    /// damage. Remote files come from the disk cache either way, so they are not reopened.
    pub(crate) fn state_from_files(&self) -> Result<Snapshot> {
        if self.place.storage.is_remote() {
            self.state()
        } else {
            Snapshot::load(&self.place, None)
        }
    }

    /// Runs a short query on the current state, fetching only the parts of remote indexes that it
    /// reads. The query is repeated if a commit replaces those indexes meanwhile.
    pub(crate) fn look_up<T>(&self, question: impl Fn(&Snapshot) -> Result<T>) -> Result<T> {
        let mut snapshot = self.load_snapshot()?;
        loop {
            let answer = question(&snapshot);
            if !matches!(answer, Err(Error::ContentRemoved)) {
                return answer;
            }
            let earlier = std::mem::replace(&mut snapshot, self.load_snapshot()?);
            if earlier.manifest().commits == snapshot.manifest().commits {
                return answer;
            }
        }
    }

    fn load_snapshot(&self) -> Result<Snapshot> {
        let earlier = self.last_seen.lock().clone().map(|(_, snapshot)| snapshot);
        let snapshot = Snapshot::load(&self.place, earlier.as_ref())?;
        *self.last_seen.lock() = Some((Instant::now(), snapshot.clone()));
        Ok(snapshot)
    }

    /// Repeats `work` while it fails because a compaction has replaced files that it reads.
    pub(super) fn retry_if_files_replaced<T>(
        &self,
        mut work: impl FnMut() -> Result<T>,
    ) -> Result<T> {
        for _ in 0..MAX_ATTEMPTS {
            match work() {
                Err(Error::ContentRemoved) => {}
                outcome => return outcome,
            }
        }
        Err(Error::Contended { collection: self.name().to_owned() })
    }

    /// The server that writes for this collection, after an access check. None for direct writes.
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

    /// Where the lists of a commit or a merge are kept.
    pub(crate) fn spill(&self) -> Spill {
        let least = (self.options.memory_limit() / LIST_MEMORY_DIVISOR).max(LEAST_SPILLED_BYTES);
        let storage = Arc::clone(&self.place.storage);
        Spill::new(least as usize, move || storage.scratch().ok())
    }

    /// Keeps mapped files within the memory limit, for as long as the result lives.
    pub(crate) fn limit_pages(&self) -> PageLimit {
        PageLimit::new(self.options.memory_limit())
    }

    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    pub(crate) fn scratch(&self) -> Result<std::fs::File> {
        self.place.storage.scratch()
    }

    pub(crate) fn scratch_folder(&self) -> PathBuf {
        self.place.storage.scratch_folder()
    }

    pub(crate) fn store_location(&self) -> PathBuf {
        self.place.storage.describe("")
    }
}

crate::debug::brief_debug!(Collection, |it| name: it.place.name);
