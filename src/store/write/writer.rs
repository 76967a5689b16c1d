//! Collects new content and new versions, for one commit.

use std::io::Read;

use super::commit::{Files, NewArchive};
use super::new_content::{NewContent, Staged};
use super::plan;
use super::staging::{StagedArchive, Staging};
use super::versions::WaitingVersions;
use crate::store::layout::index::Attribute;
use crate::store::layout::manifest::{ArchiveRef, ImportMark, text_bytes};
use crate::store::layout::merge::drop_unused;
use crate::store::types::Progress;
use crate::store::{Collection, Content, NewVersion, Snapshot, Version, names};
use crate::{Error, Result};

/// Earlier text up to this part of a commit's is not worth laying the commit out again for. A larger
/// divisor has compaction spend more time to save space.
const NEGLIGIBLE_DIVISOR: u64 = 64;

/// One commit in the making. Nothing is visible before [`commit`](Self::commit), and dropping
/// the writer leaves no trace.
pub struct Writer {
    collection: Collection,
    base: Snapshot,
    pub(in crate::store) content: NewContent,
    pub(in crate::store) versions: WaitingVersions,
}

impl Writer {
    pub(in crate::store) fn new(collection: Collection) -> Result<Self> {
        let base = collection.state_from_files()?;
        Ok(Self {
            content: NewContent::new(collection.clone(), base.clone())?,
            base,
            versions: WaitingVersions::new(&collection.spill()),
            collection,
        })
    }

    /// The collection as it was when this writer began.
    pub(crate) fn base(&self) -> &Snapshot {
        &self.base
    }

    /// Makes archives that can be read on their own.
    pub(crate) fn borrow_nothing(&mut self) {
        self.content.borrow_nothing();
    }

    /// The bytes of new content so far.
    pub(crate) fn new_bytes(&self) -> u64 {
        self.content.bytes
    }

    /// The part of that which waits to be laid out by path.
    pub(crate) fn waiting_bytes(&self) -> u64 {
        self.content.waiting_bytes
    }

    /// How many distinct contents it has been given.
    pub(crate) fn content_count(&self) -> usize {
        self.content.count()
    }

    /// Has the commit record how far an import has come with it.
    pub(crate) fn mark_import(&mut self, mark: ImportMark) {
        self.versions.import_mark = Some(mark);
    }

    /// Whether more versions would take too much memory or disk space.
    pub(crate) fn is_full(&self) -> bool {
        /// Waiting versions get an eighth of the memory. Less splits an import into more commits.
        const MEMORY_DIVISOR: u64 = 8;
        self.content.is_short_of_disk()
            || self.versions.memory() >= self.collection.options.memory_limit() / MEMORY_DIVISOR
    }

    /// Whether it has had to lay some content out early, or will have to.
    pub(crate) fn is_split(&self) -> bool {
        self.content.was_short_of_disk || self.is_full() && self.waiting_bytes() > 0
    }

    /// Reads `input` to its end, and keeps the bytes unless the collection has them already. If
    /// it has them but they are damaged, the commit mends them, in earlier versions too.
    ///
    /// They wait in a temporary file, and are compressed beside the other versions of their path
    /// when the writer commits, or sooner if the disk is filling up.
    pub fn store(&mut self, input: impl Read) -> Result<Content> {
        self.content.take("", input)
    }

    /// As [`store`](Self::store), for bytes that a version is going to hold at `path`. They are
    /// then compressed well even if that version is not pushed in time.
    pub fn store_at(&mut self, path: &str, input: impl Read) -> Result<Content> {
        self.content.take(path, input)
    }

    /// Adds a version. Its content must come from [`store`](Self::store), or from the collection.
    /// The commit fails if content from the collection is damaged.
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
            content.inspect(|&content| self.content.name(content, path));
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
        self,
        condition: impl Fn(&Snapshot) -> Result<()>,
    ) -> Result<Vec<Version>> {
        let messages = self.versions.messages.texts().map_err(|_| Error::Abandoned)?;
        let versions = self.commit_without_messages(condition, &mut |_, _| {})?;
        let with_message = |(version, message)| Version { message, ..version };
        Ok(versions.into_iter().zip(messages).map(with_message).collect())
    }

    /// Like [`Self::commit_if`], but leaves the messages, which can be huge, out of the result.
    pub(crate) fn commit_without_messages(
        self,
        condition: impl Fn(&Snapshot) -> Result<()>,
        progress: Progress<'_>,
    ) -> Result<Vec<Version>> {
        let Self { collection, mut content, versions, .. } = self;
        if versions.is_empty() {
            return Ok(Vec::new());
        }
        // A version may have been pushed before its content was stored.
        versions.documents().for_each(|(path, held)| content.name(held, path));
        let _pages = content.take_page_limit();
        let mut staged = content.finish(versions.documents().map(|(_, held)| held), progress)?;

        collection.commit_versions(&versions, &mut staged, condition)
    }
}

impl Collection {
    /// Begins one commit, of one or more versions. The first creates the collection.
    pub fn writer(&self) -> Result<Writer> {
        Writer::new(self.clone())
    }

    pub(in crate::store) fn commit_versions<A: NewArchive>(
        &self,
        versions: &WaitingVersions,
        staged: &mut Staged<A>,
        condition: impl Fn(&Snapshot) -> Result<()>,
    ) -> Result<Vec<Version>> {
        let committed = self.commit(|base, next, files| {
            condition(base)?;
            let sizes = Vec::from_iter(staged.archives.iter().map(A::documents));
            let mut rows =
                plan::rows(base, versions.without_messages(), &staged.placements, &sizes)?;
            rows.messages = versions.messages.clone();
            next.format = next.format_to_write();
            // Another writer may have brought all that an archive holds.
            rows.loans = vec![Vec::new(); sizes.len()];
            let mut needed = drop_unused(&mut rows, staged.archives.iter_mut().collect());
            let earlier_text = text_bytes(next.layers.iter().flat_map(|layer| &layer.archives));
            for (archive, loans) in needed.iter_mut().zip(&mut rows.loans) {
                *loans = archive.loans_in(self, base)?;
            }
            let mut archives = A::put_all(needed, files)?;
            // If planned together, archives that are nearly all of a collection are compact.
            let is_compact = staged.is_by_path
                && next.format.has_references()
                && earlier_text <= text_bytes(archives.iter()) / NEGLIGIBLE_DIVISOR;
            for archive in &mut archives {
                archive.is_by_path = is_compact;
                archive.is_settled = is_compact && staged.is_one_plan;
            }
            if !archives.is_empty() {
                next.last_content += sizes.iter().sum::<u64>();
            }
            next.begin_state(&mut rows);
            next.layers.push(files.layer(&rows, next.format, archives, None)?);
            next.become_own_history();
            next.exists = true;
            next.imported = versions.import_mark.clone().or(next.imported.take());
            next.last_version += rows.versions.len() as u64;
            Ok(Some(rows.versions))
        });
        Ok(committed?.map(|committed| committed.value).unwrap_or_default())
    }
}

impl NewArchive for StagedArchive {
    fn documents(&self) -> u64 {
        self.documents
    }

    fn stored_bytes(&self) -> Result<u64> {
        Ok(self.file.metadata().map_err(Error::Output)?.len())
    }

    /// Rewrites the archive if a loan was removed meanwhile, or if an earlier release has created
    /// the collection in an older format.
    fn loans_in(&mut self, collection: &Collection, state: &Snapshot) -> Result<Vec<u64>> {
        let format = state.manifest().format_to_write();
        if self.format <= format
            && let Some(numbers) = self.loan_numbers_in(state)?
        {
            return Ok(numbers);
        }
        let (archive, mut staging) = (self.open()?, Staging::new(collection, state, format)?);
        for content in self.loan_contents() {
            state.find_content(content)?.inspect(|(_, row)| staging.lend(row.id));
        }
        for index in 0..archive.document_count() {
            staging.copy(&archive.document(index)?, None)?;
        }
        *self = staging.finish()?;
        self.loan_numbers_in(state)?.ok_or(Error::ContentRemoved)
    }

    fn put_all(archives: Vec<&mut Self>, files: &mut Files<'_>) -> Result<Vec<ArchiveRef>> {
        archives.into_iter().map(|staged| files.archive(staged)).collect()
    }
}

crate::debug::brief_debug!(Writer, |it| collection: it.collection);
