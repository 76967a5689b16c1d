//! Measures how much of the text ahead is new, for the [policy](super::policy) to choose by.

use foldhash::HashSet;

use crate::compress::anchors::{Anchors, Key, Scanner};

/// The most bytes counted for one anchor. A longer gap between anchors is periodic text.
const MAX_BYTES_PER_ANCHOR: u64 = 2048;

/// What a stretch of text is made of, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::compress) struct Composition {
    pub length: u64,
    /// Seen for the first time.
    pub new: u64,
    /// Seen for the first time in this stretch, but stored before it.
    pub stored: u64,
}

/// Estimates a [`Composition`] from anchors: each stands for the text since the one before.
#[derive(Default)]
pub(in crate::compress) struct Probe {
    pub composition: Composition,
    scanner: Scanner,
    last_anchor: u64,
    seen: HashSet<Key>,
}

impl Probe {
    pub fn feed(&mut self, text: &[u8], stored: &Anchors) {
        self.scanner.scan(text, |key, offset| {
            let anchor = self.composition.length + offset as u64;
            let stretch = anchor - std::mem::replace(&mut self.last_anchor, anchor);
            if self.seen.insert(key) {
                let Composition { new, stored: old, .. } = &mut self.composition;
                *(if stored.get(key).is_some() { old } else { new }) +=
                    stretch.min(MAX_BYTES_PER_ANCHOR);
            }
        });
        self.composition.length += text.len() as u64;
    }
}
