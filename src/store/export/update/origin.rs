//! Finds the version that a folder was exported from.

use std::collections::BTreeMap;

use super::state::State;
use crate::Result;
use crate::store::export::contents::Export;
use crate::store::history::diff::is_under;
use crate::store::layout::index::{Attribute, AttributeChanges};
use crate::store::read::listing::Paths;

/// A path's states, each with the number of the version from which it holds. The first has 0.
pub(super) type History = Vec<(u64, State)>;

/// A path's state in some versions, which ascend. None if they disagree.
pub(super) fn state_in_all<'a>(history: &'a History, versions: &[u64]) -> Option<&'a State> {
    let ends = history.iter().skip(1).map(|(from, _)| *from).chain([u64::MAX]);
    let mut states = history.iter().zip(ends).filter_map(|((from, state), end)| {
        let first = versions.get(versions.partition_point(|number| number < from))?;
        (*first < end).then_some(state)
    });
    let first = states.next()?;
    states.all(|other| other == first).then_some(first)
}

/// The last value that a list of changes gives up to a version.
fn value_in<T>(changes: &[(u64, T)], version: u64) -> Option<&T> {
    changes[..changes.partition_point(|(from, _)| *from <= version)].last().map(|(_, value)| value)
}

impl Export {
    /// The paths under the prefix that are not the same in all versions from `oldest` on.
    pub(super) fn histories(&self, oldest: u64) -> Result<BTreeMap<String, History>> {
        let mut attributes = AttributeChanges::new();
        for layer in self.snapshot.layers() {
            for (path, changes) in layer.query(|index| index.attribute_changes(&self.prefix))? {
                attributes.entry(path).or_default().extend(changes);
            }
        }
        let (mut histories, mut changes) = (BTreeMap::new(), Vec::new());
        let mut add = |path: String, changes: &[(u64, _)], attributes: &[(u64, Attribute)]| {
            let numbers = changes.iter().map(|it| it.0).chain(attributes.iter().map(|it| it.0));
            if numbers.clone().all(|number| number <= oldest) || !is_under(&path, &self.prefix) {
                return Ok(());
            }
            let mut numbers = Vec::from_iter(numbers.chain([0]));
            numbers.sort_unstable();
            numbers.dedup();
            let state = |number| {
                let entry = value_in(changes, number)
                    .map(|&(layer, id)| self.snapshot.entry_of(layer, String::new(), id));
                let attribute = value_in(attributes, number).cloned().unwrap_or_default();
                Ok(match (entry.transpose()?.flatten(), attribute) {
                    (_, Attribute::Link(target)) => (number, State::Link(target)),
                    (Some(entry), other) => (number, State::Document(entry.content, other.mode())),
                    (None, _) => (number, State::Absent),
                })
            };
            let history = numbers.into_iter().map(state).collect::<Result<_>>();
            history.map(|history| _ = histories.insert(path, history))
        };
        let mut paths = Paths::new(&self.snapshot, &self.prefix, "")?;
        while let Some(found) = paths.next()? {
            changes.clear();
            for (layer, row) in found.rows {
                for change in layer.query(|index| index.changes(row, 0))? {
                    let (number, id) = change.map_err(|fault| layer.damaged(fault))?;
                    changes.push((number, (layer, id)));
                }
            }
            let attributes = attributes.remove(&found.path).unwrap_or_default();
            add(found.path, &changes, &attributes)?;
        }
        attributes.into_iter().try_for_each(|(path, attributes)| add(path, &[], &attributes))?;
        Ok(histories)
    }
}

/// Counts how well each version agrees with the folder.
#[derive(Default)]
pub(super) struct Agreement {
    /// By how much the score rises at each version.
    rises: BTreeMap<u64, i64>,
}

impl Agreement {
    pub fn add(&mut self, history: &History, score: impl Fn(&State) -> i64) {
        let mut last = 0;
        for (from, state) in history {
            let rise = score(state) - last;
            last += rise;
            if rise != 0 {
                *self.rises.entry(*from).or_default() += rise;
            }
        }
    }

    /// Those of the `versions` that score highest. They must ascend.
    pub fn best(self, versions: &[u64]) -> Vec<u64> {
        let (mut rises, mut score) = (self.rises.into_iter().peekable(), 0);
        let scores = Vec::from_iter(versions.iter().map(|&number| {
            while let Some((_, rise)) = rises.next_if(|(from, _)| *from <= number) {
                score += rise;
            }
            score
        }));
        let highest = scores.iter().max();
        versions.iter().zip(&scores).filter(|it| Some(it.1) == highest).map(|it| *it.0).collect()
    }
}
