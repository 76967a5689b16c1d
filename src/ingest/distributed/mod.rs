//! An import whose source the workers read.
//!
//! They go over it twice. A [`scan`] hashes some entries or commits with the usual readers, and says
//! where each content is. From that the [`coordinator`] makes the versions, by the usual rules. Once the
//! store has cut the new content into parts, each part is [`reread`] and compressed.

pub(super) mod coordinator;
mod reread;
pub(super) mod scan;

use std::ffi::OsString;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::store::distributed::{JobArchive, Part, Worker, decode};

/// Where a content can be read again.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Location {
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
pub(super) enum Request {
    ScanEntries(scan::Entries),
    Compress(Compress),
    #[cfg(feature = "git")]
    ScanCommits(super::readers::git::CommitScan),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Compress {
    part: Part,
    /// Of each member.
    locations: Vec<Location>,
    /// The folder or the repository.
    source: OsString,
    set_aside: std::collections::HashMap<usize, JobArchive>,
}

pub(crate) fn serve_request(worker: &Worker, request: &[u8]) -> Result<Vec<u8>> {
    match decode(request)? {
        Request::ScanEntries(entries) => entries.scan(worker),
        #[cfg(feature = "git")]
        Request::ScanCommits(commits) => commits.scan(worker.collection.options().memory_limit()),
        Request::Compress(request) => request.compress(worker),
    }
}
