//! Writes a collection for a static host.
//!
//! Data files come first, and the entry last, so a reader finds all that an entry names. Files that
//! only earlier entries name stay for a while, for readers in mid-read and for caches of those.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, Read, Seek, SeekFrom};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::entry::{
    COLLECTIONS, Collections, ENTRY, PUBLISHED_ROOT, Pieces, PublishedEntry, SMALLEST_PIECE,
    SPARE_ENTRY, Tally, is_an_entry, is_ours, line_of, list_of_collections,
};
use super::succession::replaceable_entry;
use crate::store::storage::{Storage, Upload, holds_same_bytes};
use crate::store::types::Progress;
use crate::store::{Collection, Snapshot, Store, names};
use crate::{Error, Result};

/// Attempts to publish while compactions replace the files. More only delay the error.
const RESTARTS: usize = 10;

/// How long replaced files stay by default. Longer serves slower readers, and takes more space.
const DEFAULT_KEEP: Duration = Duration::from_secs(3600);

/// The `Cache-Control` of the entry and the list of collections, which each publication replaces.
const ALWAYS_REVALIDATED: &str = "no-cache";

/// The `Cache-Control` of data files, which never change. A year is the usual maximum.
const CACHED_FOREVER: &str = "max-age=31536000, immutable";

/// The settings of [`Collection::publish_to`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Publishing {
    max_file_size: Option<u64>,
    keep: Option<Duration>,
    verifies: bool,
}

impl Publishing {
    /// Cuts longer files into pieces. Without this, the size of the last publication holds.
    pub fn max_file_size(self, bytes: u64) -> Self {
        Self { max_file_size: Some(bytes), ..self }
    }

    /// Sets for how long replaced files stay at most, even those that an earlier publication
    /// replaced. Without this, the ones that this one replaces stay for an hour.
    pub fn keep_replaced(self, keep: Duration) -> Self {
        Self { keep: Some(keep), ..self }
    }

    /// Reads the files that are published already, and writes again those that differ. Without
    /// this, only their lengths are checked.
    pub fn verify(self) -> Self {
        Self { verifies: true, ..self }
    }
}

impl Snapshot {
    /// A removal rewrites the indexes at once, so only archives can still hold any of it.
    pub(in crate::store) fn check_holds_nothing_removed(&self) -> Result<()> {
        match self.summary().unused_contents {
            0 => Ok(()),
            _ => Err(Error::HoldsRemoved { collection: self.place().name.clone() }),
        }
    }

    fn tally(&self, last_version: u64) -> Result<Tally> {
        let mut tally = Tally { last_version, ..Tally::default() };
        self.for_each_version(|version| {
            if version.number <= last_version {
                tally.versions += 1;
                tally.documents = tally.documents.wrapping_add(version.documents);
            }
        })?;
        for layer in self.layers() {
            let changes = layer.query(|index| index.attribute_changes(""))?.into_values().flatten();
            tally.attribute_changes +=
                changes.filter(|change| change.0 <= last_version).count() as u64;
        }
        Ok(tally)
    }

    /// Whether all that an earlier publication showed is still in this state.
    fn still_holds(&self, earlier: &PublishedEntry) -> Result<bool> {
        match earlier.tally {
            Some(tally) => Ok(tally == self.tally(tally.last_version)?),
            None => Ok(false),
        }
    }
}

impl Collection {
    /// Writes the collection into a folder or a bucket that any static host can then serve, and
    /// returns the bytes written. Run again, it writes only what is new.
    ///
    /// It is refused while the collection's files hold removed content, until
    /// [`compact`](Self::compact). It fails with [`Error::Diverged`] if readers would lose a
    /// version that this collection never removed, or get back something that was removed. One
    /// process at a time may publish to a target.
    pub fn publish_to(&self, target: &Store, settings: &Publishing) -> Result<u64> {
        self.publish_with(target, settings, &mut |_, _| {})
    }

    /// Deletes what was published under this collection's name, which need not exist any more.
    pub fn withdraw_from(&self, target: &Store) -> Result<()> {
        target.collection(self.name())?.check_writable()?;
        let (storage, folder) =
            (&*target.storage, format!("{PUBLISHED_ROOT}/{}", self.place.folder));
        let mut names = storage.list(&folder)?;
        names.retain(|name| is_an_entry(name) || is_ours(name));
        if names.is_empty() {
            return Err(target.collection(self.name())?.place.no_such_collection());
        }
        names.sort_by_key(|name| name != ENTRY);
        update_list(storage, self.name(), false)?;
        names.iter().try_for_each(|name| storage.delete(&format!("{folder}/{name}")))
    }

    pub(crate) fn publish_with(
        &self,
        target: &Store,
        settings: &Publishing,
        progress: Progress<'_>,
    ) -> Result<u64> {
        target.collection(self.name())?.check_writable()?;
        let (storage, folder) =
            (&*target.storage, format!("{PUBLISHED_ROOT}/{}", self.place.folder));
        for _ in 0..RESTARTS {
            match (Publisher { storage, folder: &folder, source: self.snapshot()? })
                .run(settings, progress)
            {
                Err(Error::ContentRemoved) => {}
                outcome => return outcome,
            }
        }
        Err(Error::Contended { collection: self.name().to_owned() })
    }
}

/// The files that a reader of this entry, or of those before it, may ask for.
fn files_shown_by(entry: &PublishedEntry) -> HashSet<String> {
    let mut names = HashSet::from_iter(entry.retired.keys().cloned());
    if let Ok(manifest) = entry.checked_manifest(ENTRY.as_ref()) {
        for (layer, name) in manifest.files_by_layer() {
            names.extend(Pieces::of(layer, name, entry.piece_bytes).all().map(|(name, _)| name));
        }
    }
    names
}

/// A collection whose folder has been deleted leaves the list too.
fn update_list(storage: &dyn Storage, name: &str, is_published: bool) -> Result<()> {
    let listed = storage
        .read(COLLECTIONS)?
        .and_then(|bytes| serde_json::from_slice::<Collections>(&bytes).ok());
    let (listed, folders) = (listed.unwrap_or_default().collections, storage.list(PUBLISHED_ROOT)?);
    let mut names = listed.clone();
    names.retain(|other| other != name && folders.contains(&names::folder_of(other)));
    names.extend(is_published.then(|| name.to_owned()));
    names.sort();
    // Always rewrite it in a bucket: an older release may have set no `Cache-Control`.
    if names == listed && !storage.is_remote() {
        return Ok(());
    }
    storage.publish(COLLECTIONS, Upload::Bytes(&list_of_collections(names)), ALWAYS_REVALIDATED)
}

struct Publisher<'a> {
    storage: &'a dyn Storage,
    folder: &'a str,
    source: Snapshot,
}

impl Publisher<'_> {
    fn key(&self, name: &str) -> String {
        format!("{}/{name}", self.folder)
    }

    fn write_entry(&self, entry: &PublishedEntry) -> Result<()> {
        let bytes = line_of(entry);
        let write =
            |name| self.storage.publish(&self.key(name), Upload::Bytes(&bytes), ALWAYS_REVALIDATED);
        [ENTRY, SPARE_ENTRY].into_iter().try_for_each(write)
    }

    fn run(&self, settings: &Publishing, progress: Progress<'_>) -> Result<u64> {
        self.source.check_holds_nothing_removed()?;
        let earlier = replaceable_entry(&self.source, self.storage, self.folder)?;
        let manifest = self.source.manifest();
        let mut entry = PublishedEntry {
            piece_bytes: settings.max_file_size.or(earlier.piece_bytes),
            tally: Some(self.source.tally(manifest.last_version)?),
            ..PublishedEntry::of(manifest)?
        };
        let limit = entry.piece_bytes.unwrap_or(u64::MAX);
        if limit < SMALLEST_PIECE.max(line_of(&entry).len() as u64) {
            let reason = "it is under 1 KiB, or too little for the list of the collection's files";
            return Err(names::refuse("file size", &limit.to_string(), reason));
        }
        self.storage.prepare(self.folder)?;
        let mut others = self.storage.lengths(self.folder)?;
        let written =
            self.send_files(entry.piece_bytes, settings.verifies, &mut others, progress)?;

        // Files that may hold removed content are deleted at once, even if someone is reading.
        let now = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs());
        let (may_stay, shown) = (self.source.still_holds(&earlier)?, files_shown_by(&earlier));
        // If the size limit was lowered, the host would reject the old, larger pieces.
        let fits = earlier.piece_bytes.unwrap_or(u64::MAX) <= limit;
        let deadline = now.saturating_add(settings.keep.unwrap_or(DEFAULT_KEEP).as_secs());
        let until = |name: &String| match earlier.retired.get(name) {
            // An interrupted publication may have left files of versions that no entry has counted.
            _ if !(may_stay && fits && shown.contains(name)) => 0,
            Some(&set_earlier) if settings.keep.is_none() || set_earlier < deadline => set_earlier,
            _ => deadline,
        };
        let retired =
            others.keys().filter(|name| is_ours(name)).map(|name| (name.clone(), until(name)));
        let (expired, kept): (BTreeMap<_, _>, _) = retired.partition(|(_, until)| *until <= now);
        entry.retired = kept;
        // The entry must fit the limit too. Files dropped from it go at the next publication.
        while line_of(&entry).len() as u64 > limit && entry.retired.pop_last().is_some() {}
        // After a removal, write the tally only once the old files are gone. Otherwise an
        // interruption would hide from the next publisher that they hold removed content.
        let delete = || expired.keys().try_for_each(|name| self.storage.delete(&self.key(name)));
        if !may_stay && !expired.is_empty() {
            let unsettled =
                PublishedEntry { piece_bytes: entry.piece_bytes, ..PublishedEntry::of(manifest)? };
            self.write_entry(&unsettled)?;
            delete()?;
        }
        self.write_entry(&entry)?;
        update_list(self.storage, &self.source.place().name, true)?;
        if may_stay {
            delete()?;
        }
        Ok(written)
    }

    /// Sends the pieces that are not `present` with the right length, or with `verifies` the right
    /// bytes. Takes all the pieces out of `present`.
    fn send_files(
        &self,
        piece_bytes: Option<u64>,
        verifies: bool,
        present: &mut HashMap<String, u64>,
        progress: Progress<'_>,
    ) -> Result<u64> {
        let (mut written, total) = (0, self.source.summary().stored_bytes);
        for (layer, name) in self.source.manifest().files_by_layer() {
            let pieces = Pieces::of(layer, name, piece_bytes);
            let mut doubtful = Vec::new();
            for (name, bytes) in pieces.all() {
                let has_length = present.remove(&name) == Some(bytes.end - bytes.start);
                if verifies || !has_length {
                    doubtful.push((self.key(&name), bytes, has_length));
                }
            }
            if doubtful.is_empty() {
                continue;
            }
            let mut file = self.source.place().checked_file(layer, name)?;
            for (key, bytes, has_length) in doubtful {
                if has_length && holds_same_bytes(self.storage, &key, &file, bytes.clone())? {
                    continue;
                }
                let (length, mut piece) = (bytes.end - bytes.start, None);
                if length < pieces.length {
                    let piece = piece.insert(self.storage.scratch()?);
                    file.seek(SeekFrom::Start(bytes.start)).map_err(Error::Input)?;
                    io::copy(&mut (&file).take(length), piece).map_err(Error::Output)?;
                }
                let content = Upload::File(piece.as_ref().unwrap_or(&file));
                self.storage.publish(&key, content, CACHED_FOREVER)?;
                written += length;
                progress(written, total);
            }
        }
        Ok(written)
    }
}
