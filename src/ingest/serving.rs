//! The settings that only a server gives an ingest.

use super::Ingest;
use crate::Result;
use crate::store::Snapshot;

impl<'a> Ingest<'a> {
    /// Commits only if `condition` accepts the state before, and leaves compaction to the caller.
    pub(crate) fn served(mut self, condition: impl Fn(&Snapshot) -> Result<()> + 'a) -> Self {
        (self.committing.condition, self.committing.compacts) = (Box::new(condition), false);
        self
    }

    /// Refuses input that unpacks to over `limit` bytes, or needs a large decompressor window.
    pub(crate) fn unpacking_up_to(mut self, limit: u64) -> Self {
        self.reading.unpacked_limit = Some(limit);
        self
    }
}
