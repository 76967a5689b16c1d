//! Which commits to import, and in what order.

use std::collections::{HashMap, HashSet};

use gix::{ObjectId, Repository};

use super::repository::failed;
use crate::Result;
use crate::ingest::names::{bad, utf8};

/// A commit to import, and its label.
pub(in crate::ingest) type Step = (String, ObjectId);

/// Also tries `origin/`, since a clone has most branches only as remote-tracking ones.
fn tip_of(repository: &Repository, branch: &str) -> Result<ObjectId> {
    let names = [
        format!("refs/heads/{branch}"),
        branch.to_owned(),
        format!("refs/remotes/origin/{branch}"),
    ];
    let found = names.iter().find_map(|name| repository.try_find_reference(name.as_str()).ok()?);
    let mut found = found.ok_or_else(|| bad(format!("the repository has no branch {branch:?}")))?;
    Ok(found.peel_to_commit().map_err(failed)?.id)
}

/// From the first commit, the edge of a shallow clone, or `known` if that comes later, to a branch
/// or else to `HEAD`.
pub(in crate::ingest) fn first_parents(
    repository: &Repository,
    branch: Option<&str>,
    known: Option<&str>,
) -> Result<Vec<Step>> {
    let shallow = repository.shallow_commits().map_err(failed)?;
    let head = repository.head().map_err(failed)?;
    let tip = branch.map(|branch| tip_of(repository, branch)).transpose()?;
    let mut next = tip.or(head.id().map(|id| id.detach()));
    if let (None, Some(branch)) = (next, head.referent_name()) {
        let references = repository.references().map_err(failed)?;
        if let Some(other) = references.all().map_err(failed)?.flatten().next() {
            let (branch, other) = (branch.shorten(), other.name().as_bstr());
            return Err(bad(format!(
                "HEAD names the branch {branch:?}, which has no commits; give --branch, or point it at another, as with git symbolic-ref HEAD {other:?}"
            )));
        }
    }
    let (mut steps, mut seen) = (Vec::new(), HashSet::new());
    while let Some(id) = next.filter(|&id| seen.insert(id)) {
        steps.push((id.to_string(), id));
        if steps.last().map(|step| step.0.as_str()) == known {
            break;
        }
        let commit = repository.find_commit(id).map_err(failed)?;
        let is_edge = shallow.as_ref().is_some_and(|edges| edges.contains(&id));
        next = commit.parent_ids().next().filter(|_| !is_edge).map(|parent| parent.detach());
    }
    steps.reverse();
    Ok(steps)
}

/// The length of the longest chain of ancestors with the same time, to sort parents first on a tie.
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

pub(in crate::ingest) struct Tag {
    pub step: Step,
    /// The sort key: the commit's time, then its `depth_in_second`.
    pub time: (i64, usize),
}

/// Returns the wanted tags that point at commits, and the names of those that do not.
pub(in crate::ingest) fn tags(
    repository: &Repository,
    mut is_wanted: impl FnMut(&str) -> bool,
) -> Result<(Vec<Tag>, Vec<String>)> {
    let references = repository.references().map_err(failed)?;
    let (mut tags, mut others, mut depths) = (Vec::new(), Vec::new(), HashMap::new());
    for tag in references.tags().map_err(failed)? {
        let mut tag = tag.map_err(failed)?;
        let name = tag.name().shorten().to_vec();
        if !is_wanted(&String::from_utf8_lossy(&name)) {
            continue;
        }
        let name = utf8(&name)?.to_owned();
        match tag.peel_to_id().and_then(|id| id.object()).map_err(failed)?.try_into_commit() {
            Ok(commit) => {
                let time = commit.time().map_or(0, |time| time.seconds);
                let depth = depth_in_second(repository, commit.id, time, &mut depths);
                tags.push(Tag { step: (name, commit.id), time: (time, depth) })
            }
            Err(_) => others.push(name),
        }
    }
    Ok((tags, others))
}
