//! Collects new content and new versions, for one commit.

use std::collections::HashMap;
use std::io::Read;

use super::plan;
use super::predecessors::Predecessors;
use super::spool::Spool;
use super::staging::{StagedArchive, Staging};
use crate::Result;
use crate::store::layout::index::Attribute;
use crate::store::{Collection, Content, NewVersion, Snapshot, Version, names};

/// How much content may wait in memory, at most. More waits in a scratch file.
const IN_MEMORY: u64 = 8 << 20;

/// How much content may wait for a version to give it a path.
const MOST_WAITING: u64 = 256 << 20;

/// One commit in the making. Nothing is visible before [`commit`](Self::commit), and dropping
/// the writer leaves no trace.
pub struct Writer {
    collection: Collection,
    base: Snapshot,
    staging: Option<(Staging, Predecessors)>,
    /// Each new content's number in the staged archive.
    staged: HashMap<Content, u64>,
    spool: Spool,
    /// The new content that has no path yet, with where it starts in the spool.
    waiting: HashMap<Content, u64>,
    versions: Vec<NewVersion>,
}

impl Writer {
    pub(in crate::store) fn new(collection: Collection) -> Result<Self> {
        let in_memory = (collection.options.memory_limit() / 32).clamp(1, IN_MEMORY);
        Ok(Self {
            base: collection.state()?,
            collection,
            staging: None,
            staged: HashMap::new(),
            spool: Spool::new(in_memory as usize),
            waiting: HashMap::new(),
            versions: Vec::new(),
        })
    }

    /// The collection as it was when this writer began.
    #[cfg(feature = "ingest")]
    pub(crate) fn base(&self) -> &Snapshot {
        &self.base
    }

    /// The compressed bytes so far, without those of a grammar that is still growing.
    #[cfg(feature = "ingest")]
    pub(crate) fn written_bytes(&self) -> u64 {
        self.staging.as_ref().map_or(0, |(staging, _)| staging.written_bytes())
    }

    /// Reads `input` to its end, and keeps the bytes unless the collection has them already.
    ///
    /// They wait in a temporary file until a version gives them a path, and are then stored as
    /// their difference from what was there. [`store_at`](Self::store_at) spares the wait.
    pub fn store(&mut self, input: impl Read) -> Result<Content> {
        if self.spool.end() >= MOST_WAITING {
            let mut waiting = Vec::from_iter(self.waiting.drain());
            waiting.sort_unstable_by_key(|&(content, start)| (start, content.length));
            waiting
                .into_iter()
                .try_for_each(|(content, start)| self.stage(content, start, None))?;
            self.spool.truncate(0);
        }
        let (content, start) = self.take(input)?;
        self.waiting.extend(start.map(|start| (content, start)));
        Ok(content)
    }

    /// As [`store`](Self::store), for bytes that a version is going to hold at `path`.
    pub fn store_at(&mut self, path: &str, input: impl Read) -> Result<Content> {
        let (content, start) = self.take(input)?;
        if let Some(start) = start {
            self.stage(content, start, Some(path))?;
            self.spool.truncate(start);
        }
        Ok(content)
    }

    /// The content and, if it is new, where it starts in the spool.
    fn take(&mut self, input: impl Read) -> Result<(Content, Option<u64>)> {
        let start = self.spool.end();
        let taken = self.spool.append(input, &*self.collection.place.storage).and_then(|content| {
            let is_known = self.staged.contains_key(&content)
                || self.waiting.contains_key(&content)
                || self.base.find_content(content)?.is_some();
            Ok((content, (!is_known).then_some(start)))
        });
        if !matches!(taken, Ok((_, Some(_)))) {
            self.spool.truncate(start);
        }
        taken
    }

    fn stage(&mut self, content: Content, start: u64, path: Option<&str>) -> Result<()> {
        let (staging, predecessors) = match &mut self.staging {
            Some(staging) => staging,
            none => {
                let format = self.base.manifest().format_to_write();
                let staging = Staging::new(&self.collection, &self.base, format)?;
                none.insert((staging, Predecessors::new(&self.base)?))
            }
        };
        let like = predecessors.of(path, content.length)?;
        let document =
            staging.add(self.spool.reader(start..start + content.length)?, content.length, like)?;
        predecessors.note_staged(path.unwrap_or_default(), document);
        self.staged.insert(content, document);
        Ok(())
    }

    /// Adds a version. Its content must come from [`store`](Self::store), or from the collection.
    pub fn push(&mut self, version: NewVersion) -> Result<()> {
        version.label.as_deref().map_or(Ok(()), names::check_label)?;
        names::check_message(&version.message)?;
        version.edits.keys().try_for_each(|path| names::check_path(path))?;
        for (path, attribute) in &version.attributes {
            if let Attribute::Link(target) = attribute {
                names::check_link_target(path, target)?;
            }
        }
        for (path, content) in &version.edits {
            if let Some((content, start)) =
                content.and_then(|content| self.waiting.remove_entry(&content))
            {
                self.stage(content, start, Some(path))?;
            }
        }
        if self.waiting.is_empty() {
            self.spool.truncate(0);
        }
        self.versions.push(version);
        Ok(())
    }

    /// Makes all the versions visible at once, and returns them when they are durable.
    pub fn commit(self) -> Result<Vec<Version>> {
        self.commit_if(|_| Ok(()))
    }

    /// Commits only if `condition` accepts the very state that the versions will follow.
    pub(crate) fn commit_if(
        mut self,
        condition: impl Fn(&Snapshot) -> Result<()>,
    ) -> Result<Vec<Version>> {
        if self.versions.is_empty() {
            return Ok(Vec::new());
        }
        // A version may have been pushed before its content was stored.
        if !self.waiting.is_empty() {
            std::mem::take(&mut self.versions)
                .into_iter()
                .try_for_each(|version| self.push(version))?;
        }
        let mut archive = self.staging.map(|(staging, _)| staging.finish()).transpose()?;
        let collection = &self.collection;
        let committed = collection.commit(|base, next, files| {
            condition(base)?;
            let (mut rows, versions) = plan::rows(base, &self.versions, &self.staged)?;
            next.format = next.format_to_write();
            let mut archives = Vec::new();
            if let Some(archive) = archive.as_mut().filter(|_| !rows.contents.is_empty()) {
                refit(collection, archive, base)?;
                rows.loans.push(archive.loan_numbers());
                archives.push(files.archive(archive)?);
                next.last_content += archive.documents;
            }
            next.layers.push(files.layer(&rows, next.format, archives, None)?);
            next.take_own_course();
            next.exists = true;
            next.last_version += versions.len() as u64;
            Ok(Some(versions))
        });
        Ok(committed?.map(|committed| committed.value).unwrap_or_default())
    }
}

/// Writes an archive again if it cannot follow `state`: what it borrows was removed meanwhile, or
/// an earlier release has created the collection in its own format.
fn refit(collection: &Collection, staged: &mut StagedArchive, state: &Snapshot) -> Result<()> {
    let (format, held) = (state.manifest().format_to_write(), staged.loans_held_by(state)?);
    if staged.format <= format && held == staged.loan_numbers() {
        return Ok(());
    }
    let (archive, mut staging) = (staged.open()?, Staging::new(collection, state, format)?);
    held.into_iter().for_each(|id| staging.lend(id));
    for index in 0..archive.document_count() {
        staging.copy(&archive.document(index)?, None)?;
    }
    staging.finish().map(|refitted| *staged = refitted)
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").field("collection", &self.collection).finish_non_exhaustive()
    }
}
