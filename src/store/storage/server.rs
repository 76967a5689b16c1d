//! The writes that a store at a server's address leaves to that server.
//!
//! Its files can only be read from there. So each operation of a collection first asks whether it
//! has a [`Server`], and the command and Python need not know.

use std::fs::File;
use std::path::Path;

use crate::Result;
use crate::store::Version;
use crate::store::types::Figures;

#[derive(Clone, Default)]
pub(crate) struct About {
    pub label: Option<String>,
    pub message: String,
    /// In seconds since 1970 began, if not now.
    pub time: Option<u64>,
}

/// How a new version differs from the latest.
pub(crate) enum Request<'a> {
    Document {
        path: &'a str,
        mode: Option<u32>,
        bytes: File,
    },
    /// It replaces one folder, whose name its members start with, or else everything.
    Tar {
        folder: Option<&'a str>,
        bytes: File,
    },
    Link {
        target: &'a Path,
        path: &'a str,
    },
    Removal {
        path: &'a str,
    },
}

pub(crate) struct Written {
    pub version: Version,
    /// What the server has left out, or finds doubtful.
    pub notes: Vec<String>,
}

/// Each method does what the `Collection` method of that name does, to the named collection.
pub(crate) trait Server: Send + Sync {
    /// Fails unless the server will take a write, so that nothing is read in vain.
    fn check_access(&self) -> Result<()>;

    fn add_version(&self, collection: &str, request: Request<'_>, about: &About)
    -> Result<Written>;

    fn remove_version(&self, collection: &str, selector: &str) -> Result<Version>;

    fn purge(&self, collection: &str, path: &str) -> Result<()>;

    fn remove_all(&self, collection: &str) -> Result<()>;

    /// Returns its notes.
    fn compact(&self, collection: &str, best: bool) -> Result<Vec<String>>;

    fn index(&self, collection: &str) -> Result<()>;

    fn drop_index(&self, collection: &str) -> Result<()>;

    fn figures(&self, collection: &str) -> Result<Figures>;
}
