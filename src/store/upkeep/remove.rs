//! Removes versions, paths and collections. The indexes are rewritten at once, so readers need no
//! special case. The content's bytes are erased by the next compaction of their archive.

use crate::Result;
use crate::store::layout::index::{Attribute, REMOVED, Rows};
use crate::store::layout::manifest::Manifest;
use crate::store::layout::merge::{drop_unused, merge};
use crate::store::write::commit::Committed;
use crate::store::write::plan::MAX_FIELD;
use crate::store::{Collection, Selector, Snapshot, Version};

impl Collection {
    /// Removes one version, and returns it. The others keep their numbers and their documents.
    ///
    /// Its content stays on the disk, out of reach, until [`compact`](Self::compact).
    pub fn remove_version(&self, selector: &Selector) -> Result<Version> {
        if let Some(server) = self.server()? {
            return server.remove_version(self.name(), &selector.to_string());
        }
        // Resolved once, so that a retry cannot come to mean another writer's new version.
        let version = self.snapshot()?.version(selector)?;
        self.rewrite(|base, rows| {
            base.version(&Selector::Number(version.number))?;
            rows.remove_version(version.number).map_err(|fault| base.damaged(fault))
        })?;
        Ok(version)
    }

    /// Removes a document, a link or a folder from every version.
    ///
    /// Its content stays on the disk, out of reach, until [`compact`](Self::compact). It stays for
    /// good if another path has the same content.
    pub fn purge(&self, path: &str) -> Result<()> {
        if let Some(server) = self.server()? {
            return server.purge(self.name(), path);
        }
        self.purge_if(path, |_| Ok(()))
    }

    pub(crate) fn purge_if(
        &self,
        path: &str,
        condition: impl Fn(&Snapshot) -> Result<()>,
    ) -> Result<()> {
        let folder = format!("{}/", path.trim_end_matches('/'));
        self.rewrite(|base, rows| {
            condition(base)?;
            let count = rows.changes.path_count() + rows.attributes.len();
            let stays = |other: &str| other != path && !other.starts_with(&folder);
            rows.changes.edit(|other, all| if stays(other) { all.to_vec() } else { Vec::new() });
            rows.attributes.retain(|other, _| stays(other));
            let missing = || base.no_such_path(path, None);
            (rows.changes.path_count() + rows.attributes.len() < count)
                .then_some(())
                .ok_or_else(missing)
        })
    }

    /// Removes the collection and erases its data. If it is written to again, its version numbers
    /// go on from where they were.
    pub fn remove_all(&self) -> Result<()> {
        if let Some(server) = self.server()? {
            return server.remove_all(self.name());
        }
        // No index is opened, so that a damaged collection can make way for its backup.
        self.clearing_abandoned_jobs(|| {
            self.finish_erasing(self.commit_to_manifest(|base, next, _| match base.exists {
                true => self.erase(next),
                false => Err(self.place.no_such_collection()),
            })?)
        })
    }

    pub(crate) fn remove_all_if(&self, condition: impl Fn(&Snapshot) -> Result<()>) -> Result<()> {
        self.finish_erasing(self.commit(|base, next, _| {
            condition(&base.clone().existing()?)?;
            self.erase(next)
        })?)
    }

    fn erase(&self, next: &mut Manifest) -> Result<Option<()>> {
        (next.exists, next.layers, next.is_indexed) = (false, Vec::new(), false);
        next.fence = next.fence.max(self.latest_deadline()?);
        next.begin_state_without_index();
        next.imported = None;
        Ok(Some(()))
    }

    fn finish_erasing(&self, committed: Option<Committed<()>>) -> Result<()> {
        let cleaned = committed.map_or(Ok(()), |committed| committed.cleaned);
        cleaned.and_then(|()| self.place.delete_job_files(""))
    }

    fn rewrite(&self, edit: impl Fn(&Snapshot, &mut Rows) -> Result<()>) -> Result<()> {
        let committed = self.commit(|base, next, files| {
            let (mut rows, archives) = merge(base.clone().existing()?.layers(), &self.spill())?;
            edit(base, &mut rows)?;
            settle(&mut rows);
            next.begin_state(&mut rows);
            next.imported = None;
            let archives = drop_unused(&mut rows, archives);
            next.layers = vec![files.layer(&rows, next.format, archives, None)?];
            Ok(Some(()))
        });
        committed.map(drop)
    }
}

/// A path's changes as the `versions` show them. `absent` is the value that it starts with.
fn settled<T: Clone + PartialEq>(
    changes: &[(u64, T)],
    absent: &T,
    versions: &[Version],
) -> Vec<(u64, T)> {
    let mut shown = Vec::<(u64, T)>::new();
    for (number, value) in changes {
        let row = versions.partition_point(|version| version.number < *number);
        let Some(version) = versions.get(row) else { break };
        shown.pop_if(|last| last.0 == version.number);
        if shown.last().map_or(absent, |last| &last.1) != value {
            shown.push((version.number, value.clone()));
        }
    }
    shown
}

/// Makes a whole history consistent after versions or paths were taken out of it: each change
/// moves to the first version left that shows it, and what no version shows is marked as removed.
pub(super) fn settle(rows: &mut Rows) {
    let versions = &rows.versions;
    let row_of = |number| versions.partition_point(|version| version.number < number);
    rows.changes.edit(|_, changes| settled(changes, &REMOVED, versions));
    rows.attributes.retain(|_, changes| {
        *changes = settled(changes, &Attribute::Plain, versions);
        !changes.is_empty()
    });
    let mut is_used = vec![false; rows.contents.len()];
    let used = rows.changes.all().iter().filter_map(|&(_, id)| rows.place_of(id));
    used.for_each(|place| is_used[place] = true);
    rows.contents.iter_mut().zip(is_used).for_each(|(row, is_used)| row.is_removed |= !is_used);

    // How each version's documents, bytes and changes differ from the one before.
    let mut steps = vec![(0i128, 0i128, 0); versions.len()];
    for (_, changes) in rows.changes.iter() {
        let mut before = (0, 0);
        for &(number, id) in changes {
            let now = rows.content(id).map_or((0, 0), |row| (1, i128::from(row.content.length)));
            let step = &mut steps[row_of(number)];
            *step = (step.0 + now.0 - before.0, step.1 + now.1 - before.1, step.2 + 1);
            before = now;
        }
    }
    let (mut documents, mut bytes) = (0, 0);
    for (version, step) in rows.versions.iter_mut().zip(steps) {
        (documents, bytes) = (documents + step.0, bytes + step.1);
        (version.documents, version.bytes, version.changes) =
            (documents as u64, bytes.min(MAX_FIELD.into()) as u64, step.2);
    }
}
