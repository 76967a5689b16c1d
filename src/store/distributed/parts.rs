//! Cuts contents into parts for the workers, from their paths, hashes and lengths.
//!
//! Each part stores again what it shares with the others. Among large files that are all alike, as
//! genomes are, that is most of it. So workers first compare samples, and such files stay together.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::format::Format;
use crate::store::Content;
use crate::store::partition::{extension, family_of};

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

/// The files of one type that are compared. More tell better what they share, but take longer.
const SAMPLE_SIZE: usize = 8;

/// Files that share fewer bytes are cut as any others, and shorter ones are not compared. Less
/// saves a little space, but makes more imports wait for samples.
const MIN_SHARED_BYTES: u64 = 256 << 10;

/// A part has this many times the text that all such parts share. More saves space, but leaves
/// workers idle.
const PART_PER_SHARED_BYTE: u64 = 1024;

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
    /// Whether it is not to be compressed: the answer is how many bytes its members share.
    pub(super) is_sample: bool,
}

/// Families that continue one another, as when a file is renamed.
struct Lineage {
    name: String,
    /// Indexes into [`Wanted::members`], ascending.
    members: Vec<usize>,
}

impl Lineage {
    fn extension(&self) -> &str {
        extension(&self.name)
    }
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
        lineages.sort_by(|a, b| (a.extension(), &a.name).cmp(&(b.extension(), &b.name)));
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

    fn members_of<'a>(&'a self, lineages: &'a [Lineage]) -> impl Iterator<Item = &'a Member> {
        lineages.iter().flat_map(|lineage| &lineage.members).map(|&member| &self.members[member])
    }

    /// Members from all over the text of these lineages, unless they are too short to share much.
    fn sample(&self, lineages: &[Lineage]) -> Option<Vec<Member>> {
        let step = text_bytes(self.members_of(lineages)) / SAMPLE_SIZE as u64;
        let (mut sample, mut passed) = (Vec::new(), 0u64);
        for member in self.members_of(lineages) {
            passed = passed.saturating_add(member.content.length);
            if passed > step * sample.len() as u64 + step / 2 && sample.len() < SAMPLE_SIZE {
                sample.push(Member { predecessor: None, ..member.clone() });
            }
        }
        let long = sample.iter().filter(|member| member.content.length >= MIN_SHARED_BYTES);
        (long.count() > (sample.len() / 2).max(1)).then_some(sample)
    }

    /// At most about `count` parts, largest first. `measure` gives, for each of some samples, the
    /// bytes that its members share.
    pub fn cut(
        self,
        count: Option<usize>,
        (format, is_indexed): (Format, bool),
        measure: impl FnOnce(Vec<Part>) -> crate::Result<Vec<u64>>,
    ) -> crate::Result<Vec<Part>> {
        let (text, work) = (text_bytes(&self.members), self.work());
        let count =
            count.map_or((text as f64 / BASE_PART_BYTES as f64).sqrt().ceil(), |it| it as f64);
        let work_of = |lineage: &Lineage| lineage.members.iter().map(|&it| work[it]).sum::<f64>();
        let share = work.iter().sum::<f64>() / count.max(1.0);
        let parts_for = |lineages: &[Lineage]| lineages.iter().map(work_of).sum::<f64>() / share;

        // Only a type of file that would be divided can lose by it.
        let types = Vec::from_iter(self.lineages.chunk_by(|a, b| a.extension() == b.extension()));
        let sample = |(number, lineages): (usize, &&[Lineage])| {
            let members = (parts_for(lineages) > 1.0).then(|| self.sample(lineages))??;
            Some((number, Part { members, format, is_indexed, is_sample: true }))
        };
        let (sampled, samples): (Vec<_>, _) = types.iter().enumerate().filter_map(sample).unzip();
        let shared = HashMap::from_iter(sampled.into_iter().zip(measure(samples)?));

        let (mut parts, mut others, mut count_left) = (Vec::new(), Vec::new(), count);
        for (number, lineages) in types.into_iter().enumerate() {
            let least = shared.get(&number).filter(|&&bytes| bytes >= MIN_SHARED_BYTES);
            let affordable = least
                .map(|bytes| text_bytes(self.members_of(lineages)) / bytes / PART_PER_SHARED_BYTE);
            match affordable.map(|count| count as f64).filter(|&count| count < parts_for(lineages))
            {
                Some(count) => {
                    parts.extend(self.divide(&Vec::from_iter(lineages), &work, count));
                    count_left -= parts_for(lineages);
                }
                None => others.extend(lineages),
            }
        }
        parts.extend(self.divide(&others, &work, count_left.round()));
        parts.sort_by_key(|(work, _)| Reverse(*work as u64));
        let part = |(_, mut places): (f64, Vec<usize>)| {
            places.sort_unstable();
            let members = places.into_iter().map(|place| self.members[place].clone()).collect();
            Part { members, format, is_indexed, is_sample: false }
        };
        Ok(parts.into_iter().map(part).collect())
    }

    /// Parts of about equal work, each with that. A lineage is split only if it exceeds one part.
    fn divide(&self, lineages: &[&Lineage], work: &[f64], count: f64) -> Vec<(f64, Vec<usize>)> {
        let all = Vec::from_iter(lineages.iter().flat_map(|lineage| &lineage.members).copied());
        let text = text_bytes(all.iter().map(|&member| &self.members[member]));
        let count = count.max(text as f64 / MAX_PART_BYTES as f64).ceil();
        let count = count.min(all.len() as f64).max(1.0);
        let work_of = |members: &[usize]| members.iter().map(|&member| work[member]).sum::<f64>();
        let share = work_of(&all) / count;

        let (mut parts, mut before) = (vec![(0.0, Vec::new()); count as usize], 0.0);
        for Lineage { members, .. } in lineages {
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
        parts
    }
}

pub(super) fn text_bytes<'a>(members: impl IntoIterator<Item = &'a Member>) -> u64 {
    members.into_iter().map(|member| member.content.length).fold(0, u64::saturating_add)
}

#[test]
fn a_renamed_file_stays_in_one_part_and_a_long_history_is_divided() {
    let cut = |documents: &[(&str, u8)], count| {
        let documents =
            documents.iter().map(|&(path, n)| (path, Content { sha256: [n; 32], length: 1000 }));
        let wanted = Wanted::among(documents, |_| Ok(true)).unwrap();
        let parts = wanted.cut(count, (Format::NEWEST, false), |_| Ok(Vec::new())).unwrap();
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
