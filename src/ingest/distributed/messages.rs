//! What a coordinator asks of the workers of an import, and what they answer.

use std::collections::HashMap;
use std::ffi::OsString;

use serde::{Deserialize, Serialize};

use crate::ingest::pending::Pending;
#[cfg(feature = "git")]
use crate::ingest::readers::git::changes::Id;
use crate::ingest::settings::ReaderSettings;
use crate::store::Content;
use crate::store::distributed::{JobArchive, Part, SetAside};

/// Where a content can be read again.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::ingest) enum Location {
    File {
        path: OsString,
        is_unpacked: bool,
    },
    /// By its id in the git repository.
    Blob(Vec<u8>),
    /// It came from a tar or a zip, and a worker has set it aside in an archive.
    SetAside {
        archive: usize,
        document: u64,
    },
}

#[derive(Serialize, Deserialize)]
pub(in crate::ingest) enum Request {
    ScanEntries(Entries),
    Compress(Compress),
    #[cfg(feature = "git")]
    ScanCommits(CommitScan),
}

#[derive(Serialize, Deserialize)]
pub(in crate::ingest) struct Compress {
    pub part: Part,
    /// Where to read each member of `part`.
    pub locations: Vec<Location>,
    /// The folder or the repository.
    pub source: OsString,
    pub set_aside: HashMap<usize, JobArchive>,
}

/// A message from a reader, recorded for the coordinator to emit.
#[derive(Serialize, Deserialize)]
pub(in crate::ingest) enum Remark {
    Skipped {
        name: String,
        what: String,
    },
    /// A topic and a text. Only the first note on each topic is shown.
    Note(Option<String>, String),
}

#[derive(Serialize, Deserialize)]
pub(in crate::ingest) struct Entries {
    pub settings: ReaderSettings,
    /// Each entry's path, and whether it is a probe: hashed for comparison, but not stored.
    pub entries: Vec<(OsString, bool)>,
    /// Whether an unreadable probe is reported in the answer, instead of failing the task.
    pub forgives_probes: bool,
}

#[derive(Serialize, Deserialize)]
pub(in crate::ingest) struct ScannedEntry {
    pub version: Result<Pending, String>,
    pub remarks: Vec<Remark>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::ingest) struct Scanned {
    pub entries: Vec<ScannedEntry>,
    pub locations: Vec<(Content, Location)>,
    pub set_aside: Vec<SetAside>,
    pub is_unmatched: bool,
}

#[cfg(feature = "git")]
#[derive(Serialize, Deserialize)]
pub(in crate::ingest) struct CommitScan {
    pub repository: OsString,
    pub globs: Vec<String>,
    pub strip_components: usize,
    /// The commit that is imported just before `steps`.
    pub previous: Option<Id>,
    pub steps: Vec<(String, Id)>,
}
