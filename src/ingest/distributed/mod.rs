//! An import whose source the workers read.
//!
//! They go over it twice. A [`scan`] hashes some entries or commits with the usual readers, and says
//! where each content is. From that the [`coordinator`] makes the versions, by the usual rules. Once the
//! store has cut the new content into parts, each part is [`reread`] and compressed.

pub(super) mod coordinator;
#[cfg(feature = "git")]
mod git;
pub(super) mod messages;
mod reread;
mod scan;

use crate::Result;
use crate::store::distributed::{Worker, decode};
use messages::Request;

pub(crate) fn serve_request(worker: &Worker, request: &[u8]) -> Result<Vec<u8>> {
    match decode(request)? {
        Request::ScanEntries(entries) => entries.scan(worker),
        #[cfg(feature = "git")]
        Request::ScanCommits(commits) => commits.scan(worker.collection.options().memory_limit()),
        Request::Compress(request) => request.compress(worker),
    }
}
