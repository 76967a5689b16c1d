//! A worker reads some top-level entries of a folder, and tells all that the coordinator would have seen.

use std::ffi::OsString;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Location;
use crate::Result;
use crate::ingest::batch::{Batch, IngestRole};
use crate::ingest::pending::Pending;
use crate::ingest::readers::source;
use crate::ingest::settings::Settings;
use crate::store::Content;
use crate::store::distributed::{SetAside, Worker, encode};

/// The settings that the readers heed.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::ingest) struct ReaderSettings {
    globs: Vec<String>,
    strip_components: usize,
    unpacks: bool,
    keeps_members: bool,
    name_encoding: Option<String>,
    single_path: Option<String>,
    is_dry_run: bool,
}

impl ReaderSettings {
    pub fn of(all: &Settings<'_>) -> Self {
        Self {
            globs: all.globs.clone(),
            strip_components: all.strip_components,
            unpacks: all.unpacks,
            keeps_members: all.keeps_members,
            name_encoding: all.name_encoding.clone(),
            single_path: all.single_path.clone(),
            is_dry_run: all.is_dry_run,
        }
    }

    fn into_settings<'a>(self) -> Settings<'a> {
        Settings {
            globs: self.globs,
            strip_components: self.strip_components,
            unpacks: self.unpacks,
            keeps_members: self.keeps_members,
            name_encoding: self.name_encoding,
            single_path: self.single_path,
            is_dry_run: self.is_dry_run,
            ..Settings::default()
        }
    }
}

/// What a reader says on its way.
#[derive(Serialize, Deserialize)]
pub(in crate::ingest) enum Remark {
    Skipped {
        name: String,
        what: String,
    },
    /// With its topic, if it is given only once.
    Note(Option<String>, String),
}

/// What a scan has met so far.
#[derive(Default)]
pub(in crate::ingest) struct Findings {
    /// The file whose bytes are being read, unless they are those of a member of a tar or a zip.
    pub file: Option<OsString>,
    pub locations: Vec<(Content, Location)>,
    pub remarks: Vec<Remark>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::ingest) struct Entries {
    pub(super) settings: ReaderSettings,
    /// Each one's path, and whether it is only to be looked at.
    pub(super) entries: Vec<(OsString, bool)>,
    /// Whether one of those that cannot be read is an answer, and does not fail the task.
    pub(super) forgives_probes: bool,
}

#[derive(Serialize, Deserialize)]
pub(in crate::ingest) struct ScannedEntry {
    pub version: Result<Pending, String>,
    pub remarks: Vec<Remark>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Scanned {
    pub entries: Vec<ScannedEntry>,
    pub locations: Vec<(Content, Location)>,
    pub set_aside: Vec<SetAside>,
    pub is_unmatched: bool,
}

impl Entries {
    pub(super) fn scan(self, worker: &Worker) -> Result<Vec<u8>> {
        let mut batch = Batch::scanning(worker, self.settings.into_settings())?;
        let (mut entries, mut locations) = (Vec::new(), Vec::new());
        for (path, is_probe) in self.entries {
            let version = match source::read_entry(&mut batch, Path::new(&path), is_probe) {
                Err(error) if is_probe && self.forgives_probes => Err(error.to_string()),
                version => Ok(version?),
            };
            let IngestRole::Scan(findings) = &mut batch.role else { continue };
            let Findings { locations: found, remarks, .. } = std::mem::take(findings);
            locations.extend(found);
            entries.push(ScannedEntry { version, remarks });
        }
        let is_unmatched = batch.is_unmatched;
        let used = entries.iter().flat_map(|entry| &entry.version).flat_map(Pending::contents);
        let set_aside = worker.set_aside(batch.into_writer(), used)?;
        encode(&Scanned { entries, locations, set_aside, is_unmatched })
    }
}
