//! Groups versions into commits. Large commits let versions share a grammar; small ones lose less
//! when an import is interrupted.

use std::io::Read;
use std::time::{Duration, Instant};

use super::distributed::coordinator::Coordinator;
use super::event::{Event, Imported, Listener};
use super::names::bad;
use super::readers::allowance::CountingReader;
use super::readers::intake::{FileEntry, IntakeFor, Sink, content_of};
use super::settings::{CommitSettings, ReaderSettings};
use crate::mapped::Spill;
use crate::store::{Collection, Content, NewVersion, Snapshot, Version, Writer};
use crate::{Error, Result};

/// The time between commits. A longer interval compresses better, but an interruption loses more.
/// Small commits are soon merged anyway, so the long interval applies only from
/// `LARGE_COMMIT_BYTES` of new content. Only versions in one commit are laid out together, so once
/// that much waits for its layout, time no longer counts.
const COMMIT_INTERVAL: Duration = Duration::from_secs(30);
const LARGE_COMMIT_INTERVAL: Duration = Duration::from_secs(300);
const LARGE_COMMIT_BYTES: u64 = 64 << 20;

/// With this many distinct files, or `LARGE_COMMIT_BYTES`, an import keeps its versions if a later
/// one is bad. A shorter one is quick to repeat, and so stays all or nothing.
const MANY_FILES: usize = 10_000;

/// How many paths of each version a dry run shows.
const FIRST_PATHS: usize = 3;

/// The sink that stores what is read.
pub(super) struct Committer<'a> {
    collection: Collection,
    pub settings: CommitSettings<'a>,
    writer: Writer,
    /// Set if workers read and compress the source. The import is then a single commit.
    pub coordinator: Option<Coordinator<'a>>,
    pub listener: Listener<'a>,
    pub imported: Imported,
    began: Instant,
    /// The bytes of new content in the commits so far.
    stored_bytes: u64,
    /// Whether a lack of memory or disk space has forced some content to be laid out apart.
    is_split: bool,
}

impl Sink for Committer<'_> {
    fn take(
        &mut self,
        entry: FileEntry<'_>,
        is_kept: bool,
        input: &mut dyn Read,
    ) -> Result<Content> {
        let input = CountingReader(input, |count| {
            (self.listener)(Event::Read(count));
            Ok(())
        });
        match &self.settings.folder {
            _ if !is_kept || self.coordinator.is_some() => content_of(input).map_err(Error::Input),
            Some(folder) => self.writer.store_at(&format!("{folder}/{}", entry.path), input),
            None => self.writer.store_at(entry.path, input),
        }
    }

    fn skipped(&mut self, name: &str, what: &'static str) {
        (self.listener)(Event::Skipped { name, what });
    }

    fn note(&mut self, _: Option<&str>, text: &str) {
        (self.listener)(Event::Note(text));
    }
}

pub(super) type Batch<'a> = IntakeFor<Committer<'a>>;

impl<'a> Batch<'a> {
    pub fn begin(
        collection: &Collection,
        reading: ReaderSettings,
        settings: CommitSettings<'a>,
        listener: Listener<'a>,
    ) -> Result<Self> {
        if !reading.is_dry_run {
            collection.check_writable()?;
        }
        let writer = collection.writer()?;
        let base = writer.base().clone();
        let committer = Committer {
            collection: collection.clone(),
            settings,
            writer,
            coordinator: None,
            listener,
            imported: Imported::default(),
            began: Instant::now(),
            stored_bytes: 0,
            is_split: false,
        };
        let batch = Self::new(collection, &base, reading, committer)?;
        (batch.sink.settings.condition)(&base).map(|()| batch)
    }

    /// The collection as it was when this commit began.
    pub fn base(&self) -> &Snapshot {
        self.sink.writer.base()
    }

    /// A dry run must not even create the store's folder.
    pub fn spill(&self) -> Spill {
        if self.settings.is_dry_run { Spill::default() } else { self.sink.collection.spill() }
    }

    /// Queues a version for the next commit. A dry run reports it instead, with its `paths`.
    pub fn push<'p>(
        &mut self,
        version: NewVersion,
        paths: impl ExactSizeIterator<Item = &'p String>,
    ) -> Result<()> {
        if !self.settings.is_dry_run {
            return self.sink.writer.push(version);
        }
        let (files, (label, time)) = (paths.len() as u64, version.label_and_time());
        let first_paths = &Vec::from_iter(paths.take(FIRST_PATHS).map(String::as_str));
        (self.sink.listener)(Event::Planned { label, time, files, first_paths });
        self.sink.imported.added += 1;
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        let Committer { writer, coordinator, began, .. } = &self.sink;
        let is_large = writer.new_bytes() >= LARGE_COMMIT_BYTES;
        let interval = if is_large { LARGE_COMMIT_INTERVAL } else { COMMIT_INTERVAL };
        let is_due = writer.waiting_bytes() < LARGE_COMMIT_BYTES && began.elapsed() >= interval;
        coordinator.is_none()
            && !self.is_unmatched
            && !self.settings.is_dry_run
            && (writer.is_full() || is_due)
    }

    /// Whether the versions that have been read should be committed in spite of this error.
    pub fn is_worth_keeping_after(&self, error: &Error) -> bool {
        let Committer { writer, coordinator, .. } = &self.sink;
        let is_about_source = matches!(
            error,
            Error::BadSource { .. }
                | Error::BadName { .. }
                | Error::Input(_)
                | Error::Storage { action: "read", .. }
        );
        let is_long =
            writer.new_bytes() >= LARGE_COMMIT_BYTES || writer.content_count() >= MANY_FILES;
        is_about_source && is_long && coordinator.is_none()
    }

    /// Has the next commit record how far a git history is imported.
    #[cfg(feature = "git")]
    pub fn mark_import(&mut self, mark: crate::store::ImportMark) {
        self.sink.writer.mark_import(mark);
    }

    /// Commits the last versions of an import, and joins its commits if it was split.
    pub fn finish_import(&mut self) -> Result<()> {
        self.commit()?;
        let Committer { collection, settings, listener, stored_bytes, is_split, .. } =
            &mut self.sink;
        if *is_split && settings.compacts {
            let progress = &mut |done, total| listener(Event::Compressed { done, total });
            if let Err(error) = collection.regroup_after_import(*stored_bytes, progress) {
                listener(Event::CompactionFailed(&error));
            }
        }
        Ok(())
    }

    /// Commits the queued versions, and returns them without their messages.
    pub fn commit(&mut self) -> Result<Vec<Version>> {
        self.sink.stored_bytes += self.sink.writer.new_bytes();
        self.sink.is_split |= self.sink.writer.is_split();
        let Committer {
            collection, settings, writer, coordinator, listener, imported, began, ..
        } = &mut self.sink;
        if self.is_unmatched && imported.present == 0 {
            return Err(bad("no file matches the globs"));
        }
        if self.settings.is_dry_run {
            return Ok(Vec::new());
        }
        let progress = &mut |done, total| listener(Event::Compressed { done, total });
        let full = std::mem::replace(writer, collection.writer()?);
        let versions = match coordinator {
            Some(coordinator) => coordinator.commit(full, progress)?,
            None => full.commit_without_messages(&settings.condition, progress)?,
        };
        imported.added += versions.len() as u64;
        let merged = match coordinator {
            _ if !settings.compacts || versions.is_empty() => Ok(()),
            Some(coordinator) => coordinator.job.merge_if_due(),
            None => collection.compact_if_due_with(progress).map(drop),
        };
        if let Err(error) = merged {
            listener(Event::CompactionFailed(&error));
        }
        // If this fails, the old writer still works, but cannot deduplicate against this commit.
        if let Ok(next) = collection.writer() {
            *writer = next;
        }
        *began = Instant::now();
        Ok(versions)
    }
}
