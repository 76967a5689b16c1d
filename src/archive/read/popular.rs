//! Caches the whole text of documents that are read repeatedly.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::cache::{Admission, Budget, Slots, Unit};
use crate::compress::Kind;
use crate::{Result, nonblocking};

/// The longest document cached. More lets a single document evict many other units.
const MAX_DOCUMENT_BYTES: u64 = 4 << 20;

/// The bytes that a cached document takes beside its text.
const OVERHEAD: u64 = 128;

/// Slots are allocated for this many documents at once. More wastes memory on unread documents.
const GROUP_SIZE: usize = 128;

/// The fixed cost of a read, as the bytes that take as long to read. A read up to this long is
/// about as fast from a grammar's cached blocks as from a cached document.
const READ_COST_BYTES: u64 = 4 << 10;

/// Divides the cost of a grammar's reads, so more caches its documents later: its cached blocks
/// serve all versions in far less memory. Ignored if every document would fit the cache.
const GRAMMAR_DISCOUNT: u64 = 16;

struct Group {
    texts: Arc<Slots<Vec<u8>>>,
    /// What the reads of each have cost while it was not cached, in bytes.
    costs: [AtomicU32; GROUP_SIZE],
}

pub(in crate::archive) struct PopularDocuments {
    budget: Arc<Budget>,
    groups: Box<[OnceLock<Box<Group>>]>,
}

impl PopularDocuments {
    pub fn new(budget: Arc<Budget>, documents: u64) -> Self {
        let groups = (0..documents.div_ceil(GROUP_SIZE as u64)).map(|_| OnceLock::new()).collect();
        Self { budget, groups }
    }

    /// The whole text, if it is cached or its reads have now cost as much as two whole reads.
    /// `load` reads all of it. If that fails this returns None: `wanted` may still be readable.
    pub(super) fn text(
        &self,
        (number, length, kind): (u64, u64, Kind),
        wanted: Range<u64>,
        load: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Option<Arc<Vec<u8>>> {
        let (is_grammar, count) = (kind == Kind::Grammar, wanted.end - wanted.start);
        if length > MAX_DOCUMENT_BYTES
            || count <= if is_grammar { READ_COST_BYTES.min(length / 2) } else { 0 }
        {
            return None;
        }
        let group = self.groups[number as usize / GROUP_SIZE].get_or_init(|| {
            let texts = Slots::new(Arc::clone(&self.budget), Unit::Document, GROUP_SIZE);
            Box::new(Group { texts, costs: std::array::from_fn(|_| AtomicU32::new(0)) })
        });
        let (unit, price) = (number as usize % GROUP_SIZE, 2 * (length + READ_COST_BYTES));
        let paid = u64::from(group.costs[unit].load(Relaxed));
        let begins = is_grammar && wanted.start == 0;
        let all_fit = begins && self.budget.holds_all_documents(length, paid > 0);
        if let Some(text) = group.texts.get(unit) {
            return Some(text);
        }
        let cost = (count + READ_COST_BYTES) / if is_grammar { GRAMMAR_DISCOUNT } else { 1 };
        let cost = if all_fit { price } else { paid + cost };
        group.costs[unit].store(cost.min(price) as u32, Relaxed);
        if cost < price {
            return None;
        }
        if !group.texts.wants(unit, length + OVERHEAD) {
            // The cache declined. Ask again after reads have cost another whole read.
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
