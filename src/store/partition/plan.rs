//! Chooses the families that go into grammars, and cuts them into partitions.
//!
//! A plan depends on the contents and on the memory limit alone.

use std::cmp::Reverse;
use std::io::Read;

use foldhash::{HashMap, HashSet};

use super::families::{Family, families};
use super::sketches::{Composition, Sketches};
use super::{Items, file_name};
use crate::compress::POLICY;
use crate::format::Format;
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
        Ok(Self { partitions: Vec::new(), remainder })
    }

    fn by_path(source: &impl Items, options: &Options) -> Result<Self> {
        let (items, families) = (source.items(), families(source.items()));
        let capacity = options.for_partition().grammar_capacity();
        let text_of = |members: &[usize]| {
            members.iter().map(|&item| items[item].length).fold(0, u64::saturating_add)
        };
        // A document that nearly fills a grammar leaves no room there for its other versions.
        let fits =
            |family: &Family| family.members.iter().all(|&item| items[item].length <= capacity / 2);
        let candidates =
            Vec::from_iter((0..families.len()).filter(|&place| fits(&families[place])));
        let text = candidates.iter().map(|&place| text_of(&families[place].members));

        let mut partitions = Vec::new();
        // Below this size the compressor sees all the text at once, and needs no plan.
        if text.fold(0, u64::saturating_add) >= capacity / 4 {
            let sketches = Sketches::of(source, &families, &candidates, options)?;
            let chosen = choose(source, &families, &candidates, &sketches, options)?;
            partitions = cut(&lineages(&chosen, &families), &sketches, capacity as f64);
            partitions.sort_by_cached_key(|members| Reverse(text_of(members)));
        }
        let placed = HashSet::from_iter(partitions.iter().flatten().copied());
        let members = families.iter().flat_map(|family| &family.members).copied();
        Ok(Self { remainder: members.filter(|item| !placed.contains(item)).collect(), partitions })
    }
}

/// The families that grammars suit, by place, each with its composition.
fn choose(
    source: &impl Items,
    families: &[Family],
    candidates: &[usize],
    sketches: &Sketches<'_>,
    options: &Options,
) -> Result<Vec<(usize, Composition)>> {
    let all =
        Vec::from_iter(candidates.iter().map(|&place| sketches.composition(&families[place])));
    let start_of = |candidate: usize, length: usize| {
        let (members, mut start) = (&families[candidates[candidate]].members, Vec::new());
        let reader = source.reader(members[members.len() / 2])?;
        reader.take(length as u64).read_to_end(&mut start).map_err(Error::from_input)?;
        Ok(start)
    };
    let repetitions = Vec::from_iter(all.iter().map(|family| family.repetition));
    let chosen = POLICY.choose_families(&repetitions, options, start_of)?;
    let all =
        all.into_iter().enumerate().filter(|(number, _)| chosen.binary_search(number).is_ok());
    Ok(all.map(|(number, composition)| (candidates[number], composition)).collect())
}

/// Groups the items of families that continue one another, as when a file is renamed. Groups are
/// sorted by extension and path, since similar files share vocabulary.
fn lineages(chosen: &[(usize, Composition)], families: &[Family]) -> Vec<Vec<usize>> {
    let (mut lineages, mut lineage_of) = (Vec::<(&str, Vec<usize>)>::new(), HashMap::default());
    for (place, composition) in chosen {
        let sources = composition.sources.iter();
        let nearest = sources
            .filter_map(|(source, bytes)| Some((*lineage_of.get(source)?, *bytes)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|&(_, bytes)| bytes >= MIN_RELATED_SHARE * composition.repetition.own);
        let lineage = nearest.map_or(lineages.len(), |(lineage, _)| lineage);
        if nearest.is_none() {
            lineages.push((&families[*place].name, Vec::new()));
        }
        lineages[lineage].1.extend(&families[*place].members);
        lineage_of.insert(*place, lineage);
    }
    lineages
        .sort_by_key(|&(name, _)| (file_name(name).rsplit_once('.').map(|(_, kind)| kind), name));
    lineages.into_iter().map(|(_, members)| members).collect()
}

/// Cuts the items into partitions of about equal distinct text, between lineages where it can.
/// There are none if they would repeat too much of each other.
fn cut(lineages: &[Vec<usize>], sketches: &Sketches<'_>, capacity: f64) -> Vec<Vec<usize>> {
    let mut seen = HashSet::default();
    let new_text = |&item: &usize| sketches.add_new_text(item, &mut seen);
    let distinct: f64 = lineages.iter().flatten().map(new_text).sum();
    let count = (distinct / capacity).ceil().max(1.0);

    let (mut partitions, mut open) = (Vec::new(), Vec::new());
    let (mut seen, mut size, mut total) = (HashSet::default(), 0.0, 0.0);
    for lineage in lineages {
        for (place, &item) in lineage.iter().enumerate() {
            let has_share = size >= distinct / count && (partitions.len() + 1) < count as usize;
            if place == 0 && has_share || size >= capacity * OVERFILL {
                partitions.push(std::mem::take(&mut open));
                (seen, size) = (HashSet::default(), 0.0);
            }
            let new = sketches.add_new_text(item, &mut seen);
            (size, total) = (size + new, total + new);
            open.push(item);
        }
    }
    partitions.extend((!open.is_empty()).then_some(open));
    if POLICY.allows_duplication(total, distinct) { partitions } else { Vec::new() }
}
