//! Compresses the archives of a plan.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Items, Plan, family_of, file_name, key_of};
use crate::format::Format;
use crate::mapped::Table;
use crate::parallel::map_reporting;
use crate::store::Collection;
use crate::store::write::staging::{Predecessor, StagedArchive, Staging};
use crate::{Error, Options, Result};

/// Compresses `members` in order. `advance` gets each one's length, and may fail to stop the work.
fn build_partition(
    collection: &Collection,
    options: &Options,
    (source, members): (&impl Items, &[usize]),
    advance: &dyn Fn(u64) -> Result<()>,
) -> Result<StagedArchive> {
    let mut staging = Staging::alone(collection, options, Format::NEWEST)?;
    for &item in members {
        source.add_to(&mut staging, item, None)?;
        advance(source.items()[item].length)?;
    }
    source.finish(staging)
}

/// Builds as many partitions at once as the threads and the memory allow.
pub(in crate::store) fn build_partitions(
    collection: &Collection,
    source: &impl Items,
    plan: &Plan,
    advance: &mut dyn FnMut(u64),
) -> Result<Vec<StagedArchive>> {
    let (all, partitions) = (collection.compression_options(), &plan.partitions);
    let each = all.for_partition(plan.size);
    let fitting = (all.memory_limit() / each.memory_limit()) as usize;

    let at_once = all.thread_count().min(fitting).min(partitions.len()).max(1);
    let each = each.threads(all.thread_count() / at_once);
    let has_failed = AtomicBool::new(false);
    let build = |members: &Vec<usize>, report: &dyn Fn(u64)| {
        let advance = |length| match has_failed.load(Relaxed) {
            true => Err(Error::Abandoned),
            false => {
                report(length);
                Ok(())
            }
        };
        let built = build_partition(collection, &each, (source, members), &advance);
        // Report only the first failure, which causes the others.
        match built {
            Err(_) if has_failed.swap(true, Relaxed) => None,
            built => Some(built),
        }
    };
    map_reporting(at_once, partitions, build, advance).into_iter().flatten().collect()
}

/// The archive of what no partition takes.
pub(in crate::store) struct Remainder {
    pub staging: Staging,
    /// The last document added for each path, by its key. `last_path` is the most recent of those.
    last_at: Table<u64, u64>,
    last_path: String,
}

impl Remainder {
    pub fn new(staging: Staging) -> Self {
        Self { last_at: staging.collection.spill().table(), staging, last_path: String::new() }
    }

    /// Returns the item's number in the archive. It is compressed against the last document of its
    /// path, or else its predecessor, or else the previous item if that has its file name and
    /// family.
    pub fn add(&mut self, source: &impl Items, member: usize) -> Result<u64> {
        let (path, predecessor) = (source.items().path(member), source.items()[member].predecessor);
        let last_at =
            |path: &str| self.last_at.get(&key_of(path)).copied().map(Predecessor::Staged);
        let is_namesake = |other: &&str| {
            file_name(other) == file_name(path) && family_of(other) == family_of(path)
        };
        let like = last_at(path)
            .or(predecessor.map(Predecessor::Stored))
            .or_else(|| Some(&*self.last_path).filter(is_namesake).and_then(last_at));
        let document = source.add_to(&mut self.staging, member, like)?;
        if !path.is_empty() {
            self.last_at.insert(key_of(path), document);
            path.clone_into(&mut self.last_path);
        }
        Ok(document)
    }
}
