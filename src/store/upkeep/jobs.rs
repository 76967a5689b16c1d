//! The files of work that is spread over machines, and their removal once it is over.
//!
//! They are kept in the collection's `jobs` folder, where the fence does not expire them, since a
//! job may outlast any number of commits. Each name starts with its job's id. The coordinator keeps
//! rewriting the job's *lease* as a heartbeat. A live job that is taken for dead loses no stored
//! data: it rebuilds what is gone, or fails if that was the content of a tar or a zip.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crate::Result;
use crate::store::Collection;
use crate::store::layout::place::Place;

/// The time between renewals of a lease. Shorter costs requests; longer risks seeming dead.
pub(in crate::store) const RENEWAL_INTERVAL: Duration =
    Duration::from_millis(if cfg!(test) { 20 } else { 2000 });

/// A job is dead if one observer sees its lease unchanged for this long, so no clocks are compared.
/// Shorter may kill a live job; longer delays whoever cleans up.
const LEASE_TIME: Duration = Duration::from_secs(if cfg!(test) { 2 } else { 20 });

impl Place {
    pub fn jobs(&self) -> String {
        format!("{}/jobs", self.folder)
    }

    pub fn job_key(&self, name: &str) -> String {
        format!("{}/{name}", self.jobs())
    }

    pub fn lease_key(&self, job: &str) -> String {
        self.job_key(&format!("{job}.lease"))
    }

    /// Deletes the files of one job, or of all jobs if `job` is empty.
    pub fn delete_job_files(&self, job: &str) -> Result<()> {
        // A worker that puts a file after the listing then finds no lease, and deletes that itself.
        if !job.is_empty() {
            self.storage.delete(&self.lease_key(job))?;
        }
        let names = self.storage.list(&self.jobs())?;
        let own = names.iter().filter(|name| job_of(name).is_some_and(|id| id.starts_with(job)));
        self.storage.delete_all(&Vec::from_iter(own.map(|name| self.job_key(name))))
    }
}

/// None for a name that is not ours.
fn job_of(name: &str) -> Option<&str> {
    let (id, rest) = name.split_at_checked(16)?;
    (id.bytes().all(|byte| byte.is_ascii_hexdigit()) && rest.starts_with(['.', '-'])).then_some(id)
}

/// The jobs that had files at one moment, each with its lease then.
struct SeenJobs {
    leases: Vec<(String, Option<Vec<u8>>)>,
    seen_at: Instant,
}

impl Collection {
    fn look_at_jobs(&self) -> Result<SeenJobs> {
        let place = &self.place;
        let names = place.storage.list(&place.jobs())?;
        let jobs = BTreeSet::from_iter(names.iter().filter_map(|name| job_of(name)));
        let lease = |job: &str| Ok((job.to_owned(), place.storage.read(&place.lease_key(job))?));
        let leases = jobs.into_iter().map(lease).collect::<Result<_>>()?;
        Ok(SeenJobs { leases, seen_at: Instant::now() })
    }

    /// Deletes the files of those jobs that are dead. It waits until it can tell.
    fn clear_abandoned_jobs(&self, SeenJobs { leases, seen_at }: SeenJobs) -> Result<()> {
        let (place, mut has_found_any) = (&self.place, false);
        for (job, earlier) in leases {
            let is_dead = loop {
                self.check_uninterrupted()?;
                let has_run_out = seen_at.elapsed() >= LEASE_TIME;
                match place.storage.read(&place.lease_key(&job))? {
                    None => break true,
                    lease if lease != earlier => break false,
                    _ if has_run_out => break true,
                    _ => std::thread::sleep(RENEWAL_INTERVAL / 4),
                }
            };
            if is_dead {
                place.delete_job_files(&job)?;
                has_found_any = true;
            }
        }
        // A dead job may have left files in the data folder too.
        if has_found_any && place.generation()? > 0 { self.sweep() } else { Ok(()) }
    }

    /// Like [`Self::clearing_abandoned_jobs`], but a failed clean-up is only reported.
    pub(crate) fn trying_to_clear_jobs<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let seen = self.check_writable().and_then(|()| self.look_at_jobs());
        let value = work()?;
        if let Err(error) = seen.and_then(|seen| self.clear_abandoned_jobs(seen)) {
            crate::store::FailureKind::CleanUp.report(&error);
        }
        Ok(value)
    }

    /// Runs `work`, then clears dead jobs. Leases are read first, so the work counts as waiting
    /// time.
    pub(in crate::store) fn clearing_abandoned_jobs(
        &self,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        self.check_writable()?;
        let seen = self.look_at_jobs()?;
        match work() {
            // The dead job may have been the import that was to create the collection.
            Err(error @ crate::Error::NoSuchCollection { .. }) => {
                self.clear_abandoned_jobs(seen).and(Err(error))
            }
            outcome => outcome.and_then(|()| self.clear_abandoned_jobs(seen)),
        }
    }
}
