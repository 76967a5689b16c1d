//! Cuts contents into parts for the workers, from their paths, hashes and lengths alone.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::format::Format;
use crate::store::Content;
use crate::store::partition::{family_of, file_name};

/// Larger parts share more text, but a worker spools and plans a whole part at once.
const MAX_PART_BYTES: u64 = 4 << 30;

/// Text up to this size is one part by default; beyond it, the count and size of parts both grow as
/// the square root. A smaller value gives more parallelism and worse compression.
const BASE_PART_BYTES: u64 = 64 << 20;

/// A new family whose first content is already in another counts as a rename, if that content is at
/// least this long. Shorter ones are equal by chance; a higher limit misses renames.
const MIN_RENAME_BYTES: u64 = 256;

/// Time to compress new text, relative to repeated text. An error only unbalances the parts.
const NEW_TEXT_COST: f64 = 8.0;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Member {
    /// Where it first appeared.
    pub path: String,
    pub content: Content,
    /// Stored content that it is probably an edit of, and may refer to.
    pub predecessor: Option<Content>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Part {
    /// In order of arrival.
    pub members: Vec<Member>,
    pub(super) format: Format,
    pub(super) is_indexed: bool,
}

/// Families that continue one another, as when a file is renamed.
struct Lineage {
    name: String,
    /// Indexes into [`Wanted::members`], ascending.
    members: Vec<usize>,
}

pub(super) struct Wanted {
    pub members: Vec<Member>,
    lineages: Vec<Lineage>,
}

impl Wanted {
    /// `documents` are those of all versions, oldest first. `is_wanted` runs once for each content.
    pub fn among<'a>(
        documents: impl Iterator<Item = (&'a str, Content)>,
        mut is_wanted: impl FnMut(Content) -> crate::Result<bool>,
    ) -> crate::Result<Self> {
        let (mut members, mut lineages) = (Vec::new(), Vec::<Lineage>::new());
        let (mut of_path, mut of_family) = (HashMap::default(), HashMap::default());
        let mut of_content = HashMap::<Content, usize>::default();
        for (path, content) in documents {
            let earlier = of_content.get(&content).copied();
            let lineage = *of_path.entry(path).or_insert_with(|| {
                *of_family.entry(family_of(path)).or_insert_with_key(|name: &String| {
                    earlier.filter(|_| content.length >= MIN_RENAME_BYTES).unwrap_or_else(|| {
                        lineages.push(Lineage { name: name.clone(), members: Vec::new() });
                        lineages.len() - 1
                    })
                })
            });
            if earlier.is_none() {
                of_content.insert(content, lineage);
                if is_wanted(content)? {
                    lineages[lineage].members.push(members.len());
                    members.push(Member { path: path.to_owned(), content, predecessor: None });
                }
            }
        }
        // Files of one kind and one folder have much of their vocabulary in common.
        lineages.sort_by_cached_key(|Lineage { name, .. }| {
            (file_name(name).rsplit_once('.').map(|(_, kind)| kind.to_owned()), name.clone())
        });
        Ok(Self { members, lineages })
    }

    /// About how long each member takes to compress.
    fn work(&self) -> Vec<f64> {
        let mut work =
            Vec::from_iter(self.members.iter().map(|one| one.content.length as f64 + 1.0));
        for &first in self.lineages.iter().filter_map(|lineage| lineage.members.first()) {
            work[first] *= NEW_TEXT_COST;
        }
        work
    }

    /// Parts of about equal work, largest first. A lineage is split only if it exceeds one part.
    pub fn cut(self, count: Option<usize>, format: Format, is_indexed: bool) -> Vec<Part> {
        let (text, work) = (text_bytes(&self.members), self.work());
        let count =
            count.map_or((text as f64 / BASE_PART_BYTES as f64).sqrt(), |count| count as f64);
        let count = count.max(text as f64 / MAX_PART_BYTES as f64).ceil();
        let count = count.min(self.members.len() as f64).max(1.0);
        let share = work.iter().sum::<f64>() / count;

        let (mut parts, mut before) = (vec![(0.0, Vec::new()); count as usize], 0.0);
        let work_of = |members: &[usize]| members.iter().map(|&member| work[member]).sum::<f64>();
        for Lineage { members, .. } in &self.lineages {
            let whole = if work_of(members) > share { 1 } else { members.len().max(1) };
            for piece in members.chunks(whole) {
                let own = work_of(piece);
                let part = (((before + own / 2.0) / share) as usize).min(count as usize - 1);
                before += own;
                parts[part].0 += own;
                parts[part].1.extend(piece);
            }
        }
        parts.retain(|(_, members)| !members.is_empty());
        parts.sort_by_key(|(work, _)| Reverse(*work as u64));
        let part = |(_, mut places): (f64, Vec<usize>)| {
            places.sort_unstable();
            let members = places.into_iter().map(|place| self.members[place].clone()).collect();
            Part { members, format, is_indexed }
        };
        parts.into_iter().map(part).collect()
    }
}

pub(super) fn text_bytes(members: &[Member]) -> u64 {
    members.iter().map(|member| member.content.length).fold(0, u64::saturating_add)
}

#[test]
fn a_renamed_file_stays_in_one_part_and_a_long_history_is_divided() {
    let cut = |documents: &[(&str, u8)], count| {
        let documents =
            documents.iter().map(|&(path, n)| (path, Content { sha256: [n; 32], length: 1000 }));
        let parts =
            Wanted::among(documents, |_| Ok(true)).unwrap().cut(count, Format::NEWEST, false);
        let numbers = |part: Part| Vec::from_iter(part.members.iter().map(|m| m.content.sha256[0]));
        std::collections::BTreeSet::from_iter(parts.into_iter().map(numbers))
    };
    let renamed = [("a", 1), ("m", 2), ("z", 1), ("z", 3), ("n", 4), ("m", 5), ("n", 6)];
    assert_eq!(cut(&renamed, Some(3)), [vec![1, 3], vec![2, 5], vec![4, 6]].into());
    assert_eq!(cut(&renamed, None).len(), 1);
    let feed = Vec::from_iter((0..200).map(|number| ("feed", number)));
    let parts = cut(&feed, Some(4));
    assert!(parts.len() == 4 && parts.into_iter().flatten().eq(0..200));
    assert!(cut(&[], Some(4)).is_empty());
}
