//! What workers do with a repository: find the changes of some commits, and read a part's blobs.

use std::collections::HashSet;
use std::path::Path;

use super::coordinator::{Coordinator, slice_length};
use super::messages::{CommitScan, Request};
use crate::ingest::event::{Event, Listener};
use crate::ingest::readers::git::changes::{
    Blob, Changes, FileKind, Id, Item, LFS_POINTER, PathFilter, Window, window_bytes,
};
use crate::ingest::readers::git::repository::{BoundedRepository, failed, read_blob};
use crate::ingest::readers::git::steps::Step;
use crate::ingest::readers::intake::content_of;
use crate::ingest::settings::ReaderSettings;
use crate::parallel::batches;
use crate::store::distributed::encode;
use crate::store::globs::glob_set;
use crate::{Error, Result};

/// Replaces each blob's bytes by their hash, except for links, whose targets the coordinator needs.
fn hash_blobs(window: &mut Window) -> Result<()> {
    let links = HashSet::<Id>::from_iter(window.items.iter().filter_map(|item| match item {
        Item::File(_, Some((FileKind::Link, id))) => Some(*id),
        _ => None,
    }));
    for (_, blob) in window.blobs.iter_mut().filter(|(id, _)| !links.contains(id)) {
        if let Blob::Bytes(bytes) = blob {
            let content = content_of(bytes.as_slice()).map_err(Error::Input)?;
            *blob = Blob::Hashed { content, is_lfs_pointer: bytes.starts_with(LFS_POINTER) };
        }
    }
    Ok(())
}

impl CommitScan {
    pub fn scan(self, memory: u64) -> Result<Vec<u8>> {
        let choice =
            PathFilter { globs: glob_set(&self.globs)?, strip_components: self.strip_components };
        let steps = Vec::from_iter(self.steps.into_iter().map(|(label, id)| (label, id.0)));
        let mut changes = Changes::new(
            BoundedRepository::open(self.repository.as_ref(), memory)?,
            &steps,
            choice,
            memory,
        );
        self.previous.map_or(Ok(()), |commit| changes.start_after(commit.0))?;
        let hashed = changes.map(|window| {
            let mut window = window?;
            hash_blobs(&mut window).map(|()| window)
        });
        encode(&hashed.collect::<Result<Vec<_>>>()?)
    }
}

impl Coordinator<'_> {
    /// The changes of the steps, as the workers find them.
    pub fn scan_commits(
        &self,
        settings: &ReaderSettings,
        repository: &Path,
        steps: &[Step],
        listener: &mut Listener<'_>,
    ) -> Result<Vec<Window>> {
        let length = slice_length(steps.len());
        let request = |(number, slice): (usize, &[Step])| {
            encode(&Request::ScanCommits(CommitScan {
                repository: repository.into(),
                globs: settings.globs.clone(),
                strip_components: settings.strip_components,
                previous: (number * length).checked_sub(1).map(|before| Id(steps[before].1)),
                steps: slice.iter().map(|(label, id)| (label.clone(), Id(*id))).collect(),
            }))
        };
        let requests = steps.chunks(length).enumerate().map(request).collect::<Result<_>>()?;
        let answers = self.job.ask(requests, |windows: &Vec<Window>| {
            let lengths =
                windows.iter().flat_map(|window| window.blobs.values()).map(|blob| match blob {
                    Blob::Bytes(bytes) => bytes.len() as u64,
                    Blob::Hashed { content, .. } => content.length,
                });
            listener(Event::Read(lengths.sum()));
        })?;
        Ok(answers.into_iter().flatten().collect())
    }
}

/// Calls `take` with each blob and its number, roughly in the order given.
pub(in crate::ingest) fn read_blobs(
    repository: &Path,
    memory: u64,
    blobs: &[(usize, &[u8])],
    mut take: impl FnMut(usize, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut repository = BoundedRepository::open(repository, memory)?;
    let describe = |&(number, id): &(usize, &[u8])| {
        let Id(id) = id.to_vec().try_into()?;
        let header = repository.get()?.find_header(id).map_err(failed)?;
        Ok((header.num_deltas().unwrap_or(0), number, id, header.size()))
    };
    let described = blobs.iter().map(describe).collect::<Result<Vec<_>>>()?;
    for mut window in batches(described, window_bytes(memory), |&(.., length)| length) {
        // Sort by delta depth, so that a delta's base is already in the cache.
        window.sort_unstable();
        for (_, number, id, _) in window {
            take(number, &read_blob(repository.get()?, id)?)?;
        }
    }
    Ok(())
}
