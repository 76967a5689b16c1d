//! Keeps whole the documents of an archive that are read again and again.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::cache::{Admission, Budget, Slots, Unit};
use crate::{Result, nonblocking};

/// A longer document is read as a stream, or from its frames and blocks.
pub(super) const LONGEST: u64 = 4 << 20;

/// What a cached document takes beside its text.
const OVERHEAD: u64 = 128;

/// The tables are made for this many documents at a time, as reads reach them.
const GROUP: usize = 128;

/// What a read costs, in bytes of a long one. However short, it costs about as much as 4 KiB.
pub(super) fn cost_of(length: u64) -> u64 {
    length + (4 << 10)
}

struct Group {
    texts: Arc<Slots<Vec<u8>>>,
    /// What the reads of each have cost while it was not cached, in bytes.
    costs: [AtomicU32; GROUP],
}

pub(in crate::archive) struct PopularDocuments {
    budget: Arc<Budget>,
    groups: Box<[OnceLock<Box<Group>>]>,
}

impl PopularDocuments {
    pub fn new(budget: Arc<Budget>, documents: u64) -> Self {
        let groups = (0..documents.div_ceil(GROUP as u64)).map(|_| OnceLock::new()).collect();
        Self { budget, groups }
    }

    /// The text of a document that is about to be read at this `cost`, if it is cached or has now
    /// earned that: its reads have cost as much as reading it whole twice. `load` gives all of it. If
    /// that fails, the part that is wanted may still be readable alone.
    pub(super) fn text(
        &self,
        (number, length): (u64, u64),
        cost: u64,
        load: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Option<Arc<Vec<u8>>> {
        let group = self.groups[number as usize / GROUP].get_or_init(|| {
            let texts = Slots::new(Arc::clone(&self.budget), Unit::Document, GROUP);
            Box::new(Group { texts, costs: std::array::from_fn(|_| AtomicU32::new(0)) })
        });
        let unit = number as usize % GROUP;
        if let Some(text) = group.texts.get(unit) {
            return Some(text);
        }
        let price = 2 * cost_of(length);
        let cost = u64::from(group.costs[unit].load(Relaxed)) + cost;
        group.costs[unit].store(cost.min(price) as u32, Relaxed);
        if cost < price {
            return None;
        }
        if !group.texts.wants(unit, length + OVERHEAD) {
            // It must be read as much again before it asks next.
            group.costs[unit].store(price as u32 / 2, Relaxed);
            return None;
        }
        let Ok(text) = load().map(Arc::new) else {
            // A refused attempt is about to be repeated, on a thread that can load it.
            if !nonblocking::is_refused() {
                group.costs[unit].store(0, Relaxed);
            }
            return None;
        };
        group.costs[unit].store(price as u32 / 2, Relaxed);
        group.texts.put(unit, &text, length + OVERHEAD, Admission::Miss);
        Some(text)
    }
}

#[cfg(test)]
#[test]
fn a_document_is_kept_once_its_reads_have_paid_for_that() {
    let (popular, mut loads) = (PopularDocuments::new(Budget::new(1 << 20), 1000), 0);
    let mut is_cached = |number, wanted| {
        let load = || {
            loads += 1;
            Ok(vec![0; 20_000])
        };
        popular.text((number, 20_000), cost_of(wanted), load).is_some()
    };
    assert_eq!([(); 3].map(|()| is_cached(999, 20_000)), [false, true, true]);
    assert_eq!((0..100).position(|_| is_cached(0, 1000)), Some(9));
    assert_eq!(loads, 2);
    let damaged = || popular.text((1, 20_000), cost_of(20_000), || Err(crate::Error::Abandoned));
    assert!((0..4).all(|_| damaged().is_none()));
}
