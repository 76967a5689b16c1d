//! The coordinator's side of a job: it holds the lease, runs tasks, and deletes their files.

use std::io;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use serde::de::DeserializeOwned;

use super::task::{Answer, Task, Work, decode, refusal, seal, unseal};
use crate::store::layout::place::Place;
use crate::store::random::random;
use crate::store::storage::Upload;
use crate::store::upkeep::jobs::RENEWAL_INTERVAL;
use crate::store::{Collection, FailureKind};
use crate::{Error, Result};

/// The answers to some tasks, in any order, each with its task's place among them.
pub type Finished<'a> = Box<dyn Iterator<Item = io::Result<(usize, Vec<u8>)>> + 'a>;

/// Something that runs tasks: a cluster's scheduler, or a pool of processes or threads.
pub trait Executor {
    /// Has each task given to [`run_task`](crate::distributed::run_task), and yields what that
    /// returns. A task may be run more than once, even at the same time. If the iterator is dropped
    /// early, the tasks that are left need not be run.
    fn run(&self, tasks: Vec<Vec<u8>>) -> Finished<'_>;
}

/// Who does the work of an import or a compaction, and in how many parts.
#[derive(Clone, Copy)]
#[must_use]
pub struct Workers<'a> {
    executor: &'a dyn Executor,
    parts: Option<usize>,
}

impl<'a> Workers<'a> {
    /// The number of parts follows from the size of the text: 4 for 1 GiB, and 256 for 1 TiB.
    pub fn new(executor: &'a dyn Executor) -> Self {
        Self { executor, parts: None }
    }

    /// Cuts the text into about `count` parts, or more if one would exceed 4 GiB. Parts share
    /// nothing, so more of them keep more workers busy, but make a larger store.
    pub fn parts(self, count: usize) -> Self {
        Self { parts: Some(count.max(1)), ..self }
    }
}

crate::debug::brief_debug!(Workers<'a>, |it| parts: it.parts);

/// Tries of a task whose worker finds no lease. More only delay the error for a wrong store.
const MAX_TASK_TRIES: usize = 3;

/// How long the final commit retries conflicts. It is long, since giving up wastes the whole job.
const COMMIT_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(3600);

struct Lease {
    job: String,
    /// The thread that renews it, which ends when the sender is dropped.
    renewer: (Sender<()>, JoinHandle<()>),
}

fn renew(place: &Place, job: &str) -> Result<()> {
    let text = format!("{:016x}\n", random());
    place.storage.replace(&place.lease_key(job), Upload::Bytes(text.as_bytes()))
}

pub(crate) struct Job<'a> {
    pub(super) collection: Collection,
    workers: Workers<'a>,
    lease: Option<Lease>,
}

impl<'a> Job<'a> {
    /// A job whose workers only read, so it needs no lease.
    pub fn reading(collection: &Collection, workers: Workers<'a>) -> Self {
        let mut collection = collection.clone();
        (collection.reserves_turn_after, collection.patience) =
            (Some(Duration::ZERO), COMMIT_TIMEOUT);
        Self { collection, workers, lease: None }
    }

    pub fn writing(collection: &Collection, workers: Workers<'a>) -> Result<Self> {
        collection.check_writable()?;
        collection.options.check_memory()?;
        let (place, id) = (collection.place.clone(), format!("{:016x}", random()));
        place.storage.prepare(&place.jobs())?;
        // Unlike `replace`, `put` fails early on a bucket that lacks conditional put.
        place.storage.put(&place.lease_key(&id), Upload::Bytes(b"\n"))?;
        let ((stop, stopped), own_id) = (channel(), id.clone());
        let keep_renewing = move || {
            while stopped.recv_timeout(RENEWAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                renew(&place, &own_id).ok();
            }
        };
        let thread = std::thread::Builder::new().name("gcis-lease".to_owned()).spawn(keep_renewing);
        let thread = thread.inspect_err(|_| _ = collection.place.delete_job_files(&id));
        let mut job = Self::reading(collection, workers);
        job.lease = Some(Lease { job: id, renewer: (stop, thread.map_err(Error::Workers)?) });
        Ok(job)
    }

    pub(super) fn parts(&self) -> Option<usize> {
        self.workers.parts
    }

    /// Calls `take` with each task's index and answer, which is none if its input was removed.
    pub(super) fn run<T: DeserializeOwned>(
        &self,
        works: Vec<Work>,
        mut take: impl FnMut(usize, Option<T>) -> Result<()>,
    ) -> Result<()> {
        let (options, place) = (&self.collection.options, &self.collection.place);
        let job = self.lease.as_ref().map(|lease| &lease.job);
        let task = |work: &Work| Task {
            job: job.cloned(),
            nonce: random(),
            memory: options.memory,
            threads: options.threads,
            is_best: options.is_best,
            work: work.clone(),
        };
        let mut left = Vec::from_iter(0..works.len());
        if left.is_empty() {
            return Ok(());
        }
        for _ in 0..MAX_TASK_TRIES {
            let tasks = left.iter().map(|&number| seal(&task(&works[number])));
            let tasks = tasks.collect::<Result<Vec<_>>>()?;
            let mut waiting = Vec::from_iter(std::mem::take(&mut left).into_iter().map(Some));
            for finished in self.workers.executor.run(tasks) {
                let (among, answer) = finished.map_err(Error::Workers)?;
                // A second answer to one task is passed over.
                let Some(number) = waiting.get_mut(among).and_then(Option::take) else { continue };
                match unseal(&answer)? {
                    Answer::Done(value) => take(number, Some(decode(&value)?))?,
                    Answer::Outdated => take(number, None)?,
                    Answer::NoLease => left.push(number),
                }
                self.collection.check_uninterrupted()?;
            }
            if waiting.iter().any(Option::is_some) {
                return Err(refusal("the executor left a task without an answer"));
            }
            if left.is_empty() {
                return Ok(());
            }
            job.map_or(Ok(()), |job| renew(place, job))?;
        }
        let store = place.storage.describe("");
        Err(refusal(format!("{store:?} is not the same store for a worker as for the coordinator")))
    }

    /// Has the workers run ingest `requests`, and returns the answers in order.
    pub fn ask<T: DeserializeOwned>(
        &self,
        requests: Vec<Vec<u8>>,
        mut hear: impl FnMut(&T),
    ) -> Result<Vec<T>> {
        let mut answers = Vec::from_iter(requests.iter().map(|_| None));
        self.run(requests.into_iter().map(Work::Ingest).collect(), |number, answer| {
            hear(answers[number].insert(answer.ok_or(Error::ContentRemoved)?));
            Ok(())
        })?;
        Ok(answers.into_iter().flatten().collect())
    }

    /// Has the workers do the merge and indexing that follow a commit, since both read text.
    pub fn merge_if_due(&self) -> Result<()> {
        if self.collection.is_merge_due()? {
            self.run(vec![Work::MergeIfDue], |_, _: Option<bool>| Ok(()))?;
        }
        self.complete_index()
    }

    /// Has the workers build the search indexes that are missing, if the collection is indexed.
    pub(super) fn complete_index(&self) -> Result<()> {
        let manifest = self.collection.place.manifest()?;
        let archives = manifest.layers.iter().flat_map(|layer| &layer.archives);
        let lacking =
            archives.filter(|archive| manifest.is_indexed && archive.search_index.is_none());
        let works = lacking.map(|archive| Work::Index(archive.name.clone())).collect();
        self.run(works, |_, _: Option<()>| Ok(()))
    }
}

impl Drop for Job<'_> {
    /// What cannot be deleted now is left to the next import or compaction.
    fn drop(&mut self) {
        let Some(Lease { job, renewer: (stop, thread) }) = self.lease.take() else { return };
        drop(stop);
        thread.join().ok();
        if let Err(error) = self.collection.place.delete_job_files(&job) {
            FailureKind::CleanUp.report(&error);
        }
    }
}
