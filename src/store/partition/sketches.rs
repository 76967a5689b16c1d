//! Estimates, from samples of their anchors, how much the items repeat themselves and each other.

use std::io::Read;
use std::ops::Range;

use foldhash::HashSet;

use super::families::Families;
use super::{Item, Items};
use crate::compress::{Repetition, Sketcher};
use crate::mapped::{List, PathList, Table};
use crate::parallel::{document_batches, map_in_order_on};
use crate::{Error, Options, Result};

/// Text is sampled more sparsely to stay near this many keys. More give better estimates, slower.
const USUAL_KEYS: u64 = 6 << 20;

/// The most bytes of text for each key. Sparser samples would miss what short files repeat.
const WIDEST_SPACING: u64 = 2 << 10;

/// Text that a thread sketches per batch. Larger batches have less overhead, but balance worse.
const BATCH_BYTES: u64 = 16 << 20;

/// How many families have a key, and the first of them.
#[derive(Clone, Copy)]
struct Holders {
    count: u32,
    first: u32,
}

pub(super) struct Sketches<'a> {
    items: &'a PathList<Item>,
    keys: List<u32>,
    /// Where each item's sampled keys are.
    key_ranges: List<Range<usize>>,
    holders: Table<u32, Holders>,
}

/// Keys that have been met.
pub(super) type Seen = Table<u32, ()>;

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
        families: &Families,
        places: &[usize],
        options: &Options,
    ) -> Result<Self> {
        let items = source.items();
        let members = || places.iter().flat_map(|&place| families.members(place)).copied();
        let total = members().map(|item| items[item].length).fold(0, u64::saturating_add);
        let new_worker = || {
            let mut sketcher = Sketcher::with_spacing((total / USUAL_KEYS).min(WIDEST_SPACING));
            move |batch: Vec<usize>| {
                let sketch = |item| {
                    Ok((item, sketcher.sketch(source.reader(item)?).map_err(Error::from_input)?))
                };
                batch.into_iter().map(sketch).collect::<Result<Vec<_>>>()
            }
        };
        let spill = items.spill();
        let key_ranges = spill.collect(std::iter::repeat_n(0..0, items.len()));
        let mut sketches = Self { items, keys: spill.list(), key_ranges, holders: spill.table() };
        let batches = document_batches(members(), BATCH_BYTES, |&item| items[item].length);
        map_in_order_on(options.thread_count(), batches, new_worker, |batch| {
            for (item, keys) in batch {
                sketches.key_ranges[item] = sketches.keys.len()..sketches.keys.len() + keys.len();
                sketches.keys.extend(keys);
            }
            Ok(())
        })?;
        for &place in places {
            for key in sketches.distinct_keys(families.members(place)).into_keys() {
                let first = Holders { count: 0, first: place as u32 };
                sketches.holders.entry(key).or_insert(first).count += 1;
            }
        }
        Ok(sketches)
    }

    fn keys_of(&self, item: usize) -> &[u32] {
        &self.keys[self.key_ranges[item].clone()]
    }

    pub fn nothing_seen(&self) -> Seen {
        self.items.spill().table()
    }

    fn distinct_keys(&self, members: &[usize]) -> Seen {
        let mut seen = self.nothing_seen();
        members.iter().for_each(|&member| _ = self.add_new_text(member, &mut seen));
        seen
    }

    pub fn composition(&self, members: &[usize]) -> Composition {
        let items = || members.iter().map(|&member| &self.items[member]);
        let length: f64 = items().map(|item| item.length as f64).sum();
        let keys: usize = members.iter().map(|&member| self.keys_of(member).len()).sum();
        // Short texts may have no key, so count one extra key that all the members share.
        let bytes_per_key = length / (keys + 1) as f64;
        let imagined = bytes_per_key / members.len() as f64;

        let distinct = self.distinct_keys(members);
        let mut holders = self.items.spill().collect(distinct.keys().map(|key| self.holders[key]));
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
    pub fn add_new_text(&self, item: usize, seen: &mut Seen) -> f64 {
        let keys = self.keys_of(item);
        let new = keys.iter().filter(|&&key| seen.insert(key, ()).is_none()).count();
        self.items[item].length as f64 * new as f64 / keys.len().max(1) as f64
    }
}

/// About how many bytes each item has in common with those before it. Of a long one, only as much
/// is read as an eighth of the memory holds.
pub(in crate::store) fn shared_bytes(source: &impl Items, options: &Options) -> Result<u64> {
    let (items, most) = (source.items(), options.memory_limit() / 8);
    let (mut sketcher, mut seen, mut shared) =
        (Sketcher::default(), HashSet::<u32>::default(), 0.0);
    for item in 0..items.len() {
        let keys = sketcher.sketch(source.reader(item)?.take(most)).map_err(Error::from_input)?;
        let keys = HashSet::from_iter(keys);
        let share = keys.intersection(&seen).count() as f64 / keys.len().max(1) as f64;
        shared += share * items[item].length as f64;
        seen.extend(keys);
    }
    Ok((shared / items.len().saturating_sub(1).max(1) as f64) as u64)
}
