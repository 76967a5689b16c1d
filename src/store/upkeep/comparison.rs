//! Compares two histories version by version, to find what replacing one with the other would undo.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Range;

use crate::Result;
use crate::mapped::Spill;
use crate::store::layout::index::{Attribute, Change, REMOVED, Rows, label_hash};
use crate::store::layout::merge::merge;
use crate::store::{Content, Snapshot, Version};

/// A message lists at most this many runs of version numbers, so that it stays one line.
const MOST_RUNS: usize = 20;

/// The most removed versions listed. It bounds memory, as a manifest can claim any last version.
const MOST_FORGOTTEN: usize = 1 << 20;

/// The versions in which a replacement would change the past.
#[derive(Debug, Default)]
pub(in crate::store) struct Loss {
    /// The target has them, and the source lacks them or has others under their numbers.
    pub lost: BTreeSet<u64>,
    /// The target has removed them, or purged a path from them, and the source has not.
    pub returning: BTreeSet<u64>,
    /// The target has removed them, and the source is older than they are. Taking its place in
    /// the lineage would let a copy that still has them pass for a descendant.
    pub forgotten: BTreeSet<u64>,
}

impl Loss {
    pub fn is_empty(&self) -> bool {
        self.lost.is_empty() && self.returning.is_empty() && self.forgotten.is_empty()
    }
}

/// Such as `versions 2-4,9`.
fn named(numbers: &BTreeSet<u64>) -> String {
    let numbers = Vec::from_iter(numbers.iter().copied());
    let mut runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        single => single[0].to_string(),
    });
    let list = Vec::from_iter(runs.by_ref().take(MOST_RUNS)).join(",");
    match (numbers.len(), runs.next()) {
        (1, _) => format!("version {list}"),
        (_, None) => format!("versions {list}"),
        (count, Some(_)) => format!("versions {list} and more, {count} in all,"),
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lost = (!self.lost.is_empty()).then(|| format!("{} would be lost", named(&self.lost)));
        let returning = (!self.returning.is_empty())
            .then(|| format!("what was removed would come back in {}", named(&self.returning)));
        let forgotten = (!self.forgotten.is_empty())
            .then(|| format!("the removal of {} would be forgotten", named(&self.forgotten)));
        let clauses = Vec::from_iter([lost, returning, forgotten].into_iter().flatten());
        f.write_str(clauses.join(", and ").trim_end_matches(','))
    }
}

/// The ranges of version numbers over which two lists of a path's changes give different values.
fn disagreements<T: Clone + Default + PartialEq>(lists: [&[(u64, T)]; 2]) -> Vec<Range<u64>> {
    let starts = BTreeSet::from_iter(lists.into_iter().flatten().map(|change| change.0));
    let value_at = |changes: &[(u64, T)], number: u64| {
        let before = &changes[..changes.partition_point(|change| change.0 <= number)];
        before.last().map(|change| change.1.clone()).unwrap_or_default()
    };
    let ends = starts.iter().copied().skip(1).chain([u64::MAX]);
    let ranges = starts.iter().zip(ends).map(|(&start, end)| start..end);
    ranges.filter(|at| value_at(lists[0], at.start) != value_at(lists[1], at.start)).collect()
}

/// Each path's changes by what they put there, since content numbers differ between stores.
fn contents_by_path(rows: &Rows) -> BTreeMap<String, Vec<(u64, Option<Content>)>> {
    let content = |id| rows.content(id).filter(|_| id != REMOVED).map(|row| row.content);
    let by_content = |(path, changes): (&str, &[Change])| {
        (path.to_owned(), changes.iter().map(|&(number, id)| (number, content(id))).collect())
    };
    rows.changes.iter().map(by_content).collect()
}

struct Comparison {
    trusts_removals: bool,
    /// The numbers that both sides have, and that have not been found lost.
    shared: BTreeSet<u64>,
    /// Ranges of versions in which only the source has some path.
    returning: Vec<Range<u64>>,
    /// The highest number that both sides have ever given.
    last_shared: u64,
    loss: Loss,
}

impl Comparison {
    fn compare_versions(&mut self, source: &Snapshot, target: &Snapshot) -> Result<()> {
        let mut own = source.versions().peekable();
        for version in target.versions() {
            let version = version?;
            let is_reached = |next: &Result<Version>| {
                next.as_ref().map_or(true, |next| next.number <= version.number)
            };
            let mut twin = None;
            while let Some(next) = own.next_if(is_reached).transpose()? {
                match next.number == version.number {
                    true => twin = Some(next),
                    false => _ = self.loss.returning.insert(next.number),
                }
            }
            let is_lost = match twin {
                Some(Version { label, time, message, .. }) => {
                    (label, time, message) != (version.label, version.time, version.message)
                        || !self.shared.insert(version.number)
                }
                None => !self.is_removed_by(source, &version)?,
            };
            self.loss.lost.extend(is_lost.then_some(version.number));
        }
        for version in own {
            match version?.number {
                number if number <= self.last_shared => self.loss.returning.insert(number),
                _ => break,
            };
        }
        Ok(())
    }

    /// Whether a version that the source lacks can be taken for one that it has removed.
    fn is_removed_by(&self, source: &Snapshot, version: &Version) -> Result<bool> {
        if !self.trusts_removals || version.number > self.last_shared {
            return Ok(false);
        }
        version.label.as_deref().map_or(Ok(true), |label| source.has_retired(label_hash(label)))
    }

    fn compare_paths<T: Clone + Default + PartialEq>(
        &mut self,
        source: &BTreeMap<String, Vec<(u64, T)>>,
        target: &BTreeMap<String, Vec<(u64, T)>>,
    ) {
        for path in BTreeSet::from_iter(source.keys().chain(target.keys())) {
            let [own, theirs] = [source, target].map(|all| {
                let changes = all.get(path).map_or(&[][..], Vec::as_slice);
                &changes[..changes.partition_point(|change| change.0 <= self.last_shared)]
            });
            // A purge leaves a path with no changes at all.
            if own == theirs || own.is_empty() && self.trusts_removals {
                continue;
            }
            for numbers in disagreements([own, theirs]) {
                match theirs.is_empty() {
                    true => self.returning.push(numbers),
                    false => self.loss.lost.extend(self.shared.extract_if(numbers, |_| true)),
                }
            }
        }
    }
}

/// What would be undone if `source` replaced `target`. With `trusts_removals`, a version or a
/// whole path that only the target has is no loss, if the source can have removed it.
pub(super) fn compare(source: &Snapshot, target: &Snapshot, trusts_removals: bool) -> Result<Loss> {
    let rows = |side: &Snapshot| merge(side.layers(), &Spill::default()).map(|(rows, _)| rows);
    let (own, theirs) = (rows(source)?, rows(target)?);
    let mut comparison = Comparison {
        trusts_removals,
        shared: BTreeSet::new(),
        returning: Vec::new(),
        last_shared: source.manifest().last_version.min(target.manifest().last_version),
        loss: Loss::default(),
    };
    comparison.compare_versions(source, target)?;
    comparison.compare_paths(&contents_by_path(&own), &contents_by_path(&theirs));
    comparison.compare_paths::<Attribute>(&own.attributes, &theirs.attributes);
    let Comparison { mut shared, returning, mut loss, .. } = comparison;
    for numbers in returning {
        loss.returning.extend(shared.extract_if(numbers, |_| true));
    }
    if loss.is_empty() && !trusts_removals {
        let ahead = source.manifest().last_version + 1..=target.manifest().last_version;
        loss.forgotten.extend(ahead.take(MOST_FORGOTTEN));
    }
    Ok(loss)
}
