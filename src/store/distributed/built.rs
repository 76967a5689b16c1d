//! Archives that workers have built, as the coordinator knows them.

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::job::Job;
use super::parts::{Part, Wanted, text_bytes};
use super::task::Work;
use crate::format::Format;
use crate::parallel::map_reporting;
use crate::store::layout::manifest::{ArchiveRef, SearchIndexRef};
use crate::store::read::archives::Located;
use crate::store::types::Progress;
use crate::store::upkeep::compact::schedule::is_full_size;
use crate::store::write::commit::{Files, NewArchive};
use crate::store::{Collection, Content, Snapshot};
use crate::{Error, Result};

/// Concurrent copies into a remote data folder. More hide latency, but each takes a thread.
const CONCURRENT_COPIES: usize = 32;

/// A file in the job's folder.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct JobFile {
    pub name: String,
    pub length: u64,
    /// Its name in the data folder, once a commit attempt has linked or copied it there.
    #[serde(skip)]
    pub data_name: Option<String>,
}

/// An archive in the job's folder.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct JobArchive {
    pub(super) file: JobFile,
    pub(super) format: Format,
    pub(super) directory_body: u64,
}

/// Stored content, as a worker found it. References point into its stored form, which lacks the
/// line ends of wrapped sequences, and may differ once the content has been erased and added again.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredForm {
    id: u64,
    pub content: Content,
    is_verbatim: bool,
    /// False in format 1, which cannot be borrowed from, and whose form changes when rewritten.
    is_lendable: bool,
}

impl StoredForm {
    pub fn of(Located { document, row, .. }: &Located) -> Self {
        let is_verbatim = document.clone().into_stored().len() == row.content.length;
        let is_lendable = document.format().has_references();
        Self { id: row.id, content: row.content, is_verbatim, is_lendable }
    }

    /// Its number in `state`, if that is sure to store it in the same form. No text is read.
    pub fn number_in(&self, state: &Snapshot) -> Result<Option<u64>> {
        let Some((_, row)) = state.find_content(self.content)? else { return Ok(None) };
        if row.id == self.id && self.is_lendable {
            return Ok(Some(row.id));
        }
        let now = match state.locate(&row.entry()) {
            Err(Error::ContentRemoved) => return Ok(None),
            located => Self::of(&located?),
        };
        let is_same = self.is_verbatim && now.is_verbatim && self.is_lendable == now.is_lendable;
        Ok(is_same.then_some(row.id))
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Built {
    pub archive: JobArchive,
    /// The search index's file, and the length of its body.
    pub search_index: Option<(JobFile, u64)>,
    /// Its documents, in order.
    pub contents: Vec<Content>,
    pub loans: Vec<StoredForm>,
    /// In a compaction, the stored forms that it replaces, which other archives may refer to.
    pub originals: Vec<StoredForm>,
}

pub(super) fn numbers_in<'a>(
    forms: impl IntoIterator<Item = &'a StoredForm>,
    state: &Snapshot,
) -> Result<Option<Vec<u64>>> {
    forms.into_iter().map(|form| form.number_in(state)).collect()
}

impl Built {
    fn files(&mut self) -> impl Iterator<Item = (&mut JobFile, &'static str)> {
        let search_index = self.search_index.iter_mut().map(|(file, _)| (file, "index"));
        search_index.chain([(&mut self.archive.file, "gcis")])
    }

    fn listed(&self, is_indexed: bool) -> Option<ArchiveRef> {
        let JobArchive { file, format, directory_body } = &self.archive;
        let search_index = self.search_index.as_ref().filter(|_| is_indexed);
        Some(ArchiveRef {
            name: file.data_name.clone()?,
            stored_bytes: file.length,
            text_bytes: self.contents.iter().map(|content| content.length).sum(),
            documents: self.documents(),
            format: *format,
            directory_body: format.has_manifest_figures().then_some(*directory_body),
            is_settled: false,
            is_by_path: false,
            is_best: false,
            counts_as_full: false,
            search_index: search_index.and_then(|(file, body)| {
                Some(SearchIndexRef { name: file.data_name.clone()?, body: *body })
            }),
        })
    }
}

/// An archive that can no longer be committed gives [`Error::ContentRemoved`], and is rebuilt.
impl NewArchive for Built {
    fn documents(&self) -> u64 {
        self.contents.len() as u64
    }

    fn stored_bytes(&self) -> Result<u64> {
        Ok(self.archive.file.length)
    }

    fn loans_in(&mut self, _: &Collection, state: &Snapshot) -> Result<Vec<u64>> {
        let fits = self.archive.format <= state.manifest().format_to_write();
        numbers_in(&self.loans, state)?.filter(|_| fits).ok_or(Error::ContentRemoved)
    }

    fn put_all(mut archives: Vec<&mut Self>, files: &mut Files<'_>) -> Result<Vec<ArchiveRef>> {
        let mut unnamed = Vec::new();
        for (file, kind) in archives.iter_mut().flat_map(|built| built.files()) {
            if !file.data_name.as_ref().is_some_and(|name| files.has_written_in_time(name)) {
                file.data_name = Some(files.lasting_name(kind));
                unnamed.push(&*file);
            }
        }
        let place = files.place;
        let name = |file: &&JobFile, _: &dyn Fn(u64)| {
            let second = place.data_key(file.data_name.as_deref().unwrap_or_default());
            let is_there =
                place.storage.duplicate(&place.job_key(&file.name), file.length, &second)?;
            is_there.then_some(()).ok_or(Error::ContentRemoved)
        };
        let threads =
            if place.storage.is_remote() { CONCURRENT_COPIES.min(unnamed.len()) } else { 1 };
        map_reporting(threads, &unnamed, name, &mut |_| {}).into_iter().collect::<Result<()>>()?;
        let listed = archives.iter().map(|built| built.listed(files.is_indexed()));
        let mut listed = listed.collect::<Option<Vec<_>>>().ok_or(Error::Abandoned)?;
        // Mark them as full, or the next automatic merge would redo their work on one machine.
        let sum =
            |field: fn(&ArchiveRef) -> u64| listed.iter().map(field).fold(0, u64::saturating_add);
        let are_full = is_full_size(sum(|one| one.stored_bytes), sum(|one| one.text_bytes));
        listed.iter_mut().for_each(|archive| archive.counts_as_full = are_full);
        Ok(listed)
    }
}

impl Job<'_> {
    /// Deletes the archives that have lost a file, and those that are not `is_usable`.
    pub(super) fn keep_usable(
        &self,
        all: &mut Vec<Built>,
        mut is_usable: impl FnMut(&mut Built) -> Result<bool>,
    ) -> Result<()> {
        let place = &self.collection.place;
        let present = HashSet::from_iter(place.storage.list(&place.jobs())?);
        let mut useless = Vec::new();
        for mut built in std::mem::take(all) {
            let is_whole = built.files().all(|(file, _)| present.contains(&file.name));
            if is_whole && is_usable(&mut built)? {
                all.push(built);
            } else {
                useless.extend(built.files().map(|(file, _)| place.job_key(&file.name)));
            }
        }
        place.storage.delete_all(&useless)
    }

    /// Cuts the wanted contents into parts, for which the workers may first compare samples.
    pub(super) fn cut(
        &self,
        wanted: Wanted,
        count: Option<usize>,
        layout: (Format, bool),
        work_for: impl FnMut(Part) -> Result<Work>,
    ) -> Result<Vec<Part>> {
        wanted.cut(count, layout, |samples| {
            let mut shared = vec![0; samples.len()];
            self.run(
                samples.into_iter().map(work_for).collect::<Result<_>>()?,
                |number, bytes| {
                    shared[number] = bytes.unwrap_or_default();
                    Ok(())
                },
            )?;
            Ok(shared)
        })
    }

    /// Has the workers build `parts`, and adds the archives to `all`. Outdated parts add none.
    pub(super) fn build(
        &self,
        parts: Vec<Part>,
        work_for: impl FnMut(Part) -> Result<Work>,
        all: &mut Vec<Built>,
        progress: Progress<'_>,
    ) -> Result<()> {
        let lengths = Vec::from_iter(parts.iter().map(|part| text_bytes(&part.members)));
        let (mut done, total) = (0, lengths.iter().sum());
        let mut answers = Vec::from_iter(parts.iter().map(|_| Vec::new()));
        progress(done, total);
        self.run(parts.into_iter().map(work_for).collect::<Result<_>>()?, |number, answer| {
            answers[number] = answer.unwrap_or_default();
            done += lengths[number];
            progress(done, total);
            Ok(())
        })?;
        // In the order of the parts, so that the store does not depend on which worker was first.
        all.extend(answers.into_iter().flatten());
        Ok(())
    }
}
