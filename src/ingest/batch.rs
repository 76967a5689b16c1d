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
use crate::store::{Collection, Content, NewVersion, Snapshot, Version, Writer};
use crate::{Error, Result};

/// The time between commits. Only versions in one commit are laid out together, so a longer
/// interval compresses better, but an interruption loses more. Small commits are soon merged
/// anyway, so the long interval applies only from `LARGE_COMMIT_BYTES` of new content.
const COMMIT_INTERVAL: Duration = Duration::from_secs(30);
const LARGE_COMMIT_INTERVAL: Duration = Duration::from_secs(300);
const LARGE_COMMIT_BYTES: u64 = 64 << 20;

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
        };
        let batch = Self::new(collection, &base, reading, committer)?;
        (batch.sink.settings.condition)(&base).map(|()| batch)
    }

    /// The collection as it was when this commit began.
    pub fn base(&self) -> &Snapshot {
        self.sink.writer.base()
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
        coordinator.is_none()
            && !self.is_unmatched
            && !self.settings.is_dry_run
            && (writer.is_full() || began.elapsed() >= interval)
    }

    /// Whether the import stored too much text to lay out at once, so compaction should shrink it.
    pub fn would_gain_from_compaction(&self) -> bool {
        let has_stored = self.sink.imported.added > 0 && !self.settings.is_dry_run;
        // A failure here must not hide that the import has succeeded.
        has_stored && self.sink.collection.is_layout_left_to_compaction().unwrap_or(false)
    }

    /// Commits the queued versions, and returns them without their messages.
    pub fn commit(&mut self) -> Result<Vec<Version>> {
        let Committer { collection, settings, writer, coordinator, listener, imported, began } =
            &mut self.sink;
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
            _ if !settings.compacts => Ok(()),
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
