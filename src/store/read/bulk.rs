//! How work on many documents is shared among threads.

use crate::parallel::document_batches;
use crate::store::Content;

/// Text per batch. Smaller batches balance better, but more threads decode the same frame.
const BATCH_BYTES: u64 = 2 << 20;

pub(in crate::store) fn in_batches<I>(
    items: impl IntoIterator<Item = I>,
    content: impl Fn(&I) -> Content,
) -> Vec<Vec<I>> {
    document_batches(items, BATCH_BYTES, |item| content(item).length).collect()
}
