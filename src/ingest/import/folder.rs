//! A folder as a history: each top-level entry is a version.

use std::path::{Path, PathBuf};

use super::history::{History, LabelStatus};
use crate::Result;
use crate::ingest::batch::{Batch, Committer};
use crate::ingest::event::Imported;
use crate::ingest::names::unreadable;
use crate::ingest::pending::Pending;
use crate::ingest::readers::folder::{entries_of, unstorable};
use crate::ingest::readers::source::read_entry;
use crate::ingest::settings::Order;

/// If there are workers, has them read these `(path, is_probe)` entries in advance.
fn scan_ahead<'p>(
    batch: &mut Batch<'_>,
    entries: impl Iterator<Item = (&'p Path, bool)>,
    forgives_probes: bool,
) -> Result<()> {
    if let Committer { coordinator: Some(coordinator), listener, .. } = &mut batch.sink {
        batch.is_unmatched &=
            coordinator.scan(&batch.settings, entries, forgives_probes, listener)?;
    }
    Ok(())
}

struct TopEntry {
    label: String,
    path: PathBuf,
}

impl TopEntry {
    fn read(&self, history: &mut History<'_>, is_probe: bool) -> Result<Pending> {
        let batch = &mut history.batch;
        let coordinator = batch.sink.coordinator.as_mut();
        let mut version = match coordinator.and_then(|it| it.take_scanned(&self.path, is_probe)) {
            Some(scanned) => scanned.replay(batch)?,
            None => read_entry(batch, &self.path, is_probe)?,
        };
        if !version.files.is_empty() {
            history.assign_time(&mut version)?;
        }
        Ok(version)
    }
}

pub(in crate::ingest) fn import(mut history: History<'_>, root: &Path) -> Result<Imported> {
    let outcome = read(&mut history, root);
    history.finish(outcome)
}

fn read(history: &mut History<'_>, root: &Path) -> Result<()> {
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
            None => entries.push(TopEntry { label, path }),
        }
    }
    history.sort_by_name(&mut entries, |entry| &entry.label);
    if history.settings.order == Some(Order::Time) {
        let mut undated = Vec::new();
        for entry in &entries {
            undated.extend(history.stored(&entry.label)?.is_none().then_some((&*entry.path, true)));
        }
        scan_ahead(&mut history.batch, undated.into_iter(), false)?;
        let time_of = |entry: TopEntry| {
            let time = match history.stored(&entry.label)? {
                Some(version) => Some(version.time),
                None => entry.read(history, true)?.modified,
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
    let last_present = statuses.iter().rposition(|status| *status == LabelStatus::Present);
    let wanted =
        entries.iter().zip(&statuses).filter(|(_, status)| **status != LabelStatus::Unwanted);
    let wanted = wanted.map(|(entry, status)| (&*entry.path, *status == LabelStatus::Present));
    scan_ahead(&mut history.batch, wanted, true)?;
    for (place, (entry, status)) in entries.iter().zip(statuses).enumerate() {
        // Check the label again: another process may have added it meanwhile.
        let status =
            if status == LabelStatus::New { history.label_status(&entry.label)? } else { status };
        if status == LabelStatus::Unwanted {
            continue;
        }
        match entry.read(history, status == LabelStatus::Present) {
            Err(error) if status == LabelStatus::Present => {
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
    Ok(())
}
