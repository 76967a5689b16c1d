//! What the caller has asked of an ingest.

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

type Condition<'a> = Box<dyn Fn(&Snapshot) -> Result<()> + 'a>;

pub(super) struct Settings<'a> {
    pub globs: Vec<String>,
    pub labels: Vec<String>,
    pub strip_components: usize,
    pub unpacks: bool,
    /// Whether what is in a tree stays as it is, even so.
    pub keeps_members: bool,
    /// Of the names in a zip that does not say.
    pub name_encoding: Option<String>,
    pub time_from: TimeFrom,
    pub branch: Option<String>,
    /// The path of every file that is a version of its own.
    pub single_path: Option<String>,
    /// The folder of the latest version that a tree replaces.
    pub folder: Option<String>,
    /// None for the source's own.
    pub order: Option<Order>,
    pub is_dry_run: bool,
    /// Where to tell that, of a version that is staged to be sent to a server.
    pub is_document: Option<&'a std::cell::Cell<bool>>,
    /// These three are where a server's ingest differs from a user's.
    pub condition: Condition<'a>,
    pub compacts: bool,
    pub unpacked_limit: Option<u64>,
}

impl Settings<'_> {
    pub fn unpacks_members(&self) -> bool {
        self.unpacks && !self.keeps_members
    }
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self {
            globs: Vec::new(),
            labels: Vec::new(),
            strip_components: 0,
            unpacks: false,
            keeps_members: false,
            name_encoding: None,
            time_from: TimeFrom::default(),
            branch: None,
            single_path: None,
            folder: None,
            order: None,
            is_dry_run: false,
            is_document: None,
            condition: Box::new(|_| Ok(())),
            compacts: true,
            unpacked_limit: None,
        }
    }
}
