//! Chooses the families that go into grammars, and cuts them into partitions.
//!
//! A plan depends on the contents and on the memory limit alone.

use std::cmp::Reverse;
use std::io::Read;

use foldhash::{HashMap, HashSet};

use super::families::{Family, families};
use super::sketches::{Composition, Sketches};
use super::{Items, file_name};
use crate::compress::{REPEATS, TRIAL_SAMPLE, WORTH_A_TRIAL, suits_grammar_in_trial};
use crate::format::Format;
use crate::{Error, Options, Result};

/// Text that is seldom repeated joins the grammars if it is at most this share of their distinct
/// text. It then gains more from their vocabulary than it loses against frames.
const LITTLE: f64 = 0.25;

/// Where most of the text stays in frames, a family that leaves them loses what it shares with
/// that text, and so must repeat more often.
const REPEATS_OF_A_MINORITY: u64 = 4 * REPEATS;

/// A family goes on from another if that was the first to hold this share of its distinct text.
const RELATED: f64 = 0.05;

/// Each partition stores again what it shares with others. Together they may come to so many times
/// the distinct text; past that, references do better.
const MOST_DUPLICATION: f64 = 1.5;

/// A partition may pass its capacity by so much to keep a lineage whole. Should its grammar then
/// fill up, the rest goes into a second one.
const OVERFILL: f64 = 1.1;

/// A text with a NUL among so many first bytes is binary.
const BINARY_SAMPLE: usize = 4096;

/// Places among the items, each list in the order in which it is to be stored.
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
        // The compressor sees so little text whole, and chooses as well without a plan.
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

/// The families that grammars suit, by place, each with its makeup.
fn choose(
    source: &impl Items,
    families: &[Family],
    candidates: &[usize],
    sketches: &Sketches<'_>,
    options: &Options,
) -> Result<Vec<(usize, Composition)>> {
    let makeups =
        Vec::from_iter(candidates.iter().map(|&place| (place, sketches.makeup(&families[place]))));
    let repeats = |makeup: &Composition, times: u64| times as f64 * makeup.own <= makeup.length;
    let lead = |makeup: &Composition| {
        if repeats(makeup, REPEATS) { makeup.length } else { -makeup.length }
    };
    let is_minority = makeups.iter().map(|(_, makeup)| lead(makeup)).sum::<f64>() < 0.0;
    let least = if is_minority { REPEATS_OF_A_MINORITY } else { REPEATS };
    // A grammar cannot refer outside itself, so it would store the inherited text again.
    let (repetitive, others): (Vec<_>, Vec<_>) = makeups
        .into_iter()
        .filter(|(_, makeup)| 2.0 * makeup.inherited <= makeup.own)
        .partition(|(_, makeup)| repeats(makeup, least));
    let mut chosen = Vec::new();
    for (place, makeup) in repetitive {
        if is_text_for_grammar(source, &families[place], &makeup, options)? {
            chosen.push((place, makeup));
        }
    }
    let mut room = LITTLE * chosen.iter().map(|(_, makeup)| makeup.own).sum::<f64>();
    let mut joining = Vec::new();
    for (place, makeup) in others {
        if is_text_for_grammar(source, &families[place], &makeup, options)? {
            room -= makeup.own;
            joining.push((place, makeup));
        }
        if room <= 0.0 {
            return Ok(chosen);
        }
    }
    chosen.extend(joining);
    chosen.sort_by_key(|(place, _)| *place);
    Ok(chosen)
}

/// Binary files share nothing with text, and would swell what a cold read of that downloads.
/// Counters and sorted tables take many times as much room in a grammar as in a frame.
fn is_text_for_grammar(
    source: &impl Items,
    family: &Family,
    makeup: &Composition,
    options: &Options,
) -> Result<bool> {
    let has_trial = makeup.own >= WORTH_A_TRIAL as f64;
    let (mut sample, length) = (Vec::new(), if has_trial { TRIAL_SAMPLE } else { BINARY_SAMPLE });
    let reader = source.reader(family.members[family.members.len() / 2])?;
    reader.take(length as u64).read_to_end(&mut sample).map_err(Error::from_input)?;
    let is_binary = sample[..sample.len().min(BINARY_SAMPLE)].contains(&0);
    Ok(!is_binary && (!has_trial || suits_grammar_in_trial(&sample, options)?))
}

/// The items of families that go on from one another, as a file does under a new name. Files of one
/// kind and one folder stay close, since they have much of their vocabulary in common.
fn lineages(chosen: &[(usize, Composition)], families: &[Family]) -> Vec<Vec<usize>> {
    let (mut lineages, mut lineage_of) = (Vec::<(&str, Vec<usize>)>::new(), HashMap::default());
    for (place, makeup) in chosen {
        let sources = makeup.sources.iter();
        let nearest = sources
            .filter_map(|(source, bytes)| Some((*lineage_of.get(source)?, *bytes)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|&(_, bytes)| bytes >= RELATED * makeup.own);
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
    if total <= MOST_DUPLICATION * distinct { partitions } else { Vec::new() }
}
