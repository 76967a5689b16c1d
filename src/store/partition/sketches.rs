//! Estimates, from samples of their anchors, how much the items repeat themselves and each other.

use foldhash::{HashMap, HashSet};

use super::families::Family;
use super::{Item, Items};
use crate::compress::Repetition;
use crate::compress::Sketcher;
use crate::parallel::{document_batches, map_in_order_on};
use crate::{Error, Options, Result};

/// The estimated memory of one key of a sketch, with its entries in the tables here.
const BYTES_PER_KEY: u64 = 32;

/// Sketches get a quarter of the memory limit. Less means sparser samples and rougher estimates.
const MEMORY_DIVISOR: u64 = 4;

/// Text that a thread sketches per batch. Larger batches have less overhead, but balance worse.
const BATCH_BYTES: u64 = 16 << 20;

/// How many families have a key, and the first of them.
#[derive(Clone, Copy)]
struct Holders {
    count: u32,
    first: u32,
}

pub(super) struct Sketches<'a> {
    items: &'a [Item],
    /// Each item's sampled keys.
    keys: Vec<Vec<u32>>,
    holders: HashMap<u32, Holders>,
}

/// What a family's text is made of, in bytes.
pub(super) struct Composition {
    pub repetition: Repetition,
    /// How much of its own text each family was the first to hold, by that family's place.
    pub sources: Vec<(usize, f64)>,
}

impl<'a> Sketches<'a> {
    /// Reads the families at these `places`. The others count as empty.
    pub fn of(
        source: &'a impl Items,
        families: &[Family],
        places: &[usize],
        options: &Options,
    ) -> Result<Self> {
        let items = source.items();
        let members = || places.iter().flat_map(|&place| &families[place].members).copied();
        let total = members().map(|item| items[item].length).fold(0, u64::saturating_add);
        let most_keys = options.memory_limit() / MEMORY_DIVISOR / BYTES_PER_KEY;
        let new_worker = || {
            let mut sketcher = Sketcher::with_spacing(total / most_keys.max(1));
            move |batch: Vec<usize>| {
                let sketch = |item| {
                    Ok((item, sketcher.sketch(source.reader(item)?).map_err(Error::from_input)?))
                };
                batch.into_iter().map(sketch).collect::<Result<Vec<_>>>()
            }
        };
        let mut sketches =
            Self { items, keys: vec![Vec::new(); items.len()], holders: HashMap::default() };
        let batches = document_batches(members(), BATCH_BYTES, |&item| items[item].length);
        map_in_order_on(options.thread_count(), batches, new_worker, |batch| {
            batch.into_iter().for_each(|(item, keys)| sketches.keys[item] = keys);
            Ok(())
        })?;
        for &place in places {
            for key in sketches.distinct_keys(&families[place]) {
                let first = Holders { count: 0, first: place as u32 };
                sketches.holders.entry(key).or_insert(first).count += 1;
            }
        }
        Ok(sketches)
    }

    fn distinct_keys(&self, family: &Family) -> HashSet<u32> {
        family.members.iter().flat_map(|&member| &self.keys[member]).copied().collect()
    }

    pub fn composition(&self, family: &Family) -> Composition {
        let items = || family.members.iter().map(|&member| &self.items[member]);
        let length: f64 = items().map(|item| item.length as f64).sum();
        let keys: usize = family.members.iter().map(|&member| self.keys[member].len()).sum();
        // Short texts may have no key, so count one extra key that all the members share.
        let bytes_per_key = length / (keys + 1) as f64;
        let imagined = bytes_per_key / family.members.len() as f64;

        let mut holders =
            Vec::from_iter(self.distinct_keys(family).iter().map(|key| self.holders[key]));
        // The sums must not depend on the order of a hash table.
        holders.sort_unstable_by_key(|holders| (holders.first, holders.count));
        let source = |same: &[Holders]| {
            let shares = same.iter().map(|holders| bytes_per_key / f64::from(holders.count));
            (same[0].first as usize, shares.sum::<f64>())
        };
        let sources = Vec::from_iter(holders.chunk_by(|a, b| a.first == b.first).map(source));
        let edits = items().filter(|item| item.predecessor.is_some());
        let own = imagined + sources.iter().map(|source| source.1).sum::<f64>();
        let inherited = edits.map(|item| item.length).max().unwrap_or(0) as f64;
        Composition { repetition: Repetition { length, own, inherited }, sources }
    }

    /// Estimates the bytes of an item whose keys are not in `seen`, and adds its keys to that.
    pub fn add_new_text(&self, item: usize, seen: &mut HashSet<u32>) -> f64 {
        let keys = &self.keys[item];
        let new = keys.iter().filter(|&&key| seen.insert(key)).count();
        self.items[item].length as f64 * new as f64 / keys.len().max(1) as f64
    }
}
