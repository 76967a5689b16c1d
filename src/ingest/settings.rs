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

type Condition<'a> = Box<dyn Fn(&Snapshot) -> Result<()> + 'a>;

pub(super) struct Settings<'a> {
    pub globs: Vec<String>,
    pub labels: Vec<String>,
    pub strip_components: usize,
    pub unpacks: bool,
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

impl Default for Settings<'_> {
    fn default() -> Self {
        Self {
            globs: Vec::new(),
            labels: Vec::new(),
            strip_components: 0,
            unpacks: false,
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
