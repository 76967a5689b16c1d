//! Keeps the pages of a grammar's text that are read again and again.
//!
//! This serves a grammar that is not flattened, because it is too large for the budget or has not
//! earned that yet. A page is kept only when it is missed twice in a short while, so reads that are
//! scattered over a long text cost no more than descent does.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::cache::{Admission, Budget, Slots};
use crate::succinct::Fault;

const PAGE: u64 = 4 << 10;

/// A longer read is a stream, or of a whole document, which is cached as that.
const LONGEST_READ: usize = 16 << 10;

const MOST_PAGES: u64 = 32 << 10;

struct Page {
    number: u64,
    text: Vec<u8>,
}

pub(in crate::archive) struct Pages {
    /// Each page has one place, which it shares with others if the text is long.
    slots: Arc<Slots<Page>>,
    places: u64,
    /// Pages that were missed lately, each as its number plus 1.
    missed: Box<[AtomicU64]>,
    length: u64,
}

impl Pages {
    pub fn new(budget: Arc<Budget>, length: u64) -> Self {
        let places = length.div_ceil(PAGE).min(budget.limit() / PAGE).clamp(1, MOST_PAGES);
        let missed = (0..places.div_ceil(8)).map(|_| AtomicU64::new(0)).collect();
        Self { slots: Slots::new(budget, places as usize), places, missed, length }
    }

    fn get(&self, number: u64) -> Option<Arc<Page>> {
        self.slots.get((number % self.places) as usize).filter(|page| page.number == number)
    }

    fn was_missed_lately(&self, number: u64) -> bool {
        self.missed[(number % self.missed.len() as u64) as usize].swap(number + 1, Relaxed)
            == number + 1
    }

    /// Fills `out` with the text from `position`, asking `descend` for what is not kept.
    pub fn read(
        &self,
        mut position: u64,
        mut out: &mut [u8],
        descend: impl Fn(u64, &mut [u8]) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut is_popular = false;
        while (1..=LONGEST_READ).contains(&out.len()) {
            let number = position / PAGE;
            let page = match self.get(number) {
                Some(page) => page,
                None if is_popular || self.was_missed_lately(number) => {
                    let mut text = vec![0; (self.length - number * PAGE).min(PAGE) as usize];
                    descend(number * PAGE, &mut text)?;
                    let page = Arc::new(Page { number, text });
                    self.slots.put((number % self.places) as usize, &page, PAGE, Admission::Miss);
                    is_popular = true;
                    page
                }
                None => break,
            };
            let text = &page.text[(position % PAGE) as usize..];
            let (part, rest) = out.split_at_mut(text.len().min(out.len()));
            part.copy_from_slice(&text[..part.len()]);
            (position, out) = (position + part.len() as u64, rest);
        }
        if out.is_empty() { Ok(()) } else { descend(position, out) }
    }
}

#[cfg(test)]
#[test]
fn only_what_is_read_again_is_kept() {
    let text = crate::texts::noise(1, 1_000_000);
    let (pages, descended) = (Pages::new(Budget::new(20 * PAGE), 1_000_000), AtomicU64::new(0));
    let cost_of = |position: usize, length: usize| {
        let mut out = vec![0; length];
        let descend = |position: u64, out: &mut [u8]| {
            descended.fetch_add(out.len() as u64, Relaxed);
            out.copy_from_slice(&text[position as usize..][..out.len()]);
            Ok(())
        };
        pages.read(position as u64, &mut out, descend).unwrap();
        assert!(out == text[position..][..length]);
        descended.swap(0, Relaxed)
    };
    assert!((0..99).all(|step| cost_of(step * 10_000, 100) == 100));
    assert_eq!([0; 3].map(|_| cost_of(4000, 200)), [200, 2 * PAGE, 0]);
    assert_eq!([0; 3].map(|_| cost_of(999_900, 100)), [100, 1_000_000 % PAGE, 0]);
}
