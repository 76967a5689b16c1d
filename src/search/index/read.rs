//! A search index that is read in place.

use std::collections::hash_map::Entry;
use std::ops::Range;

use foldhash::HashMap;

use super::grams::{BINARY, SlotSet, UTF_16};
use super::postings::{Encoded, Holders, Postings};
use super::requirement::Requirement;
use crate::archive::Part;
use crate::parallel::map_in_order;
use crate::succinct::{Bytes, Fault, Packed, RecordReader, ensure};
use crate::{Archive, Error};

/// The file format's version. An index of any other version is ignored.
pub(super) const VERSION: u64 = 1;

const BAD_BUCKETS: &str = "its buckets do not fit the archive";

/// Some consecutive buckets, as many as were held in memory at once, with lists of their own.
struct Section {
    /// The first document of the first bucket, and the document at which each bucket ends.
    start: u64,
    ends: Packed,
    postings: Postings,
}

pub(crate) struct SearchIndex {
    part: Part,
    sections: Vec<Section>,
}

impl SearchIndex {
    /// Takes the archive's document count and text length. None if the index has another `VERSION`.
    pub fn new(part: Part, documents: u64, text: u64) -> Result<Option<Self>, Fault> {
        let bytes = part.bytes();
        let record = &mut RecordReader::new(&bytes)?;
        if record.number()? != VERSION {
            return Ok(None);
        }
        ensure(
            [record.number()?, record.number()?] == [documents, text],
            "it is of another archive",
        )?;
        let (mut sections, mut start) = (Vec::new(), 0);
        for _ in 0..record.number()? {
            let ends = Packed::read(record)?;
            let postings = Postings::read(record, ends.len())?;
            let end = ends.len().checked_sub(1).map_or(Ok(start), |last| ends.get(&bytes, last))?;
            ensure(start <= end, BAD_BUCKETS)?;
            sections.push(Section { start: std::mem::replace(&mut start, end), ends, postings });
        }
        record.finish()?;
        ensure(start == documents, BAD_BUCKETS)?;
        Ok(Some(Self { part, sections }))
    }

    /// The numbers of the documents that may meet a requirement, ascending.
    pub fn candidates(&self, requirement: &Requirement) -> Result<Vec<Range<u64>>, Fault> {
        let (bytes, mut ranges) = (self.part.bytes(), Vec::<Range<u64>>::new());
        for section in &self.sections {
            let mut lookup = Lookup { section, bytes, known: HashMap::default() };
            let buckets = match union(lookup.meeting(requirement)?, lookup.holders(UTF_16)?) {
                Holders::Any => Vec::from_iter(0..section.ends.len() as u32),
                Holders::These(buckets) => buckets,
            };
            for bucket in buckets {
                let documents = section.documents(&bytes, bucket.into())?;
                ensure(ranges.last().is_none_or(|last| last.end <= documents.start), BAD_BUCKETS)?;
                let joined = ranges.pop_if(|last| last.end == documents.start);
                ranges.push(joined.map_or(documents.start, |last| last.start)..documents.end);
            }
        }
        self.part.bytes().check_intact().map(|()| ranges)
    }

    pub fn check_blocks(&self) -> Result<(), Fault> {
        self.part.check_all()
    }

    /// Reads the archive, and checks that the lists are those of its text. `damaged` makes the
    /// error for a fault of the index.
    pub fn verify(&self, archive: &Archive, damaged: &dyn Fn(Fault) -> Error) -> crate::Result<()> {
        self.check_blocks().map_err(damaged)?;
        let bytes = self.part.bytes();
        for section in &self.sections {
            let buckets = (0..section.ends.len()).map(|bucket| section.documents(&bytes, bucket));
            let buckets = buckets.collect::<Result<Vec<_>, _>>().map_err(damaged)?;
            let new_worker = || {
                let mut set = SlotSet::default();
                move |mut numbers: Range<u64>| {
                    numbers.try_for_each(|number| set.add_document(&archive.document(number)?))?;
                    Ok(set.take_sorted())
                }
            };
            let mut slots = Vec::new();
            map_in_order(buckets.into_iter(), new_worker, |bucket| {
                slots.push(bucket);
                Ok::<_, Error>(())
            })?;
            let is_same = section.postings.is_same_as(&bytes, &Encoded::of(&slots));
            is_same
                .and_then(|is| ensure(is, "its lists are not those of the text"))
                .map_err(damaged)?;
        }
        Ok(())
    }
}

impl Section {
    fn documents(&self, bytes: &Bytes<'_>, bucket: u64) -> Result<Range<u64>, Fault> {
        let start =
            bucket.checked_sub(1).map_or(Ok(self.start), |before| self.ends.get(bytes, before))?;
        let (end, last) =
            (self.ends.get(bytes, bucket)?, self.ends.get(bytes, self.ends.len() - 1)?);
        ensure(start < end && end <= last, BAD_BUCKETS).map(|()| start..end)
    }
}

/// Answers one requirement in one section.
struct Lookup<'a> {
    section: &'a Section,
    bytes: Bytes<'a>,
    known: HashMap<u32, Holders>,
}

impl Lookup<'_> {
    fn holders(&mut self, slot: u32) -> Result<&Holders, Fault> {
        Ok(match self.known.entry(slot) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(self.section.postings.holders(&self.bytes, slot)?),
        })
    }

    fn meeting(&mut self, requirement: &Requirement) -> Result<Holders, Fault> {
        let none = || Holders::These(Vec::new());
        match requirement {
            &Requirement::Gram { slot, is_printable } => {
                let listed = union(none(), self.holders(slot)?);
                Ok(if is_printable { listed } else { union(listed, self.holders(BINARY)?) })
            }
            Requirement::Any(choices) => choices
                .iter()
                .try_fold(none(), |all, choice| Ok(union(all, &self.meeting(choice)?))),
            Requirement::All(parts) => parts.iter().try_fold(Holders::Any, |all, part| {
                Ok(if all == none() { all } else { intersection(all, self.meeting(part)?) })
            }),
        }
    }
}

fn union(one: Holders, other: &Holders) -> Holders {
    let (Holders::These(mut all), Holders::These(more)) = (one, other) else { return Holders::Any };
    all.extend(more);
    all.sort();
    all.dedup();
    Holders::These(all)
}

fn intersection(one: Holders, other: Holders) -> Holders {
    match (one, other) {
        (Holders::These(mut both), Holders::These(other)) => {
            both.retain(|bucket| other.binary_search(bucket).is_ok());
            Holders::These(both)
        }
        (Holders::Any, only) | (only, Holders::Any) => only,
    }
}
