//! Imports whole histories. A module for each source reads entries; [`history`] makes the versions.

#[cfg(feature = "git")]
mod commits;
mod folder;
#[cfg(feature = "git")]
mod git;
mod history;
mod parked;
mod tar;

use std::io::Read;
use std::path::Path;

use super::batch::Batch;
use super::distributed::coordinator::Coordinator;
use super::event::Imported;
use super::job::Ingest;
use super::names::{bad, unreadable};
use super::readers::compression::sniff;
use super::readers::tar::Reopen;
use crate::store::distributed::Job;
use crate::store::names;
use crate::{Error, Result};
use history::History;

impl<'a> Ingest<'a> {
    /// `source` is the folder or the repository, and none for a tar.
    fn begin_import(self, source: Option<&Path>) -> Result<History<'a>> {
        if self.committing.folder.is_some() {
            return Err(bad("an import makes whole versions, and cannot go into a folder"));
        }
        self.reading.single_path.as_deref().map_or(Ok(()), names::check_path)?;
        let mut batch =
            Batch::begin(self.collection, self.reading, self.committing, self.listener)?;
        if let Some(workers) = self.workers {
            let source = source.ok_or_else(|| {
                bad("workers import a folder or a git repository, and not a tar; unpack it first")
            })?;
            let job = match batch.settings.is_dry_run {
                true => Job::reading(self.collection, workers),
                false => Job::writing(self.collection, workers)?,
            };
            batch.sink.coordinator = Some(Coordinator::new(job, source));
        }
        History::new(batch, self.importing)
    }

    /// Imports a history: the commits of a git repository, or the top-level entries of a folder
    /// (by name, as version numbers: v2 before v10) or of a tar (in its own order).
    ///
    /// Each version is labelled with its name or commit id, and one whose label is there already
    /// is passed over. A long import that meets a bad entry keeps the versions before it, so run
    /// again it goes on from there.
    pub fn import(self, source: impl AsRef<Path>) -> Result<Imported> {
        let mut source = source.as_ref().to_owned();
        // A worker may have a different working directory.
        if self.workers.is_some() {
            source = std::path::absolute(&source).map_err(unreadable(&source))?;
        }
        match (self.collection, self.reading.is_dry_run) {
            (_, true) => self.import_from(&source),
            (collection, false) => collection.trying_to_clear_jobs(|| self.import_from(&source)),
        }
    }

    fn import_from(self, source: &Path) -> Result<Imported> {
        let is_repository = source.join(".git").exists()
            || source.join("HEAD").is_file() && source.join("objects").is_dir();
        #[cfg(feature = "git")]
        if is_repository || self.importing.by_tags || self.importing.branch.is_some() {
            return git::import(self.begin_import(Some(source))?, source);
        }
        if is_repository {
            return Err(bad("this build cannot read git repositories"));
        }
        if source.is_dir() {
            let mut history = self.begin_import(Some(source))?;
            #[cfg(feature = "git")]
            super::warnings::if_tracked(&mut history.batch, source);
            return folder::import(history, source);
        }
        let input = Reopen::open(source)?;
        let mut is_unchecked = input.is_compressed;
        // Verify the compressor's checksum before the first early commit. Otherwise a damaged file
        // could commit bad versions and use up their labels.
        let is_sound = || {
            if is_unchecked && source.is_file() {
                std::io::copy(&mut Reopen::open(source)?.input, &mut std::io::sink())
                    .map_err(Error::Input)?;
                is_unchecked = false;
            }
            Ok(!is_unchecked)
        };
        tar::import(self.begin_import(None)?, input, Reopen::of(source), is_sound)
    }

    /// Imports a history from a tar, as [`import`](Self::import) does. A compressed one is
    /// committed only at its end, where its checksum is.
    pub fn import_tar(self, input: impl Read) -> Result<Imported> {
        if self.importing.branch.is_some() {
            return Err(bad("a tar has no branches"));
        }
        let history = self.begin_import(None)?;
        let (sniffed, lead) = sniff(input, true, history.batch.decoding())?;
        let input = sniffed.into_tar(&lead)?;
        let is_sound = !input.is_compressed;
        tar::import(history, input, Reopen::never(), || Ok(is_sound))
    }
}
