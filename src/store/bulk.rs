//! How work on many documents is shared among threads.

use super::Content;
use crate::parallel::document_batches;

/// Enough that neighbours in one frame mostly go to one thread.
const BATCH_BYTES: u64 = 2 << 20;

pub(super) fn in_batches<I>(
    items: impl IntoIterator<Item = I>,
    content: impl Fn(&I) -> Content,
) -> Vec<Vec<I>> {
    document_batches(items, BATCH_BYTES, |item| content(item).length).collect()
}
