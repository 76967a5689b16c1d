//! Keeps whole the documents of an archive that are read again and again.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::cache::{Admission, Budget, Slots, Unit};
use crate::compress::Kind;
use crate::{Result, nonblocking};

/// A longer document is read as a stream, or from its frames and blocks.
const LONGEST: u64 = 4 << 20;

/// What a cached document takes beside its text.
const OVERHEAD: u64 = 128;

/// The tables are made for this many documents at a time, as reads reach them.
const GROUP: usize = 128;

/// However short a read is, it costs about as much as this many more bytes. One that is no longer is
/// about as quick from a grammar's cached blocks as from a cached document.
const SHORT_READ: u64 = 4 << 10;

/// A read from a grammar counts this many times less, since its cached blocks serve all of a file's
/// versions in a fraction of the memory. That does not matter if there is room for every document.
const GRAMMAR_DISCOUNT: u64 = 16;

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

    /// The text of a document of which a range is `wanted`, if it is cached or has now earned that:
    /// its reads have cost as much as reading it whole twice. `load` gives all of it. If that fails,
    /// the range may still be readable alone.
    pub(super) fn text(
        &self,
        (number, length, kind): (u64, u64, Kind),
        wanted: Range<u64>,
        load: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Option<Arc<Vec<u8>>> {
        let (is_grammar, count) = (kind == Kind::Grammar, wanted.end - wanted.start);
        if length > LONGEST || count <= if is_grammar { SHORT_READ.min(length / 2) } else { 0 } {
            return None;
        }
        let group = self.groups[number as usize / GROUP].get_or_init(|| {
            let texts = Slots::new(Arc::clone(&self.budget), Unit::Document, GROUP);
            Box::new(Group { texts, costs: std::array::from_fn(|_| AtomicU32::new(0)) })
        });
        let (unit, price) = (number as usize % GROUP, 2 * (length + SHORT_READ));
        let paid = u64::from(group.costs[unit].load(Relaxed));
        let begins = is_grammar && wanted.start == 0;
        let all_fit = begins && self.budget.holds_all_documents(length, paid > 0);
        if let Some(text) = group.texts.get(unit) {
            return Some(text);
        }
        let cost = (count + SHORT_READ) / if is_grammar { GRAMMAR_DISCOUNT } else { 1 };
        let cost = if all_fit { price } else { paid + cost };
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
    let mut is_cached = |number, kind, wanted| {
        let load = || (loads += 1, Ok(vec![0; 20_000])).1;
        popular.text((number, 20_000, kind), 0..wanted, load).is_some()
    };
    assert_eq!([(); 3].map(|()| is_cached(999, Kind::Patchwork, 20_000)), [false, true, true]);
    assert_eq!((0..100).position(|_| is_cached(0, Kind::Patchwork, 1000)), Some(9));
    assert_eq!((0..100).position(|n| is_cached(2 + n % 20, Kind::Grammar, 20_000)), Some(52));
    assert_eq!(loads, 3);
    let damaged = || popular.text((1, 9, Kind::Patchwork), 0..9, || Err(crate::Error::Abandoned));
    assert!((0..4).all(|_| damaged().is_none()));
}
