//! The one way a collection changes: write new files, then create the next manifest if absent.
//! `docs/store-format.md` says why this is safe without locks or clocks.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use super::staged_index::StagedIndex;
use super::staging::StagedArchive;
use super::turns::Turns;
use crate::format::Format;
use crate::store::layout::index::{Index, Rows};
use crate::store::layout::manifest::{
    ArchiveRef, LayerRef, Manifest, REMEMBERED_COMMITS, SearchIndexRef, Totals, deadline_of,
};
use crate::store::layout::place::Place;
use crate::store::random::{jittered, random};
use crate::store::storage::{Created, Upload};
use crate::store::{Collection, FailureKind, Snapshot};
use crate::{Error, Options, Result};

/// How many commits by others a new file survives before it expires; this grows on retries. More
/// means fewer repeated uploads, but a crashed writer's files stay longer.
const FIRST_SLACK: u64 = 8;

/// Puts the files that the next manifest will refer to.
pub(in crate::store) struct Files<'a> {
    pub place: &'a Place,
    fence: u64,
    slack: u64,
    written: HashSet<String>,
    /// How to index new archives, if the collection is indexed.
    indexing: Option<Options>,
}

impl Files<'_> {
    fn new_name(&mut self, kind: &str, slack: u64) -> String {
        let name = format!("{}-{:016x}.{kind}", self.fence + slack, random());
        self.written.insert(name.clone());
        name
    }

    /// A name with a distant deadline, for a large batch of files that takes long to put.
    pub fn lasting_name(&mut self, kind: &str) -> String {
        const LEAST_SLACK: u64 = 4096;
        self.new_name(kind, self.slack.max(LEAST_SLACK))
    }

    /// Whether this very commit named the file, and it is still within its deadline.
    pub fn has_written_in_time(&mut self, name: &str) -> bool {
        self.written.contains(name) && self.is_still_valid(name)
    }

    pub fn is_indexed(&self) -> bool {
        self.indexing.is_some()
    }

    /// Whether a file that an earlier attempt put is still within its deadline. If not, new ones
    /// are given longer.
    pub fn is_still_valid(&mut self, name: &str) -> bool {
        let is_valid = deadline_of(name) > Some(self.fence);
        self.slack = (self.slack * if is_valid { 1 } else { 4 }).min(1 << 20);
        is_valid
    }

    pub fn put(&mut self, kind: &str, content: Upload<'_>) -> Result<String> {
        let name = self.new_name(kind, self.slack);
        self.place.storage.put(&self.place.data_key(&name), content).map(|()| name)
    }

    /// Puts the archive, unless an earlier attempt did and that file is still within its deadline.
    pub fn archive(&mut self, staged: &mut StagedArchive) -> Result<ArchiveRef> {
        let stored_bytes = staged.stored_bytes()?;
        self.indexing.iter().for_each(|options| staged.add_search_index(stored_bytes, options));
        let name = match staged.name.take() {
            Some(name) if self.is_still_valid(&name) => name,
            _ => self.put("gcis", Upload::File(&staged.file))?,
        };
        staged.name = Some(name.clone());
        let search_index = staged.search_index.as_mut().filter(|_| self.indexing.is_some());
        let search_index = search_index.map(|index| self.search_index(index)).transpose()?;
        let directory_body = if staged.format.has_manifest_figures() {
            Some(staged.open()?.directory_length())
        } else {
            None
        };
        Ok(ArchiveRef {
            name,
            stored_bytes,
            text_bytes: staged.text_bytes,
            documents: staged.documents,
            format: staged.format,
            directory_body,
            is_settled: false,
            is_by_path: false,
            is_best: false,
            counts_as_full: false,
            search_index,
        })
    }

    pub fn search_index(&mut self, staged: &mut StagedIndex) -> Result<SearchIndexRef> {
        let name = match staged.name.take() {
            Some(name) if self.is_still_valid(&name) => name,
            _ => self.put("index", Upload::Bytes(&staged.bytes))?,
        };
        Ok(SearchIndexRef { name: staged.name.insert(name).clone(), body: staged.body })
    }

    /// Puts an index, unless `earlier` is that of an earlier attempt and still within its deadline.
    pub fn layer(
        &mut self,
        rows: &Rows,
        format: Format,
        archives: Vec<ArchiveRef>,
        earlier: Option<LayerRef>,
    ) -> Result<LayerRef> {
        if let Some(earlier) = earlier.filter(|earlier| self.is_still_valid(&earlier.index)) {
            return Ok(LayerRef { archives, ..earlier });
        }
        let data = self.place.storage.describe(&self.place.data());
        let (bytes, index_body) =
            Index::encode(rows, format).map_err(|fault| Error::damaged(&data, fault))?;
        Ok(LayerRef {
            index: self.put("index", Upload::Bytes(&bytes))?,
            format,
            index_body,
            archives,
            totals: format.has_manifest_figures().then(|| Totals {
                versions: rows.versions.len() as u64,
                latest: rows.versions.last().map_or(0, |version| version.number),
                bytes: rows
                    .versions
                    .iter()
                    .map(|version| version.bytes)
                    .fold(0, u64::saturating_add),
            }),
        })
    }
}

/// An archive that a commit is to list: one from this machine, or one that a worker has built.
pub(in crate::store) trait NewArchive {
    fn documents(&self) -> u64;

    fn stored_bytes(&self) -> Result<u64>;

    /// The numbers in `state` of the contents that it borrows. It may be rewritten to fit `state`.
    fn loans_in(&mut self, collection: &Collection, state: &Snapshot) -> Result<Vec<u64>>;

    fn put_all(archives: Vec<&mut Self>, files: &mut Files<'_>) -> Result<Vec<ArchiveRef>>;
}

/// As much of the present state as a plan needs.
pub(super) trait Base: Sized {
    fn newest(collection: &Collection) -> Result<Self>;

    fn manifest(&self) -> &Manifest;
}

impl Base for Snapshot {
    fn newest(collection: &Collection) -> Result<Self> {
        collection.state()
    }

    fn manifest(&self) -> &Manifest {
        self.manifest()
    }
}

impl Base for Manifest {
    fn newest(collection: &Collection) -> Result<Self> {
        collection.place.manifest()
    }

    fn manifest(&self) -> &Manifest {
        self
    }
}

pub(in crate::store) struct Committed<T> {
    pub value: T,
    /// Whether the files that it made useless are gone. If not, a later commit removes them.
    pub cleaned: Result<()>,
}

impl Collection {
    /// Commits what `plan` makes of the present state, planning again whenever another writer is
    /// first. The plan edits the next manifest, or returns none to leave things as they are.
    pub(in crate::store) fn commit<T>(
        &self,
        plan: impl FnMut(&Snapshot, &mut Manifest, &mut Files<'_>) -> Result<Option<T>>,
    ) -> Result<Option<Committed<T>>> {
        self.commit_in_turn(Turns::default(), plan)
    }

    /// Like [`Self::commit`], for a plan that reads no index, and so works even if one is damaged.
    pub(in crate::store) fn commit_to_manifest<T>(
        &self,
        plan: impl FnMut(&Manifest, &mut Manifest, &mut Files<'_>) -> Result<Option<T>>,
    ) -> Result<Option<Committed<T>>> {
        self.commit_in_turn(Turns::default(), plan)
    }

    pub(super) fn commit_in_turn<B: Base, T>(
        &self,
        mut turns: Turns,
        mut plan: impl FnMut(&B, &mut Manifest, &mut Files<'_>) -> Result<Option<T>>,
    ) -> Result<Option<Committed<T>>> {
        self.check_writable()?;
        let mut files = Files {
            place: &self.place,
            fence: 0,
            slack: FIRST_SLACK,
            written: HashSet::new(),
            indexing: None,
        };
        let outcome = self.attempt_until_done(&mut files, &mut turns, &mut plan);
        if matches!(outcome, Ok(None) | Err(_))
            && !matches!(outcome, Err(Error::Unconfirmed { .. }))
        {
            // What cannot be deleted now expires.
            let keys = files.written.iter().map(|name| self.place.data_key(name));
            self.place.storage.delete_all(&Vec::from_iter(keys)).ok();
            turns.give_back(self);
        }
        outcome
    }

    fn attempt_until_done<B: Base, T>(
        &self,
        files: &mut Files<'_>,
        turns: &mut Turns,
        plan: &mut impl FnMut(&B, &mut Manifest, &mut Files<'_>) -> Result<Option<T>>,
    ) -> Result<Option<Committed<T>>> {
        let place = &*self.place;
        let mut give_up = None;
        let mut pause = Duration::from_millis(1);
        loop {
            self.check_uninterrupted()?;
            let (began, base) = (Instant::now(), B::newest(self)?);
            if turns.wait_if_reserved(self, base.manifest())? {
                continue;
            }
            let lineage = Some(base.manifest().lineage());
            let mut next = Manifest { reserved_ms: None, lineage, ..base.manifest().clone() };
            // A backup tool may have dropped the empty folder of a removed collection.
            if next.layers.is_empty() {
                [place.manifests(), place.data()]
                    .iter()
                    .try_for_each(|f| place.storage.prepare(f))?;
            }
            files.fence = next.fence;
            files.indexing = next.is_indexed.then(|| self.compression_options());
            (next.generation, next.fence) = (next.generation + 1, next.fence + 1);
            next.commits.insert(0, format!("{:016x}", random()));
            next.commits.truncate(REMEMBERED_COMMITS);
            let Some(value) = plan(&base, &mut next, files)? else { return Ok(None) };
            if place.publish(&next, &files.new_name("tmp", 1))? {
                let replaced =
                    base.manifest().files().chain(files.written.iter().map(String::as_str));
                let cleaned = place.clean_up(&next, replaced.collect());
                let cleaned = cleaned.inspect_err(|error| FailureKind::CleanUp.report(error));
                return Ok(Some(Committed { value, cleaned }));
            }
            if Instant::now() > *give_up.get_or_insert_with(|| Instant::now() + self.patience) {
                return Err(Error::Contended { collection: place.name.clone() });
            }
            turns.note_loss(self, began.elapsed())?;
            std::thread::sleep(jittered(pause));
            pause = (2 * pause).min(Duration::from_millis(50));
        }
    }
}

impl Place {
    /// Whether `next` became part of the history.
    fn publish(&self, next: &Manifest, spare: &str) -> Result<bool> {
        if self.generation()? >= next.generation {
            return Ok(false);
        }
        if next.generation == 1 && self.storage.is_remote() {
            self.storage.put(&self.marker_key(), Upload::Bytes(b""))?;
        }
        let unconfirmed = |cause: Option<Error>| Error::Unconfirmed {
            collection: self.name.clone(),
            source: cause.map(Box::new),
        };
        let key = self.manifest_key(next.generation);
        let is_ours = match self.storage.create(
            &key,
            &next.encode(&self.storage.describe(&key))?,
            &self.data_key(spare),
        )? {
            Created::Yes => true,
            Created::No => return Ok(false),
            Created::BySomebody => false,
            Created::Unconfirmed(cause) => return Err(unconfirmed(Some(cause))),
        };
        if is_ours
            && self.generation().map_err(|cause| unconfirmed(Some(cause)))? == next.generation
        {
            return Ok(true);
        }
        // Either others have built on our commit, or this generation was used and cleaned up
        // before.
        let newest = self.manifest().map_err(|cause| unconfirmed(Some(cause)))?;
        match newest.generation.checked_sub(next.generation) {
            Some(age) if age < newest.commits.len() as u64 => Ok(newest.descends_from(next)),
            _ => Err(unconfirmed(None)),
        }
    }

    /// Deletes what neither `manifest` nor any later one can refer to.
    fn clean_up(&self, manifest: &Manifest, replaced: HashSet<&str>) -> Result<()> {
        // `is_newest` needs ascending order, and our own manifest deleted too unless it is newest.
        let mut generations = self.generations()?;
        generations.sort_unstable();
        generations.pop();
        for generation in generations {
            self.storage.delete(&self.manifest_key(generation))?;
        }
        let live: HashSet<&str> = manifest.files().collect();
        let is_useless = |name: &String| {
            let expired = deadline_of(name).is_some_and(|deadline| deadline <= manifest.fence);
            !live.contains(name.as_str()) && (expired || replaced.contains(name.as_str()))
        };
        let useless = self.storage.list(&self.data())?.into_iter().filter(is_useless);
        self.storage.delete_all(&Vec::from_iter(useless.map(|name| self.data_key(&name))))
    }
}
