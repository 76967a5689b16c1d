//! The settings that only a server, and the command that writes to one, give an ingest.

use std::cell::Cell;

use super::Ingest;
use crate::Result;
use crate::store::Snapshot;

impl<'a> Ingest<'a> {
    /// Commits only if `condition` accepts the state before, and leaves compaction to the caller.
    pub(crate) fn served(mut self, condition: impl Fn(&Snapshot) -> Result<()> + 'a) -> Self {
        (self.settings.condition, self.settings.compacts) = (Box::new(condition), false);
        self
    }

    /// Tells whether what is added is one document, and not a tree. It gives no advice, since the
    /// version is only on its way to another collection.
    pub(crate) fn staged(mut self, is_document: &'a Cell<bool>) -> Self {
        self.settings.is_document = Some(is_document);
        self
    }

    /// Refuses input that unpacks to more, or whose decompressor needs much memory.
    pub(crate) fn unpacking_up_to(mut self, limit: u64) -> Self {
        self.settings.unpacked_limit = Some(limit);
        self
    }
}
