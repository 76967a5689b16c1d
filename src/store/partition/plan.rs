//! Chooses the families that go into grammars, and cuts them into partitions.
//!
//! A plan depends on the contents and on the memory limit alone.

use std::cmp::Reverse;
use std::io::Read;

use super::families::Families;
use super::sketches::Sketches;
use super::{Item, Items, extension, family_of};
use crate::compress::{POLICY, PartitionSize};
use crate::format::Format;
use crate::mapped::PathList;
use crate::{Error, Options, Result};

/// A family joins another's lineage if this share of its distinct text first appeared there. Lower
/// joins unrelated files; higher misses renames.
const MIN_RELATED_SHARE: f64 = 0.05;

/// The factor by which a partition may exceed its capacity to keep a lineage whole. Higher splits
/// fewer lineages, but more often overflows into a second grammar.
const OVERFILL: f64 = 1.1;

/// Lists of item indexes, each in the order in which it is to be stored.
#[derive(Debug, Default, PartialEq, Eq)]
pub(in crate::store) struct Plan {
    /// The longest to build comes first.
    pub partitions: Vec<Vec<usize>>,
    pub size: PartitionSize,
    pub remainder: Vec<usize>,
}

impl Plan {
    /// `options` are those of the whole compressor. A format without references has no layout by
    /// path: everything goes into one archive there, in the order of `key`.
    pub fn for_format<K: Ord>(
        source: &impl Items,
        format: Format,
        options: &Options,
        key: impl FnMut(&usize) -> K,
    ) -> Result<Self> {
        if format.has_references() {
            return Self::by_path(source, options);
        }
        let mut remainder = Vec::from_iter(0..source.items().len());
        remainder.sort_by_key(key);
        Ok(Self { remainder, ..Self::default() })
    }

    fn by_path(source: &impl Items, options: &Options) -> Result<Self> {
        let (items, families) = (source.items(), Families::of(source.items()));
        let capacity = |size| options.for_partition(size).grammar_capacity();
        let usual = capacity(PartitionSize::Usual);
        let text_of = |members: &[usize]| {
            members.iter().map(|&item| items[item].length).fold(0, u64::saturating_add)
        };
        // A document that nearly fills a grammar leaves no room there for its other versions.
        let fits = |&family: &usize| {
            families.members(family).iter().all(|&item| items[item].length <= usual / 2)
        };
        let candidates = items.spill().collect((0..families.len()).filter(fits));
        let text = candidates.iter().map(|&family| text_of(families.members(family)));

        let mut plan = Self::default();
        // Below this size the compressor sees all the text at once, and needs no plan.
        if text.fold(0, u64::saturating_add) >= usual / 4 {
            let sketches = Sketches::of(source, &families, &candidates, options)?;
            let chosen = choose(source, &families, &candidates, &sketches, options)?;
            let lineages = Lineages::of(items, &chosen, &families, &sketches);
            let mut cut = lineages.cut(&sketches, usual as f64);
            if POLICY.prefers_larger_grammars(cut.total, lineages.distinct) {
                let large = lineages.cut(&sketches, capacity(PartitionSize::Large) as f64);
                if POLICY.prefers_larger_grammars(cut.total, large.total) {
                    (cut, plan.size) = (large, PartitionSize::Large);
                }
            }
            if POLICY.allows_duplication(cut.total, lineages.distinct) {
                // The estimate of its size may be low, and nothing else needs the memory.
                if cut.partitions.len() == 1 {
                    plan.size = PartitionSize::Large;
                }
                plan.partitions = cut.partitions;
                plan.partitions.sort_by_cached_key(|members| Reverse(text_of(members)));
            }
        }
        let mut is_placed = vec![false; items.len()];
        plan.partitions.iter().flatten().for_each(|&item| is_placed[item] = true);
        plan.remainder.extend(families.all_members().iter().filter(|&&item| !is_placed[item]));
        Ok(plan)
    }
}

/// The families that grammars suit, ascending.
fn choose(
    source: &impl Items,
    families: &Families,
    candidates: &[usize],
    sketches: &Sketches<'_>,
    options: &Options,
) -> Result<Vec<usize>> {
    let start_of = |candidate: usize, length: usize| {
        let (members, mut start) = (families.members(candidates[candidate]), Vec::new());
        let reader = source.reader(members[members.len() / 2])?;
        reader.take(length as u64).read_to_end(&mut start).map_err(Error::from_input)?;
        Ok(start)
    };
    let repetition = |&family: &usize| sketches.composition(families.members(family)).repetition;
    let repetitions = source.items().spill().collect(candidates.iter().map(repetition));
    let chosen = POLICY.choose_families(&repetitions, options, start_of)?;
    Ok(chosen.into_iter().map(|candidate| candidates[candidate]).collect())
}

/// The items of families that continue one another, as when a file is renamed.
struct Lineages<'a> {
    families: &'a Families,
    /// The chosen families, each with its lineage's first. Lineages are sorted by extension and
    /// path, since similar files share vocabulary.
    order: PathList<(usize, usize)>,
    /// The bytes of their distinct text.
    distinct: f64,
}

struct Cut {
    partitions: Vec<Vec<usize>>,
    /// The sum of the partitions' distinct text, in bytes.
    total: f64,
}

impl<'a> Lineages<'a> {
    fn of(
        items: &PathList<Item>,
        chosen: &[usize],
        families: &'a Families,
        sketches: &Sketches<'_>,
    ) -> Self {
        let (mut order, mut first_of) = (PathList::new(items.spill()), items.spill().table());
        for &family in chosen {
            let composition = sketches.composition(families.members(family));
            let first = (composition.sources.iter())
                .filter_map(|(source, bytes)| Some((*first_of.get(source)?, *bytes)))
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|&(_, bytes)| bytes >= MIN_RELATED_SHARE * composition.repetition.own)
                .map_or(family, |(first, _)| first);
            first_of.insert(family, first);
            let name = family_of(items.path(families.members(first)[0]));
            order.push(&format!("{}\0{name}", extension(&name)), (first, family));
        }
        order.sort();
        let (mut lineages, mut seen) =
            (Self { families, order, distinct: 0.0 }, sketches.nothing_seen());
        lineages.distinct =
            lineages.items().map(|(item, _)| sketches.add_new_text(item, &mut seen)).sum();
        lineages
    }

    /// Each item, and whether it begins a lineage.
    fn items(&self) -> impl Iterator<Item = (usize, bool)> {
        self.order.values().flat_map(|&(first, family)| {
            let members = self.families.members(family).iter().enumerate();
            members.map(move |(place, &item)| (item, family == first && place == 0))
        })
    }

    /// Cuts the items into partitions of about equal distinct text, between lineages where it can.
    fn cut(&self, sketches: &Sketches<'_>, capacity: f64) -> Cut {
        let count = (self.distinct / capacity).ceil().max(1.0);
        let (mut partitions, mut open) = (Vec::new(), Vec::new());
        let (mut seen, mut size, mut total) = (sketches.nothing_seen(), 0.0, 0.0);
        for (item, begins_lineage) in self.items() {
            let has_share =
                size >= self.distinct / count && (partitions.len() + 1) < count as usize;
            if begins_lineage && has_share || size >= capacity * OVERFILL {
                partitions.push(std::mem::take(&mut open));
                (seen, size) = (sketches.nothing_seen(), 0.0);
            }
            let new = sketches.add_new_text(item, &mut seen);
            (size, total) = (size + new, total + new);
            open.push(item);
        }
        partitions.extend((!open.is_empty()).then_some(open));
        Cut { partitions, total }
    }
}
