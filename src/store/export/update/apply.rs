//! Carries an update out, in steps that each leave every file whole.

use std::collections::BTreeSet;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

use tempfile::TempPath;

use super::change::{Action, Change};
use super::disk::{Listings, failed};
use super::plan::{Evidence, Plan};
use super::record::{Record, outside};
use super::state::State;
use super::work_folder::{WORK_FOLDER, WorkFolder, temporary_of};
use crate::Result;
use crate::parallel::CORES;
use crate::store::Link;
use crate::store::export::contents::{Export, Member};
use crate::store::export::folder::{VOLUME_FOLDERS, make_parents, symlink, write_all};
use crate::store::types::Progress;

/// Removing a replaced file can wait for the disk. More threads hide that, until they only compete.
const THREADS_PER_CORE: usize = 3;

/// What an update did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Updated {
    /// The files and links that it wrote.
    pub written: u64,
    /// Those that it removed.
    pub removed: u64,
    /// The paths that it could not bring to the version, since something of the user's is there.
    pub kept: Vec<String>,
    /// Files that the version does not change, and that the user was seen to have edited.
    pub edited: Vec<String>,
}

impl Export {
    /// Brings a folder from an earlier export of the collection to this one, and writes only what
    /// differs. The folder may also be new or empty. Files that the user has added or edited stay,
    /// unless that has made the folder an export of another version. If the update fails or is
    /// killed, it can be run again.
    pub fn update(&self, folder: impl AsRef<Path>) -> Result<Updated> {
        self.update_with(folder.as_ref(), &mut |_, _| {})
    }

    pub(crate) fn update_with(&self, folder: &Path, progress: Progress<'_>) -> Result<Updated> {
        let refuse = |kind, reason: String| failed("update", folder)(io::Error::new(kind, reason));
        if self.top_names().contains(WORK_FOLDER) {
            let reason = format!("the version has {WORK_FOLDER}, a name that an update needs");
            return Err(refuse(io::ErrorKind::InvalidInput, reason));
        }
        let work = WorkFolder::open(folder)?;
        let record = Record::of(self, folder).map_err(failed("update", folder))?;
        let (allowed_mode, interrupted) = (work.allowed_mode()?, &work.interrupted);
        let evidence = Evidence { folder, record: &record, interrupted, allowed_mode };
        let (wanted, mut listings) = (self.states(), Listings::new(folder));
        let plan = Plan::new(self, &wanted, &evidence, &mut listings)?;
        // A folder that the version lacks is removed, but one that is not known at all is a mistake.
        if plan.changes.is_empty() {
            self.check_prefix()?;
        }
        let is_ours = |name: &str| name == WORK_FOLDER || VOLUME_FOLDERS.contains(&name);
        let is_empty = listings.names_in("")?.keys().all(|name| name.to_str().is_some_and(is_ours));
        let is_known = plan.is_export || record.covers("") || !interrupted.is_empty();
        if !is_known && !is_empty && self.prefix.is_empty() {
            let reason = "it is not empty, and has no unedited file of this collection".into();
            return Err(refuse(io::ErrorKind::DirectoryNotEmpty, reason));
        }

        let update = Update { export: self, folder, plan: &plan, allowed_mode };
        let unrelated = || outside(interrupted, &self.prefix);
        work.save_journal(unrelated().chain(update.journal()).collect())?;
        let mut updated = update.remove(&wanted, &mut listings)?;
        update.write(progress, &mut updated)?;
        updated.kept.sort();
        // A cache that cannot be written leaves the next update to find the version by itself.
        if record.save_with(self, folder, update.outcome(&wanted, &updated.kept)).is_err() {
            self.record_of(folder).and_then(fs::remove_file).ok();
        }
        work.save_journal(unrelated().collect()).map(|()| updated)
    }
}

struct Update<'a> {
    export: &'a Export,
    folder: &'a Path,
    plan: &'a Plan,
    allowed_mode: u32,
}

impl Update<'_> {
    fn changes_to(&self, action: Action) -> impl Iterator<Item = (&str, &Change)> {
        let all = self.plan.changes.iter().map(|(path, change)| (path.as_str(), change));
        all.filter(move |(_, change)| change.action(self.allowed_mode) == action)
    }

    /// Half way, the folder is like no version. So each path's old and new states are saved first.
    fn journal(&self) -> Vec<(&str, &State)> {
        let mut states = Vec::new();
        for (path, change) in &self.plan.changes {
            let is_written = change.action(self.allowed_mode) == Action::Write;
            if is_written || change.old_states().next().is_some() {
                states.extend(
                    change.old_states().chain([&change.wanted]).map(|it| (path.as_str(), it)),
                );
            }
        }
        states
    }

    /// The states to record. A kept path keeps its old ones, to be updated once the edit is undone.
    fn outcome<'a>(
        &'a self,
        wanted: &'a [(&str, State)],
        kept: &'a [String],
    ) -> Vec<(&'a str, &'a State)> {
        let mut states = Vec::from_iter(wanted.iter().map(|(path, state)| (*path, state)));
        for (path, change) in kept.iter().map(|path| (path.as_str(), &self.plan.changes[path])) {
            if change.wanted != State::Absent {
                // With no old state, one of "absent" has the next update report the path too.
                let none = change.old_states().next().is_none().then_some(&State::Absent);
                states.extend(change.old_states().chain(none).map(|state| (path, state)));
            }
        }
        states
    }

    /// Removes what the version lacks, and the folders that this leaves empty.
    fn remove(&self, wanted: &[(&str, State)], listings: &mut Listings<'_>) -> Result<Updated> {
        let [kept, edited] = [Action::Keep, Action::KeepEdit]
            .map(|action| self.changes_to(action).map(|(path, _)| path.to_owned()).collect());
        let mut updated = Updated { kept, edited, ..Updated::default() };
        for (path, change) in self.changes_to(Action::Remove) {
            let file = self.folder.join(path);
            if change.seen.as_ref().is_some_and(|seen| seen.is_still_at(&file)) {
                fs::remove_file(&file).map_err(failed("remove", &file))?;
                updated.removed += 1;
            } else {
                updated.kept.push(path.to_owned());
            }
        }
        // Also for the files that an interrupted update has removed.
        let mut folders = BTreeSet::new();
        for (path, change) in &self.plan.changes {
            if change.wanted == State::Absent && change.old_states().next().is_some() {
                folders.extend(path.match_indices('/').map(|(end, _)| &path[..=end]));
            }
        }
        for inside in folders.into_iter().rev() {
            let next = wanted.get(wanted.partition_point(|(path, _)| *path < inside));
            let folder = &inside[..inside.len() - 1];
            if !next.is_some_and(|(path, _)| path.starts_with(inside))
                && listings.type_of(folder)?.is_some_and(|found| found.is_dir())
            {
                // This fails if the user has anything there.
                fs::remove_dir(self.folder.join(folder)).ok();
            }
        }
        Ok(updated)
    }

    fn write(&self, progress: Progress<'_>, updated: &mut Updated) -> Result<()> {
        let Export { members, links, .. } = self.export;
        let paths = || self.changes_to(Action::Write).map(|(path, _)| path);
        let members = paths()
            .flat_map(|path| members.binary_search_by(|it| it.entry.path.as_str().cmp(path)))
            .map(|at| &members[at]);
        let write = |member| Ok((self.write_document(member)?, &member.entry.path));
        let mut outcomes = write_all(members, THREADS_PER_CORE * *CORES, progress, write)?;
        for at in paths().flat_map(|path| links.binary_search_by(|it| it.path.as_str().cmp(path))) {
            let Link { path, target } = &links[at];
            let make = |new: &Path, place: &Path| {
                symlink(target, new).map_err(failed("make the symbolic link", place))
            };
            outcomes.push((self.put(path, make)?, path));
        }
        for (is_written, path) in outcomes {
            updated.written += u64::from(is_written);
            updated.kept.extend((!is_written).then(|| path.clone()));
        }
        Ok(())
    }

    fn write_document(&self, member: &Member) -> Result<bool> {
        let change = &self.plan.changes[&member.entry.path];
        let old = change.seen.as_ref().map(|seen| &seen.metadata).filter(|old| old.is_file());
        self.put(&member.entry.path, |new, place| {
            let file = self.export.create(new, member.mode);
            if let (Ok(file), Some(old)) = (&file, old) {
                take_over(file, old, !change.has_new_mode());
            }
            self.export.fill(file, member, place)
        })
    }

    /// `make` makes a path's new file or link under a temporary name, and is also given its place.
    /// Returns false if something of the user's is in the way.
    fn put(&self, path: &str, make: impl FnOnce(&Path, &Path) -> Result<()>) -> Result<bool> {
        let (place, seen) = (self.folder.join(path), self.plan.changes[path].seen.as_ref());
        let is_done = |outcome: io::Result<()>| match outcome {
            Err(taken) if taken.kind() == io::ErrorKind::AlreadyExists => Ok(false),
            outcome => outcome.map(|()| true).map_err(failed("write", &place)),
        };
        if seen.is_none() && !is_done(make_parents(self.folder, path))? {
            return Ok(false);
        }
        let new = TempPath::try_from_path(self.folder.join(temporary_of(path)));
        let new = new.map_err(failed("write", &place))?;
        make(&new, &place)?;
        is_done(match seen {
            Some(seen) if seen.is_still_at(&place) => replace(new, &place),
            _ => new.persist_noclobber(&place).map_err(io::Error::from),
        })
    }
}

/// Gives a file the owner of the one that it replaces, as far as this user and the file system can.
fn take_over(file: &File, old: &Metadata, with_mode: bool) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        if file.metadata().is_ok_and(|new| (new.uid(), new.gid()) != (old.uid(), old.gid())) {
            let group = Some(old.gid());
            fchown(file, Some(old.uid()), group).or_else(|_| fchown(file, None, group)).ok();
        }
    }
    if with_mode {
        file.set_permissions(old.permissions()).ok();
    }
}

/// Renaming over a file makes ext4 write the new one out first, which takes longer than making it.
/// An exchange is just as atomic, and the old file then goes with the temporary name.
fn replace(new: TempPath, place: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, &*new, CWD, place, RenameFlags::EXCHANGE).is_ok() {
            return new.close();
        }
    }
    Ok(new.persist(place)?)
}
