//! What the caller has asked of an ingest.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::store::Snapshot;

/// The order in which an import adds its versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// By name, as a version number: 1.0rc1, 1.0, 1.0.1, 1.10.
    Version,
    /// By the time of the newest file, or of the commit.
    Time,
}

/// Where an import finds the time of each version.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeFrom {
    /// The newest file in it.
    #[default]
    Newest,
    /// The entry's own modification time: that of the tarball or the folder.
    File,
    /// A date in the entry's name, with any time and zone after it.
    Name,
}

/// How files are chosen, named and unpacked. Workers are sent these.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ReaderSettings {
    pub globs: Vec<String>,
    pub strip_components: usize,
    pub unpacks: bool,
    /// Whether the files in a tree stay as they are, even if it `unpacks`.
    pub keeps_members: bool,
    /// The most bytes that may be unpacked in all.
    pub unpacked_limit: Option<u64>,
    /// The encoding of a zip's names, where the zip does not declare one.
    pub name_encoding: Option<String>,
    /// From `--as`: the path at which to store any file that is a whole version.
    pub single_path: Option<String>,
    pub is_dry_run: bool,
}

impl ReaderSettings {
    pub fn unpacks_members(&self) -> bool {
        self.unpacks && !self.keeps_members
    }
}

/// Which entries of an import become versions, in what order, and of what time.
#[derive(Default)]
pub(super) struct ImportSettings {
    pub labels: Vec<String>,
    pub time_from: TimeFrom,
    /// How the names spell their times, as for `strftime`. Without it that is inferred.
    pub time_format: Option<String>,
    pub branch: Option<String>,
    pub by_tags: bool,
    /// None keeps the source's own order.
    pub order: Option<Order>,
}

type Condition<'a> = Box<dyn Fn(&Snapshot) -> Result<()> + 'a>;

pub(super) struct CommitSettings<'a> {
    /// The folder of the latest version that a tree replaces.
    pub folder: Option<String>,
    /// Must accept the state that a commit follows.
    pub condition: Condition<'a>,
    /// Whether a commit is followed by any merge that is due.
    pub compacts: bool,
}

impl Default for CommitSettings<'_> {
    fn default() -> Self {
        Self { folder: None, condition: Box::new(|_| Ok(())), compacts: true }
    }
}
