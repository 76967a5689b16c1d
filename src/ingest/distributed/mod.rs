//! An import whose source the workers read.
//!
//! Workers read the source twice. A [`scan`] hashes some entries or commits with the usual readers,
//! and reports where each content is. The [`coordinator`] makes versions of the results. Once the
//! store has split the new content into parts, each part is [`reread`] and compressed.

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
