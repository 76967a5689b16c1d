//! Builds and drops a collection's search index, which is one more file for each archive.
//!
//! That file is deleted with its archive, so what compaction erases leaves the search index too.

use crate::store::Collection;
use crate::store::layout::manifest::{ArchiveRef, Manifest};
use crate::store::read::archives::ArchiveAt;
use crate::store::types::Progress;
use crate::store::write::staged_index::StagedIndex;
use crate::{Error, Result};

fn archives_of(manifest: &mut Manifest) -> impl Iterator<Item = &mut ArchiveRef> {
    manifest.layers.iter_mut().flat_map(|layer| &mut layer.archives)
}

impl Collection {
    /// Builds the search index, or those of its parts that are missing or damaged. From then on
    /// commits and compactions keep it up, and searches use it. It never changes what they find.
    pub fn index(&self) -> Result<()> {
        self.index_with(&mut |_, _| {})
    }

    pub(crate) fn index_with(&self, progress: Progress<'_>) -> Result<()> {
        if let Some(server) = self.server()? {
            return server.index(self.name());
        }
        self.options.check_memory()?;
        self.commit(|base, next, _| {
            base.clone().existing()?;
            Ok((!std::mem::replace(&mut next.is_indexed, true)).then_some(()))
        })?;
        self.complete_index(progress)
    }

    /// Does nothing unless the collection is indexed.
    pub(super) fn complete_index(&self, progress: Progress<'_>) -> Result<()> {
        self.retry_if_files_replaced(|| self.index_archives(None, progress))
    }

    /// Indexes the archives whose search index is missing or damaged, or `only` the named one. Each
    /// is committed separately, so an interruption loses little.
    pub(in crate::store) fn index_archives(
        &self,
        only: Option<&str>,
        progress: Progress<'_>,
    ) -> Result<()> {
        let (base, mut lacking) = (self.state()?, Vec::new());
        for (place, layer) in
            base.layers().iter().enumerate().filter(|_| base.manifest().is_indexed)
        {
            for (number, listed) in (0..).zip(&layer.files.archives) {
                if only.is_some_and(|name| name != listed.name) {
                    continue;
                }
                let is_sound = base.search_index(layer, number).and_then(|open| {
                    open.map_or(Ok(false), |open| {
                        open.index.check_blocks().map(|()| true).map_err(|f| open.damaged(f))
                    })
                });
                match is_sound {
                    Ok(true) => {}
                    Ok(false) | Err(Error::Damaged { .. }) => {
                        lacking.push((ArchiveAt { layer: place, number }, listed))
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        let total =
            lacking.iter().map(|(_, listed)| listed.text_bytes).fold(0, u64::saturating_add);
        let mut done = 0;
        for (at, listed) in lacking {
            let mut staged =
                StagedIndex::of(&base.archive(at)?, &self.compression_options(), &mut |length| {
                    done += length;
                    progress(done, total);
                })?;
            let committed = self.commit(|_, next, files| {
                let is_indexed = next.is_indexed;
                match archives_of(next).find(|archive| is_indexed && archive.name == listed.name) {
                    Some(archive) => archive.search_index = Some(files.search_index(&mut staged)?),
                    None => return Ok(None),
                }
                Ok(Some(()))
            })?;
            committed.ok_or(Error::ContentRemoved)?;
        }
        Ok(())
    }

    /// Deletes the search index, if there is one.
    pub fn drop_index(&self) -> Result<()> {
        if let Some(server) = self.server()? {
            return server.drop_index(self.name());
        }
        let committed = self.commit(|base, next, _| {
            base.clone().existing()?;
            archives_of(next).for_each(|archive| archive.search_index = None);
            Ok(std::mem::take(&mut next.is_indexed).then_some(()))
        });
        committed?.map_or(Ok(()), |committed| committed.cleaned)
    }
}
