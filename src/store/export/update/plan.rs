//! Finds the paths that an update must consider, and what each held. Nothing is changed here.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use super::change::Change;
use super::disk::{Listings, Seen, failed};
use super::origin::{Agreement, state_in_all};
use super::record::{Record, States, is_within};
use super::state::State;
use crate::Result;
use crate::parallel::{for_each_in_order, join, map_in_order};
use crate::store::export::contents::Export;

/// Files that one thread looks at in a task. More means fewer hand-overs, but less even sharing.
const FILES_PER_TASK: usize = 64;

/// Up to this many files are all hashed before their version is chosen. More takes longer.
const FEW_FILES: usize = 256;

/// What is known of a folder before its files are read.
pub(super) struct Evidence<'a> {
    pub folder: &'a Path,
    pub record: &'a Record,
    pub interrupted: &'a States,
    /// The permission bits that the umask lets through.
    pub allowed_mode: u32,
}

#[derive(Default)]
pub(super) struct Plan {
    pub changes: BTreeMap<String, Change>,
    /// Whether any file in the folder seems to be one of the collection's.
    pub is_export: bool,
}

/// Visits the files of some changes on all cores.
fn for_each_file(
    folder: &Path,
    changes: &mut [(&String, &mut Change)],
    visit: impl Fn(&Path, &mut Change) -> io::Result<()> + Sync,
) -> Result<()> {
    let visit_one = |(path, change): &mut (&String, &mut Change)| {
        let file = folder.join(path);
        match visit(&file, change) {
            Err(gone) if gone.kind() == io::ErrorKind::NotFound => change.seen = None,
            visited => visited.map_err(failed("read", &file))?,
        }
        Ok(())
    };
    let tasks = changes.chunks_mut(FILES_PER_TASK);
    map_in_order(tasks, || |task: &mut [_]| task.iter_mut().try_for_each(visit_one), Ok)
}

/// For each path, whether a file of its length is there, or for a link any link.
fn fitting(
    folder: &Path,
    wanted: &[(&str, State)],
    listings: &mut Listings<'_>,
) -> Result<Vec<bool>> {
    let listed = wanted.iter().map(|it| Ok((it, listings.type_of(it.0)?.is_some())));
    let fits = |&((path, state), is_listed): &(&(&str, State), bool)| {
        is_listed
            && folder.join(path).symlink_metadata().is_ok_and(|found| match state {
                State::Document(content, _) => found.is_file() && found.len() == content.length,
                _ => found.is_symlink(),
            })
    };
    let (listed, mut all) = (listed.collect::<Result<Vec<_>>>()?, Vec::new());
    let tasks = listed.chunks(8 * FILES_PER_TASK);
    for_each_in_order(tasks, |task| task.iter().map(fits).collect(), |fits| all.push(fits));
    Ok(all)
}

impl Plan {
    pub fn new(
        export: &Export,
        wanted: &[(&str, State)],
        evidence: &Evidence<'_>,
        listings: &mut Listings<'_>,
    ) -> Result<Self> {
        let (folder, mut plan) = (evidence.folder, Self::default());
        let versions = export.snapshot.versions_changing("")?;
        let oldest = versions.first().copied().unwrap_or(0);
        let (histories, fits) =
            join(|| export.histories(oldest), || fitting(folder, wanted, listings));
        for (path, history) in histories? {
            plan.changes.insert(path, Change { history, ..Change::default() });
        }
        plan.add_record(&export.prefix, wanted, evidence);
        let has_removed_versions = (versions.len() as u64) < export.snapshot.last_version();
        for ((path, state), fits) in wanted.iter().zip(fits?) {
            // Nothing is known of a removed version, so any of its files may differ.
            let is_uncertain = has_removed_versions && !evidence.record.covers(path);
            if !fits || is_uncertain || plan.changes.contains_key(*path) {
                let change = plan.change(path);
                (change.wanted, change.is_uncertain) = (state.clone(), is_uncertain);
            } else {
                plan.is_export |= matches!(state, State::Document(it, _) if it.length > 0);
            }
        }

        // Among many files, the few whose lengths mislead cannot change which version is the best.
        if plan.look(folder, listings)? <= FEW_FILES {
            plan.confirm(folder, |_| true)?;
        }
        plan.add_origin(&versions, evidence);
        plan.confirm(folder, |change| !change.seems_unchanged())?;
        plan.is_export |= plan.changes.values().any(Change::has_known_bytes);
        Ok(plan)
    }

    fn change(&mut self, path: &str) -> &mut Change {
        self.changes.entry(path.to_owned()).or_default()
    }

    /// Takes in the journal, and the record of each path that is not recorded just as it is wanted.
    fn add_record(&mut self, prefix: &str, wanted: &[(&str, State)], evidence: &Evidence<'_>) {
        let (mut recorded, mut unrecorded) = (Vec::from_iter(evidence.interrupted), Vec::new());
        let mut wanted = wanted.iter().peekable();
        for states in evidence.record.states.chunk_by(|a, b| a.0 == b.0) {
            let (path, first) = (states[0].0.as_str(), &states[0].1);
            unrecorded.extend(std::iter::from_fn(|| wanted.next_if(|(other, _)| *other < path)));
            let same = wanted.next_if(|(other, _)| *other == path);
            if states.len() > 1 || same.is_none_or(|(_, state)| state != first) {
                recorded.extend(states);
            }
        }
        for (path, _) in
            unrecorded.into_iter().chain(wanted).filter(|it| evidence.record.covers(it.0))
        {
            self.change(path).exported.push(State::Absent);
        }
        for (path, state) in recorded.into_iter().filter(|(path, _)| is_within(path, prefix)) {
            self.change(path).exported.push(state.clone());
        }
    }

    /// Looks at the files and links of the changes, and returns their number.
    fn look(&mut self, folder: &Path, listings: &mut Listings<'_>) -> Result<usize> {
        let mut present = Vec::new();
        for (path, change) in &mut self.changes {
            if listings.type_of(path)?.is_some_and(|found| !found.is_dir()) {
                present.push((path, change));
            }
        }
        let look = |path: &Path, change: &mut Change| {
            Seen::at(path, change.known_states()).map(|seen| change.seen = Some(seen))
        };
        for_each_file(folder, &mut present, look).map(|()| present.len())
    }

    fn confirm(&mut self, folder: &Path, is_due: impl Fn(&Change) -> bool) -> Result<()> {
        let mut due = Vec::from_iter(self.changes.iter_mut().filter(|(_, change)| {
            change.seen.as_ref().is_some_and(|seen| seen.is_presumed) && is_due(change)
        }));
        let confirm = |path: &Path, change: &mut Change| {
            change.seen.iter_mut().try_for_each(|seen| seen.confirm(path))
        };
        for_each_file(folder, &mut due, confirm)
    }

    /// Where the record does not speak, takes each path's state from the versions that the folder is
    /// most like.
    fn add_origin(&mut self, versions: &[u64], evidence: &Evidence<'_>) {
        let is_outdated = self.has_outdated_record(versions, evidence);
        // The journal is surer than a guess, and its paths are half way between two versions.
        let is_journaled = |path: &str| {
            evidence.interrupted.binary_search_by(|(other, _)| other.as_str().cmp(path)).is_ok()
        };
        let is_open = |path: &str, change: &Change| {
            let is_recorded = !is_outdated && evidence.record.covers(path);
            !change.history.is_empty() && !is_recorded && !is_journaled(path)
        };
        let open = self.changes.iter().filter(|(path, change)| is_open(path, change));
        let origins = best_versions(open.map(|(_, change)| change), versions, evidence);
        for (_, change) in self.changes.iter_mut().filter(|(path, change)| is_open(path, change)) {
            match state_in_all(&change.history, &origins) {
                Some(state) => change.exported.push(state.clone()),
                None => change.is_uncertain = true,
            }
        }
    }

    /// Whether another program has made the folder exactly some version since the record was made.
    /// One path alone is more likely an edit.
    fn has_outdated_record(&self, versions: &[u64], evidence: &Evidence<'_>) -> bool {
        let covered =
            || self.changes.iter().filter(|it| evidence.record.covers(it.0)).map(|it| it.1);
        let is_as_recorded = |change: &Change| {
            change.is_as_exported()
                || change.exported.is_empty() && change.has_bytes_of(&change.wanted)
        };
        if covered().filter(|change| change.seen.is_some() && !is_as_recorded(change)).count() < 2 {
            return false;
        }
        let changing = || covered().filter(|change| !change.history.is_empty());
        let origins = best_versions(changing(), versions, evidence);
        changing().all(|it| {
            state_in_all(&it.history, &origins).is_some_and(|state| it.has_bytes_of(state))
        })
    }
}

fn best_versions<'a>(
    changes: impl Iterator<Item = &'a Change>,
    versions: &[u64],
    evidence: &Evidence<'_>,
) -> Vec<u64> {
    /// A file that matches outweighs any number that are absent, as they are from a partial export.
    const FILE_SCORE: i64 = 1 << 32;
    let mut agreement = Agreement::default();
    for change in changes {
        agreement.add(&change.history, |state| match (change.has_bytes_of(state), state) {
            (false, _) => 0,
            (true, State::Absent) => 1,
            (true, _) => {
                FILE_SCORE * (1 + i64::from(change.has_mode_of(state, evidence.allowed_mode)))
            }
        });
    }
    agreement.best(versions)
}
