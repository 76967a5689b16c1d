//! How work on many documents is shared among threads.

use super::Content;
use crate::parallel::batches;

/// Opening a document takes about as long as reading this much of one.
const BYTES_PER_DOCUMENT: u64 = 4 << 10;

/// Enough that neighbours in one frame mostly go to one thread.
const BATCH_BYTES: u64 = 2 << 20;

pub(super) fn in_batches<I>(
    items: impl IntoIterator<Item = I>,
    content: impl Fn(&I) -> Content,
) -> Vec<Vec<I>> {
    batches(items, BATCH_BYTES, |item| content(item).length + BYTES_PER_DOCUMENT).collect()
}
