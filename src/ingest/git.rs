//! Git histories. Only the object database is read: no checkout, filter or hook is involved.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use gix::objs::tree::EntryKind;
use gix::{ObjectId, Repository};

use super::Imported;
use super::batch::Batch;
use super::folder::natural_order;
use super::job::not_utf8;
use crate::store::{Content, NewVersion, names};
use crate::{Error, Result};

/// A commit to import, and its label.
type Step = (String, ObjectId);

fn failed(error: impl Into<gix::Error>) -> Error {
    let causes: Vec<_> = error.into().iter_errors().map(ToString::to_string).collect();
    Error::BadSource {
        reason: format!(
            "cannot read the git repository: {}",
            causes.join(": ").replace(char::is_control, " ")
        ),
    }
}

/// From the first commit, or the edge of a shallow clone, to `HEAD`.
fn first_parents(repository: &Repository) -> Result<Vec<Step>> {
    let shallow = repository.shallow_commits().map_err(failed)?;
    let mut next = repository.head().map_err(failed)?.id().map(|id| id.detach());
    let (mut steps, mut seen) = (Vec::new(), HashSet::new());
    while let Some(id) = next.filter(|&id| seen.insert(id)) {
        steps.push((id.to_string(), id));
        let commit = repository.find_commit(id).map_err(failed)?;
        let is_edge = shallow.as_ref().is_some_and(|edges| edges.contains(&id));
        next = commit.parent_ids().next().filter(|_| !is_edge).map(|parent| parent.detach());
    }
    steps.reverse();
    Ok(steps)
}

/// The longest chain of ancestors from the same second, so that a tie puts a parent first.
fn depth_in_second(
    repository: &Repository,
    commit: ObjectId,
    time: i64,
    depths: &mut HashMap<ObjectId, usize>,
) -> usize {
    let is_tied = |id: &ObjectId| {
        repository
            .find_commit(*id)
            .is_ok_and(|commit| commit.time().is_ok_and(|its| its.seconds == time))
    };
    let mut stack = vec![commit];
    while let Some(&id) = stack.last() {
        depths.entry(id).or_insert(0);
        let parents = repository.find_commit(id).map_or(Vec::new(), |commit| {
            commit.parent_ids().map(|parent| parent.detach()).filter(is_tied).collect()
        });
        match parents.iter().find(|parent| !depths.contains_key(*parent)) {
            Some(&unseen) => stack.push(unseen),
            None => {
                depths
                    .insert(id, parents.iter().map(|parent| depths[parent] + 1).max().unwrap_or(0));
                stack.pop();
            }
        }
    }
    depths[&commit]
}

fn tags(repository: &Repository, batch: &mut Batch<'_>) -> Result<Vec<Step>> {
    let (references, mut tags) = (repository.references().map_err(failed)?, Vec::new());
    let mut depths = HashMap::new();
    for tag in references.tags().map_err(failed)? {
        let mut tag = tag.map_err(failed)?;
        let name = tag.name().shorten().to_vec();
        let name = String::from_utf8(name).map_err(|error| not_utf8(error.as_bytes()))?;
        match tag.peel_to_id().and_then(|id| id.object()).map_err(failed)?.try_into_commit() {
            Ok(commit) => {
                let time = commit.time().map_or(0, |time| time.seconds);
                tags.push((
                    (time, depth_in_second(repository, commit.id, time, &mut depths)),
                    name,
                    commit.id,
                ))
            }
            Err(_) => batch.skip(&name, "a tag that is not of a commit"),
        }
    }
    tags.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| natural_order(&a.1, &b.1)));
    Ok(tags.into_iter().map(|(_, name, id)| (name, id)).collect())
}

struct Importer<'a> {
    repository: Repository,
    batch: Batch<'a>,
    /// The blobs stored in this commit's batch.
    blobs: HashMap<ObjectId, Content>,
    reported: HashSet<Vec<u8>>,
}

pub(super) fn import(mut batch: Batch<'_>, path: &Path, by_tags: bool) -> Result<Imported> {
    let repository = gix::open_opts(path, gix::open::Options::isolated()).map_err(failed)?;
    let steps = if by_tags { tags(&repository, &mut batch)? } else { first_parents(&repository)? };
    let mut importer =
        Importer { repository, batch, blobs: HashMap::new(), reported: HashSet::new() };
    // Within one batch, a version is the one before with the difference of their trees.
    let mut previous = None;
    for (label, id) in steps {
        if !importer.batch.is_new(&label)? {
            continue;
        }
        let commit = importer.repository.find_commit(id).map_err(failed)?;
        let tree = commit.tree_id().map_err(failed)?.detach();
        let message = String::from_utf8_lossy(commit.message_raw_sloppy()).trim_end().to_owned();
        let time = commit.time().map_or(0, |time| time.seconds.max(0) as u64);
        drop(commit);
        let start =
            if previous.is_some() { NewVersion::from_latest() } else { NewVersion::empty() };
        let message = &message[..message.floor_char_boundary(names::MAX_MESSAGE)];
        let version =
            importer.apply(start.label(label).message(message).time(time), previous, tree)?;
        importer.batch.push(version)?;
        previous = Some(tree);
        if importer.batch.is_full() {
            importer.batch.commit()?;
            importer.blobs.clear();
            previous = None;
        }
    }
    importer.batch.finish()
}

impl Importer<'_> {
    fn entries(&self, tree: Option<ObjectId>) -> Result<BTreeMap<Vec<u8>, (EntryKind, ObjectId)>> {
        let Some(tree) = tree else { return Ok(BTreeMap::new()) };
        let tree = self.repository.find_tree(tree).map_err(failed)?;
        let entry = |e: &gix::objs::tree::EntryRef<'_>| {
            (e.filename.to_vec(), (e.mode.kind(), e.oid.to_owned()))
        };
        Ok(tree.decode().map_err(failed)?.entries.iter().map(entry).collect())
    }

    fn apply(
        &mut self,
        mut version: NewVersion,
        from: Option<ObjectId>,
        to: ObjectId,
    ) -> Result<NewVersion> {
        let mut folders = vec![(Vec::new(), from, Some(to))];
        while let Some((folder, from, to)) = folders.pop() {
            let (old, new) = (self.entries(from)?, self.entries(to)?);
            for name in old.keys().filter(|name| !new.contains_key(*name)).chain(new.keys()) {
                let (before, after) = (old.get(name).copied(), new.get(name).copied());
                if before == after {
                    continue;
                }
                let path = [folder.as_slice(), name].concat();
                let of_kind = |kinds: &[EntryKind]| {
                    [before, after].map(|e| e.filter(|e| kinds.contains(&e.0)).map(|e| e.1))
                };
                if let trees @ ([Some(_), _] | [_, Some(_)]) = of_kind(&[EntryKind::Tree]) {
                    names::check_path(&String::from_utf8_lossy(&path))?;
                    folders.push(([path.as_slice(), b"/"].concat(), trees[0], trees[1]));
                }
                if !self.batch.wants(&String::from_utf8_lossy(&path)) {
                    continue;
                }
                self.report(&path, after.map(|(kind, _)| kind));
                let text = || String::from_utf8(path.clone()).map_err(|_| not_utf8(&path));
                version = match of_kind(&[EntryKind::Blob, EntryKind::BlobExecutable]) {
                    [_, Some(blob)] => version.put(text()?, self.content(blob)?),
                    [Some(_), None] => version.remove(text()?),
                    [None, None] => version,
                };
            }
        }
        Ok(version)
    }

    /// Once for each path, and not for each commit.
    fn report(&mut self, path: &[u8], kind: Option<EntryKind>) {
        let what = match kind {
            Some(EntryKind::Link) => "a symbolic link",
            Some(EntryKind::Commit) => "a submodule",
            _ => return,
        };
        if self.reported.insert(path.to_vec()) {
            self.batch.skip(&String::from_utf8_lossy(path), what);
        }
    }

    fn content(&mut self, blob: ObjectId) -> Result<Content> {
        if let Some(&content) = self.blobs.get(&blob) {
            return Ok(content);
        }
        let content =
            self.batch.store(self.repository.find_blob(blob).map_err(failed)?.data.as_slice())?;
        self.blobs.insert(blob, content);
        Ok(content)
    }
}
