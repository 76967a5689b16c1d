//! The storage operations on a published store. A collection's entry stands in for the listing of
//! its manifests, and for the newest of them.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::api::Api;
use super::download::Downloaded;
use super::host::Host;
use crate::archive::DataFile;
use crate::store::layout::manifest::{self, Manifest};
use crate::store::published::entry::{
    COLLECTIONS, Collections, ENTRY, PUBLISHED_ROOT, Pieces, PublishedEntry,
};
use crate::store::random::random;
use crate::store::storage::remote::{Copies, DiskCache, Origin};
use crate::store::storage::server::Server;
use crate::store::storage::{Check, Created, Gone, Storage, Upload};
use crate::store::{FailureKind, names};
use crate::{Error, Result};

struct Shared {
    host: Host,
    api: Option<Api>,
    cache: DiskCache,
    copies: Copies<RemoteFile>,
    /// The newest entry seen for each collection, by its folder.
    entries: Mutex<HashMap<String, Arc<(PublishedEntry, Manifest)>>>,
    /// Whether a file was missing since an entry was last fetched, which suggests a stale entry.
    has_missed: AtomicBool,
    gives_only_whole_files: AtomicBool,
}

pub(super) struct PublishedFiles(Arc<Shared>);

/// The collection's folder and the file's name, of `FOLDER/data/NAME` or `FOLDER/manifests/NAME`.
fn parts_of(key: &str) -> (&str, &str) {
    let mut parts = key.splitn(3, '/');
    (parts.next().unwrap_or_default(), parts.nth(1).unwrap_or_default())
}

fn published_key(folder: &str, name: &str) -> String {
    format!("{PUBLISHED_ROOT}/{folder}/{name}")
}

impl Shared {
    fn entries(&self) -> MutexGuard<'_, HashMap<String, Arc<(PublishedEntry, Manifest)>>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn collection_folders(&self) -> Result<Vec<String>> {
        const REASON: &str = "there is no gcis store at this address: it takes a gcis server, or a folder from gcis publish";
        let listed: Option<Collections> = self.host.json(COLLECTIONS)?;
        let listed =
            listed.ok_or_else(|| self.host.refused("", io::ErrorKind::NotFound, REASON))?;
        Ok(listed.collections.iter().map(|name| names::folder_of(name)).collect())
    }

    /// Asks the host. None if it has no such collection.
    fn newest_generation(&self, folder: &str) -> Result<Option<u64>> {
        let key = published_key(folder, ENTRY);
        let ask = |is_doubtful: bool| {
            // A query gets past most caches that keep the entry.
            let query = if is_doubtful { format!("?fresh={:x}", random()) } else { String::new() };
            self.host.json::<PublishedEntry>(&(key.clone() + &query))
        };
        let entry = match ask(self.has_missed.swap(false, Relaxed))? {
            Some(entry) => entry,
            None if !self.collection_folders()?.iter().any(|listed| listed == folder) => {
                return Ok(None);
            }
            None => ask(true)?
                .ok_or_else(|| Error::MissingFromHost { path: self.host.describe(&key) })?,
        };
        let manifest = entry.checked_manifest(&self.host.describe(&key))?;
        let mut entries = self.entries();
        // Two HTTP caches may hold different entries. Never go back to an older one.
        match entries.get(folder).map(|known| &known.1) {
            Some(known)
                if known.generation > manifest.generation && known.descends_from(&manifest) =>
            {
                if known.lineage().state != manifest.lineage().state {
                    FailureKind::NotFollowed.report(&self.gone_back(folder, known, &manifest));
                }
                Ok(Some(known.generation))
            }
            _ => {
                let generation = manifest.generation;
                entries.insert(folder.to_owned(), Arc::new((entry, manifest)));
                Ok(Some(generation))
            }
        }
    }

    fn gone_back(&self, folder: &str, known: &Manifest, shown: &Manifest) -> Error {
        let loss = match (shown.last_version + 1, known.last_version) {
            (first, last) if first > last => "what was removed would come back".to_owned(),
            (first, last) if first == last => format!("version {last} would be lost"),
            (first, last) => format!("versions {first}-{last} would be lost"),
        };
        let name = names::collection_of(folder).unwrap_or_default();
        let loss = format!("{loss}, unless a cache is only giving a stale entry");
        Error::diverged_origin(&name, self.host.describe(""), loss)
    }

    /// Data files have random names and never change, so an address identifies its content.
    fn cache_key(&self, folder: &str, name: &str) -> String {
        self.host.address(&published_key(folder, name))
    }

    /// Gives `fetch` a file's pieces. If it finds one missing, it is tried again in case the
    /// collection has since been published in pieces of another size.
    fn with_pieces<T>(
        &self,
        folder: &str,
        name: &str,
        length: u64,
        fetch: impl Fn(&Pieces) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let known_size = || self.entries().get(folder).and_then(|known| known.0.piece_bytes);
        let fetch_in = |piece_bytes| fetch(&Pieces { name: name.to_owned(), length, piece_bytes });
        let tried = known_size();
        if let Some(fetched) = fetch_in(tried)? {
            return Ok(Some(fetched));
        }
        self.newest_generation(folder)?;
        if known_size() == tried { Ok(None) } else { fetch_in(known_size()) }
    }

    fn download(
        &self,
        folder: &str,
        (name, place): &(String, Range<u64>),
        wanted: Range<u64>,
        sink: &mut dyn io::Write,
    ) -> Result<Downloaded> {
        let file = (&*published_key(folder, name), place.end - place.start);
        let within = wanted.start - place.start..wanted.end - place.start;
        let downloaded =
            self.host.download(file, within, sink, &|error| self.cache.failed(error))?;
        self.has_missed.fetch_or(downloaded == Downloaded::Missing, Relaxed);
        Ok(downloaded)
    }

    /// False if it is not there.
    fn download_whole(
        &self,
        folder: &str,
        piece: &(String, Range<u64>),
        file: &mut File,
    ) -> Result<bool> {
        Ok(self.download(folder, piece, piece.1.clone(), file)? == Downloaded::Yes)
    }
}

/// One data file, as its sparse copy sees it.
struct RemoteFile {
    shared: Arc<Shared>,
    folder: String,
    name: String,
    length: u64,
    gone: Gone,
    /// The last piece fetched whole. It stays open, in case the cache is too small for it.
    whole_piece: Mutex<Option<(String, Arc<File>)>>,
}

impl RemoteFile {
    fn whole_piece(&self) -> MutexGuard<'_, Option<(String, Arc<File>)>> {
        self.whole_piece.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// False if it is not there.
    fn append(
        &self,
        piece: &(String, Range<u64>),
        wanted: Range<u64>,
        bytes: &mut Vec<u8>,
    ) -> Result<bool> {
        let (Self { shared, folder, .. }, (name, place)) = (self, piece);
        let cache_key = shared.cache_key(folder, name);
        if !shared.gives_only_whole_files.load(Relaxed) && !shared.cache.holds_whole(&cache_key) {
            match shared.download(folder, piece, wanted.clone(), bytes)? {
                Downloaded::OnlyWhole => shared.gives_only_whole_files.store(true, Relaxed),
                downloaded => return Ok(downloaded == Downloaded::Yes),
            }
        }
        let open =
            self.whole_piece().clone().filter(|(open, _)| open == name).map(|(_, file)| file);
        // Its blocks are checked as they are read.
        let check = |file: File| match file
            .metadata()
            .is_ok_and(|found| found.len() == place.end - place.start)
        {
            true => Ok(()),
            false => Err(shared.cache.failed(io::ErrorKind::UnexpectedEof.into())),
        };
        let fetch = || {
            shared.cache.open(&cache_key, &check, |mut file| {
                shared.download_whole(folder, piece, &mut file)
            })
        };
        let Some(file) =
            open.map_or_else(|| fetch().map(|file| file.map(Arc::new)), |open| Ok(Some(open)))?
        else {
            return Ok(false);
        };
        *self.whole_piece() = Some((name.clone(), Arc::clone(&file)));
        let before = bytes.len();
        bytes.resize(before + (wanted.end - wanted.start) as usize, 0);
        let read = file.read_exact_at(&mut bytes[before..], wanted.start - place.start);
        read.map(|()| true).map_err(|error| shared.cache.failed(error))
    }
}

impl Origin for RemoteFile {
    fn download(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let fetch = |pieces: &Pieces| {
            let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
            for piece in pieces.covering(range.clone()) {
                let wanted = range.start.max(piece.1.start)..range.end.min(piece.1.end);
                if !self.append(&piece, wanted, &mut bytes)? {
                    return Ok(None);
                }
            }
            Ok(Some(bytes))
        };
        self.shared.with_pieces(&self.folder, &self.name, self.length, fetch)?.ok_or_else(|| {
            self.discard();
            (self.gone)()
        })
    }

    fn place(&self) -> (&DiskCache, String) {
        (&self.shared.cache, self.shared.cache_key(&self.folder, &self.name))
    }

    fn discard(&self) {
        let whole_piece = self.whole_piece().take().map(|(name, _)| name);
        for name in whole_piece.iter().chain([&self.name]) {
            self.shared.cache.forget(&self.shared.cache_key(&self.folder, name));
        }
    }
}

impl PublishedFiles {
    pub fn new(host: Host, api: Option<Api>, cache: DiskCache) -> Self {
        Self(Arc::new(Shared {
            host,
            api,
            cache,
            copies: Copies::new(),
            entries: Mutex::default(),
            has_missed: AtomicBool::new(false),
            gives_only_whole_files: AtomicBool::new(false),
        }))
    }

    fn read_only<T>(&self) -> Result<T> {
        Err(Error::ReadOnly { store: self.describe("") })
    }
}

impl Storage for PublishedFiles {
    fn describe(&self, key: &str) -> PathBuf {
        self.0.host.describe(&match parts_of(key) {
            ("", _) => String::new(),
            (folder, name) if manifest::deadline_of(name).is_some() => published_key(folder, name),
            (folder, _) => published_key(folder, ENTRY),
        })
    }

    fn list(&self, folder: &str) -> Result<Vec<String>> {
        match folder.strip_suffix("/manifests") {
            Some(folder) => {
                Ok(Vec::from_iter(self.0.newest_generation(folder)?.map(manifest::file_name)))
            }
            None if folder.is_empty() => self.0.collection_folders(),
            // Only a writer lists the data.
            None => self.read_only(),
        }
    }

    fn lengths(&self, _: &str) -> Result<HashMap<String, u64>> {
        self.read_only()
    }

    fn open_uncached(&self, _: &str) -> Result<Option<File>> {
        self.read_only()
    }

    fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        let (folder, name) = parts_of(key);
        let known = self.0.entries().get(folder).cloned();
        let known = known.filter(|known| manifest::generation_of(name) == Some(known.0.generation));
        Ok(known.map(|known| known.0.manifest.clone().into_bytes()))
    }

    fn open(&self, key: &str, length: u64, check: Check<'_>) -> Result<Option<File>> {
        let (folder, name) = parts_of(key);
        self.0.with_pieces(folder, name, length, |pieces| {
            self.0.cache.open(&self.0.cache_key(folder, name), check, |mut file| {
                for piece in pieces.all() {
                    if !self.0.download_whole(folder, &piece, &mut file)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            })
        })
    }

    fn open_sparse(
        &self,
        key: &str,
        length: u64,
        check: Check<'_>,
        gone: Gone,
    ) -> Result<Option<DataFile>> {
        let ((folder, name), shared) = (parts_of(key), Arc::clone(&self.0));
        let file = RemoteFile {
            name: name.to_owned(),
            length,
            shared,
            folder: folder.to_owned(),
            gone,
            whole_piece: Mutex::default(),
        };
        match self.0.copies.open(&self.0.cache, &self.0.cache_key(folder, name), length, file)? {
            None => Ok(self.open(key, length, check)?.map(DataFile::Whole)),
            sparse => Ok(sparse),
        }
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn is_published(&self) -> bool {
        true
    }

    fn server(&self) -> Option<&dyn Server> {
        self.0.api.as_ref().map(|api| api as _)
    }

    fn get_route(&self, route: &str) -> Result<(u16, Vec<u8>)> {
        self.0.host.get_once(route)
    }

    fn is_cached(&self, key: &str) -> bool {
        let (folder, name) = parts_of(key);
        self.0.cache.holds(&self.0.cache_key(folder, name))
    }

    fn prepare(&self, _: &str) -> Result<()> {
        self.read_only()
    }

    fn put(&self, _: &str, _: Upload<'_>) -> Result<()> {
        self.read_only()
    }

    fn replace(&self, _: &str, _: Upload<'_>) -> Result<()> {
        self.read_only()
    }

    fn create(&self, _: &str, _: &[u8], _: &str) -> Result<Created> {
        self.read_only()
    }

    fn delete(&self, _: &str) -> Result<()> {
        self.read_only()
    }

    fn scratch(&self) -> Result<File> {
        self.read_only()
    }
}
