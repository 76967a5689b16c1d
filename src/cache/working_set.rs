//! Estimates whether all the documents that are being read would fit the cache.
//!
//! If `seen` of `n` equally popular documents have been read, a read is a repeat with a chance of
//! `seen / n`. So `n` is about the sum of `seen` over all reads, divided by the repeats (the
//! Schnabel estimate of capture and recapture). That is known after about
//! `8 * sqrt(n)` reads, long before any one document has been read often.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Repeated reads needed for an estimate. With 32 it is off by about a fifth; more decides later.
const FEWEST_REPEATS: u64 = 32;

#[derive(Default)]
pub(crate) struct WorkingSet {
    seen: AtomicU64,
    seen_bytes: AtomicU64,
    sum_of_seen: AtomicU64,
    repeats: AtomicU64,
}

impl WorkingSet {
    /// Counts a read of a document, and says whether all seem to fit in `limit` bytes.
    pub fn note(&self, length: u64, is_repeat: bool, limit: u64) -> bool {
        let (seen, bytes) = (self.seen.load(Relaxed), self.seen_bytes.load(Relaxed));
        if bytes > limit {
            return false;
        }
        let sum = self.sum_of_seen.fetch_add(seen, Relaxed);
        let repeats = self.repeats.fetch_add(is_repeat.into(), Relaxed);
        if !is_repeat {
            self.seen.fetch_add(1, Relaxed);
            self.seen_bytes.fetch_add(length, Relaxed);
        }
        repeats >= FEWEST_REPEATS && (sum / repeats).saturating_mul(bytes / seen.max(1)) <= limit
    }
}

#[test]
fn a_few_reads_tell_whether_all_documents_fit() {
    for (documents, fit) in [(500, true), (6000, true), (25_000, false), (1 << 40, false)] {
        let (set, mut rng) = (WorkingSet::default(), fastrand::Rng::with_seed(1));
        let mut seen = std::collections::HashSet::new();
        let mut read = || set.note(100, !seen.insert(rng.u64(..documents)), 1_000_000);
        let verdicts = Vec::from_iter((0..4000).map(|_| read()));
        assert!(verdicts[1000..].iter().all(|&verdict| verdict == fit), "{documents}");
    }
}
