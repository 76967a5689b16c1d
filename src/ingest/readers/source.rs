//! Detects what kind of source a path is, and calls its reader.

use std::fs::File;
use std::path::Path;

use super::compression::Sniffed;
use super::folder::{self, metadata_of};
use super::intake::Intake;
use super::tar::{self, LoneFile, Reopen};
use super::zip::put_file;
use crate::Result;
use crate::ingest::names::{unreadable, without_tar};
use crate::ingest::pending::Pending;

/// Reads a folder, a tar or a single file into `version`.
pub(in crate::ingest) fn read(
    intake: &mut Intake<'_>,
    source: &Path,
    version: &mut Pending,
) -> Result<()> {
    if source.is_dir() {
        return folder::read_version(intake, source, version);
    }
    let raw_name = source.file_name().unwrap_or_default().as_encoded_bytes();
    let name = String::from_utf8_lossy(raw_name);
    let is_excluded =
        intake.globs.as_ref().is_some_and(|globs| globs.verdict(&[&name]) == Some(false));
    let file = match File::open(source) {
        // The globs choose among the files of a tar, and not among tars.
        _ if is_excluded && without_tar(&name).is_none() => None,
        Err(_) if without_tar(&name).is_none() && !intake.wants_lone(&name) => None,
        file => Some(file.map_err(unreadable(source))?),
    };
    let Some(file) = file else {
        version.has_excluded = true;
        return Ok(());
    };
    let mut read = || match LoneFile::sniff(intake, version, raw_name, &file)? {
        Sniffed::Tar(input) => tar::read_version(intake, input, Reopen::of(source), version),
        Sniffed::Other(input) => match LoneFile::admit(intake, version, raw_name)? {
            None => Ok(()),
            Some(LoneFile { path, role }) if source.is_file() => {
                folder::read_file(intake, version, (&name, &path, role), source)
            }
            // A pipe cannot be opened again.
            Some(LoneFile { path, role }) => {
                let facts = file.metadata().map(|found| metadata_of(&found)).unwrap_or_default();
                put_file(intake, version, (&name, &path, role), input, facts)
            }
        },
    };
    read().map_err(|error| error.reading(source))
}

/// Reads a top-level entry of a folder that is imported.
pub(in crate::ingest) fn read_entry(
    intake: &mut Intake<'_>,
    path: &Path,
    is_probe: bool,
) -> Result<Pending> {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes().to_vec();
    let own_time = path.metadata().ok().and_then(|found| metadata_of(&found).modified);
    let mut version = Pending { name, is_probe, own_time, ..Pending::default() };
    read(intake, path, &mut version).map(|()| version)
}
