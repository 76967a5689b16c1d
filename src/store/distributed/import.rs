//! Commits versions whose new content the workers compress.

use foldhash::HashSet;

use super::MAX_BUILD_ROUNDS;
use super::built::Built;
use super::job::Job;
use super::parts::{Part, Wanted};
use super::task::Work;
use crate::mapped::{Spill, Table};
use crate::store::read::soundness::Soundness;
use crate::store::types::Progress;
use crate::store::write::commit::NewArchive;
use crate::store::write::new_content::{Placement, Staged};
use crate::store::write::predecessors::Predecessors;
use crate::store::{Content, Snapshot, Version, Writer};
use crate::{Error, Result};

fn name_predecessors(wanted: &mut Wanted, state: &Snapshot) -> Result<()> {
    let mut predecessors = Predecessors::new(state.clone())?;
    for member in &mut wanted.members {
        let id = predecessors.of(&member.path, member.content.length)?;
        let row = id.map(|id| state.content(id)).transpose()?.flatten();
        member.predecessor = row.map(|row| row.content);
    }
    Ok(())
}

fn placements(archives: &[Built], spill: &Spill) -> Table<Content, Placement> {
    let mut placements = spill.table();
    for (archive, built) in (0..).zip(archives) {
        let places = (0..).map(|document| Placement { archive, document });
        placements.extend(built.contents.iter().copied().zip(places));
    }
    placements
}

impl Job<'_> {
    /// Commits the writer's versions, all at once. `request_for` makes the request that has a
    /// worker read a part from the source, for [`Worker::import`](super::Worker::import).
    pub fn commit(
        &self,
        Writer { versions, .. }: Writer,
        request_for: impl Fn(Part) -> Result<Vec<u8>>,
        progress: Progress<'_>,
    ) -> Result<Vec<Version>> {
        if versions.is_empty() {
            return Ok(Vec::new());
        }
        let (collection, mut all, mut part_count) = (&self.collection, Vec::new(), 0);
        for round in 0..MAX_BUILD_ROUNDS {
            let state = collection.state_from_files()?;
            self.keep_usable(&mut all, |built| match built.loans_in(collection, &state) {
                Err(Error::ContentRemoved) => Ok(false),
                loans => loans.map(|_| true),
            })?;
            let covered = HashSet::from_iter(all.iter().flat_map(|built| &built.contents).copied());
            let mut wanted = Wanted::among(versions.documents(), |content| {
                Ok(!covered.contains(&content) && !state.holds(content)?)
            })?;
            // Fail on damaged content: only the workers have the bytes to repair it.
            let mut soundness = Soundness::of(state.clone());
            let used = HashSet::from_iter(versions.documents().map(|(_, content)| content));
            used.into_iter().try_for_each(|content| soundness.require(content))?;
            // Rebuilt parts borrow nothing, so no other writer can invalidate them again.
            if round == 0 {
                name_predecessors(&mut wanted, &state)?;
            }
            let manifest = state.manifest();
            let count = self.parts().filter(|_| covered.is_empty());
            let work_for = |part| request_for(part).map(Work::Ingest);
            let parts = self.cut(
                wanted,
                count,
                (manifest.format_to_write(), manifest.is_indexed),
                work_for,
            )?;
            part_count += parts.len();
            self.build(parts, work_for, &mut all, progress)?;

            let mut staged = Staged {
                placements: placements(&all, &collection.spill()),
                archives: all,
                is_by_path: round == 0,
                is_one_plan: part_count == 1,
            };
            match collection.commit_versions(&versions, &mut staged, |_| Ok(())) {
                Err(Error::ContentRemoved) => all = staged.archives,
                outcome => return outcome,
            }
        }
        Err(Error::ContentRemoved)
    }
}
