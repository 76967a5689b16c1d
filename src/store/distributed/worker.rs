//! A worker's side of a task. It only writes new files, so a task can be repeated or killed.

use std::cell::RefCell;
use std::io::Read;

use super::built::{Built, JobArchive, JobFile, StoredForm};
use super::parts::{Member, Part};
use super::task::{Answer, Task, Work, encode, refusal, seal, unseal};
use crate::mapped::{PathList, Spill};
use crate::store::layout::index::ContentRow;
use crate::store::partition::{Item, Items, Plan, Remainder, build_partitions, shared_bytes};
use crate::store::random::random;
use crate::store::storage::Upload;
use crate::store::upkeep::compact::rewrite::Moving;
use crate::store::write::new_content::Spooled;
use crate::store::write::spool::Spool;
use crate::store::write::staged_index::StagedIndex;
use crate::store::write::staging::{StagedArchive, Staging};
use crate::store::{Collection, Content, Snapshot, Writer};
use crate::{Archive, Error, Options, Result};

/// An archive, and each of its contents with its document's number.
pub(crate) type SetAside = (JobArchive, Vec<(Content, u64)>);

pub(crate) struct Worker {
    pub collection: Collection,
    job: Option<String>,
    /// The keys of the files to delete if the task fails.
    written: RefCell<Vec<String>>,
}

/// Does a task, and gives its answer. `ingest` does those that read the source of an import.
pub(crate) fn perform(
    collection: &Collection,
    task: &[u8],
    ingest: impl FnOnce(&Worker, &[u8]) -> Result<Vec<u8>>,
) -> Result<Vec<u8>> {
    let Task { job, memory, threads, is_best, work, .. } = unseal(task)?;
    let mut options = memory.into_iter().fold(Options::new().threads(threads), Options::memory);
    options.is_best = is_best;
    let worker = Worker {
        collection: collection.clone().with_options(options),
        job,
        written: RefCell::default(),
    };
    if !worker.has_lease()? {
        return seal(&Answer::NoLease);
    }
    let _pages = worker.collection.limit_pages();
    let outcome = match work {
        Work::Rewrite(part) => worker.rewrite(&part),
        Work::MergeIfDue => worker.collection.compact_if_due().and_then(|merged| encode(&merged)),
        Work::Index(name) => {
            worker.collection.index_archives(Some(&name), &mut |_, _| {}).and_then(|()| encode(&()))
        }
        Work::Ingest(request) => ingest(&worker, &request),
    };
    // Once the lease is gone, nobody else is going to delete what was written.
    let answer = match (worker.has_lease(), outcome) {
        (Ok(false), _) => Ok(Answer::NoLease),
        (_, Err(Error::ContentRemoved)) => Ok(Answer::Outdated),
        (_, Err(error)) | (Err(error), _) => Err(error),
        (Ok(true), Ok(value)) => return seal(&Answer::Done(value)),
    };
    collection.place.storage.delete_all(&worker.written.take()).ok();
    seal(&answer?)
}

fn items_of(part: &Part, state: &Snapshot, spill: &Spill) -> Result<PathList<Item>> {
    let mut items = PathList::new(spill);
    for Member { path, content, predecessor } in &part.members {
        let predecessor = predecessor.map(|stored| state.find_content(stored)).transpose()?;
        let predecessor = predecessor.flatten().map(|(_, row)| row.id);
        items.push(path, Item { length: content.length, predecessor });
    }
    Ok(items)
}

impl Worker {
    fn has_lease(&self) -> Result<bool> {
        let place = &self.collection.place;
        self.job
            .as_ref()
            .map_or(Ok(true), |job| Ok(place.storage.read(&place.lease_key(job))?.is_some()))
    }

    fn put(&self, kind: &str, content: Upload<'_>, length: u64) -> Result<JobFile> {
        let job =
            self.job.as_ref().ok_or_else(|| refusal("a task that only reads was to write"))?;
        let (place, name) = (&self.collection.place, format!("{job}-{:016x}.{kind}", random()));
        self.written.borrow_mut().push(place.job_key(&name));
        place.storage.put(&place.job_key(&name), content)?;
        Ok(JobFile { name, length, data_name: None })
    }

    fn put_archive(&self, staged: &mut StagedArchive) -> Result<JobArchive> {
        let archive = staged.open()?;
        Ok(JobArchive {
            file: self.put("gcis", Upload::File(&staged.file), archive.stored_bytes())?,
            format: staged.format,
            directory_body: archive.directory_length(),
        })
    }

    /// Returns each archive with its documents' indexes into `part.members`.
    fn compress(
        &self,
        part: &Part,
        source: &impl Items,
        state: &Snapshot,
    ) -> Result<Vec<(Built, Vec<usize>)>> {
        let (collection, options) = (&self.collection, self.collection.compression_options());
        let plan = Plan::for_format(source, part.format, &options, |&item| item)?;
        let mut archives = build_partitions(collection, source, &plan, &mut |_| {})?;
        let Plan { mut partitions, remainder, .. } = plan;
        if !remainder.is_empty() {
            let mut last = Remainder::new(Staging::new(collection, state, part.format)?);
            remainder.iter().try_for_each(|&item| last.add(source, item).map(drop))?;
            archives.push(source.finish(last.staging)?);
            partitions.push(remainder);
        }
        let put = |(mut staged, members): (StagedArchive, Vec<usize>)| {
            let mut search_index = None;
            if part.is_indexed {
                let StagedIndex { bytes, body, .. } =
                    StagedIndex::of(&staged.open()?, &options, &mut |_| {})?;
                search_index =
                    Some((self.put("index", Upload::Bytes(&bytes), bytes.len() as u64)?, body));
            }
            let built = Built {
                archive: self.put_archive(&mut staged)?,
                search_index,
                contents: members.iter().map(|&member| part.members[member].content).collect(),
                loans: staged.loans.iter().map(|loan| StoredForm::of(loan)).collect(),
                originals: Vec::new(),
            };
            Ok((built, members))
        };
        archives.into_iter().zip(partitions).map(put).collect()
    }

    fn rewrite(&self, part: &Part) -> Result<Vec<u8>> {
        let state = self.collection.state()?;
        let row = |member: &Member| {
            Ok(state.find_content(member.content)?.ok_or(Error::ContentRemoved)?.1)
        };
        let spill = self.collection.spill();
        let rows = spill.try_collect(part.members.iter().map(row))?;
        let form = |row: &ContentRow| Ok(Some(StoredForm::of(&state.locate(&row.entry())?)));
        let mut forms = rows.iter().map(form).collect::<Result<Vec<_>>>()?;
        let source = Moving::listed(&state, items_of(part, &state, &spill)?, rows);
        if part.is_sample {
            return encode(&shared_bytes(&source, &self.collection.options)?);
        }
        let mut all = Vec::new();
        for (built, members) in self.compress(part, &source, &state)? {
            let originals = members.iter().filter_map(|&member| forms[member].take()).collect();
            all.push(Built { originals, ..built });
        }
        encode(&all)
    }

    /// Compresses a part of an import. `read` must pass each member's index and bytes to its
    /// callback, which returns whether they still have the expected hash.
    pub fn import(
        &self,
        part: &Part,
        read: impl FnOnce(&mut dyn FnMut(usize, &mut dyn Read) -> Result<bool>) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let mut spool = Spool::new(&self.collection);
        let (spill, mut contents) = (self.collection.spill(), vec![None; part.members.len()]);
        read(&mut |member, input| {
            let Member { path, content: expected, .. } = &part.members[member];
            let (content, spot) = spool.append(input.take(expected.length.saturating_add(1)))?;
            let spot = spool.shrink(spot, path)?;
            contents[member] = (content == *expected).then_some((content, spot));
            Ok(content == *expected)
        })?;
        let contents =
            spill.try_collect(contents.into_iter().map(|it| it.ok_or(Error::Abandoned)))?;
        let state = self.collection.state()?;
        let source = Spooled { spool: &spool, items: items_of(part, &state, &spill)?, contents };
        if part.is_sample {
            return encode(&shared_bytes(&source, &self.collection.options)?);
        }
        let all = self.compress(part, &source, &state)?;
        encode(&Vec::from_iter(all.into_iter().map(|(built, _)| built)))
    }

    /// Puts content that cannot be read again in any order, such as that of a compressed tar, where
    /// the other workers can read it.
    pub fn set_aside(
        &self,
        writer: Writer,
        used: impl Iterator<Item = Content>,
    ) -> Result<Vec<SetAside>> {
        let mut staged = writer.content.finish(used, &mut |_, _| {})?;
        let put = |archive: &mut StagedArchive| Ok((self.put_archive(archive)?, Vec::new()));
        let mut all = staged.archives.iter_mut().map(put).collect::<Result<Vec<_>>>()?;
        for (content, at) in staged.placements {
            all[at.archive as usize].1.push((content, at.document));
        }
        Ok(all)
    }

    /// Opens an archive that [`Self::set_aside`] wrote.
    pub fn open(
        &self,
        JobArchive { file, format, directory_body }: &JobArchive,
    ) -> Result<Archive> {
        let place = &self.collection.place;
        let key = place.job_key(&file.name);
        let path = place.storage.describe(&key);
        let check = |file| Archive::from_file(file, &path)?.check_blocks();
        let gone = || {
            refusal(
                "the job's files were deleted, by rm --all or because it seemed dead; run it again",
            )
        };
        let data = place.storage.open_sparse(&key, file.length, &check, Box::new(gone))?;
        let outline = format.has_manifest_figures().then_some((*format, *directory_body));
        Archive::from_data(data.ok_or_else(gone)?, &path, outline)
    }
}
