//! How work on many documents is shared among threads.

use crate::archive::prepare_for_one_pass;
use crate::parallel::document_batches;
use crate::store::{Content, Entry, Snapshot};

/// Enough that neighbours in one frame mostly go to one thread.
const BATCH_BYTES: u64 = 2 << 20;

/// One document is looked at for so many bytes, to tell which grammars a load falls on.
const SAMPLE_INTERVAL: u64 = 256 << 10;

pub(in crate::store) fn in_batches<I>(
    items: impl IntoIterator<Item = I>,
    content: impl Fn(&I) -> Content,
) -> Vec<Vec<I>> {
    document_batches(items, BATCH_BYTES, |item| content(item).length).collect()
}

impl Snapshot {
    /// Makes it quicker to read each of these once.
    pub(super) fn prepare_to_read(&self, entries: &[Entry]) {
        let mut total = 0u64;
        prepare_for_one_pass(entries.iter().filter_map(|entry| {
            let before = total / SAMPLE_INTERVAL;
            total = total.saturating_add(entry.content.length);
            let share = (total / SAMPLE_INTERVAL - before) * SAMPLE_INTERVAL;
            (share > 0).then(|| Some((self.open(entry).ok()?, share)))?
        }));
    }
}
