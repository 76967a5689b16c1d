//! Tells what a path holds, and imports a folder of such things.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::compression::Sniffed;
use super::folder::{self, entries_of, facts_of, unstorable};
use super::tar::{self, LoneFile, Reopen};
use super::zip::put_file;
use crate::Result;
use crate::ingest::Imported;
use crate::ingest::batch::Batch;
use crate::ingest::history::{History, LabelStatus};
use crate::ingest::names::{unreadable, without_tar};
use crate::ingest::pending::Pending;
use crate::ingest::settings::Order;

/// Reads a folder, a tar or a single file into `version`.
pub(in crate::ingest) fn read(
    batch: &mut Batch<'_>,
    source: &Path,
    version: &mut Pending,
) -> Result<()> {
    if source.is_dir() {
        return folder::read_version(batch, source, version);
    }
    let raw_name = source.file_name().unwrap_or_default().as_encoded_bytes();
    let name = String::from_utf8_lossy(raw_name);
    let is_excluded =
        batch.globs.as_ref().is_some_and(|globs| globs.verdict(&[&name]) == Some(false));
    let file = match File::open(source) {
        // The globs choose among the files of a tar, and not among tars.
        _ if is_excluded && without_tar(&name).is_none() => None,
        Err(_) if without_tar(&name).is_none() && !batch.wants_lone(&name) => None,
        file => Some(file.map_err(unreadable(source))?),
    };
    let Some(file) = file else {
        version.has_excluded = true;
        return Ok(());
    };
    let mut read = || match LoneFile::sniff(batch, version, raw_name, &file)? {
        Sniffed::Tar(input) => tar::read_version(batch, input, Reopen::of(source), version),
        Sniffed::Other(input) => match LoneFile::admit(batch, version, raw_name)? {
            None => Ok(()),
            Some(LoneFile { path, role }) if source.is_file() => {
                folder::read_file(batch, version, (&name, &path, role), source)
            }
            // A pipe cannot be opened again.
            Some(LoneFile { path, role }) => {
                let facts = file.metadata().map(|found| facts_of(&found)).unwrap_or_default();
                put_file(batch, version, (&name, &path, role), input, facts)
            }
        },
    };
    read().map_err(|error| error.reading(source))
}

/// Reads a top-level entry of a folder that is imported.
pub(in crate::ingest) fn read_entry(
    batch: &mut Batch<'_>,
    path: &Path,
    is_probe: bool,
) -> Result<Pending> {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes().to_vec();
    let own_time = path.metadata().ok().and_then(|found| facts_of(&found).modified);
    let mut version = Pending { name, is_probe, own_time, ..Pending::default() };
    read(batch, path, &mut version).map(|()| version)
}

struct Entry {
    label: String,
    path: PathBuf,
}

impl Entry {
    fn read(&self, history: &mut History<'_>, is_probe: bool) -> Result<Pending> {
        let batch = &mut history.batch;
        let scanned = batch.take_scanned(&self.path, is_probe);
        let mut version = scanned.unwrap_or_else(|| read_entry(batch, &self.path, is_probe))?;
        if !version.files.is_empty() {
            history.settle_time(&mut version)?;
        }
        Ok(version)
    }
}

pub(in crate::ingest) fn import(mut history: History<'_>, root: &Path) -> Result<Imported> {
    let mut entries = Vec::new();
    for entry in entries_of(root).map_err(unreadable(root))? {
        let (label, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        if !history.wants(&label) {
            continue;
        }
        let kind = entry.file_type().map_err(unreadable(&path))?;
        let link = kind.is_symlink().then_some("a symbolic link");
        match link.or_else(|| unstorable(&history.batch, &path, kind)) {
            Some(what) => history.batch.skip(&path.to_string_lossy(), what),
            None => entries.push(Entry { label, path }),
        }
    }
    history.sort_by_name(&mut entries, |entry| &entry.label);
    if history.batch.settings.order == Some(Order::Time) {
        let mut undated = Vec::new();
        for entry in &entries {
            undated.extend(history.stored(&entry.label)?.is_none().then_some((&*entry.path, true)));
        }
        history.batch.scan_ahead(undated.into_iter(), false)?;
        let time_of = |entry: Entry| {
            let time = match history.stored(&entry.label)? {
                Some(version) => Some(version.time),
                None => entry.read(&mut history, true)?.modified,
            };
            Ok((time, entry))
        };
        let mut dated = entries.into_iter().map(time_of).collect::<Result<Vec<_>>>()?;
        dated.sort_by_key(|(time, _)| *time);
        entries = dated.into_iter().map(|(_, entry)| entry).collect();
    }
    let statuses = entries
        .iter()
        .map(|entry| history.label_status(&entry.label))
        .collect::<Result<Vec<_>>>()?;
    let last_present =
        statuses.iter().rposition(|label_status| *label_status == LabelStatus::Present);
    let wanted = entries
        .iter()
        .zip(&statuses)
        .filter(|(_, label_status)| **label_status != LabelStatus::Unwanted);
    let wanted =
        wanted.map(|(entry, label_status)| (&*entry.path, *label_status == LabelStatus::Present));
    history.batch.scan_ahead(wanted, true)?;
    for (place, (entry, label_status)) in entries.iter().zip(statuses).enumerate() {
        // Another process may have added it since.
        let label_status = if label_status == LabelStatus::New {
            history.label_status(&entry.label)?
        } else {
            label_status
        };
        if label_status == LabelStatus::Unwanted {
            continue;
        }
        match entry.read(&mut history, label_status == LabelStatus::Present) {
            Err(error) if label_status == LabelStatus::Present => {
                history.batch.note(&format!(
                    "{:?} is passed over, and cannot be compared: {error}",
                    entry.label
                ));
            }
            version => history.take(version?, Some(place) < last_present)?,
        }
        if history.batch.is_full() {
            history.batch.commit()?;
        }
    }
    history.finish()
}
