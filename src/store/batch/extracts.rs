//! The results of a list of parts: all are found at once, and read a few megabytes at a time.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::outage::{Outage, PartFailure};
use super::parts::{PartList, Place};
use crate::archive::{Cover, GrammarRange};
use crate::parallel::{batches, for_each_in_order};
use crate::store::Selector;
use crate::succinct::prefetch;
use crate::{Document, Error, Result};

/// The text that is read before any of it is taken, in bytes. More puts more neighbours together.
const READ_AHEAD_BYTES: u64 = 8 << 20;

/// The work of one thread's task, in bytes. More means fewer hand-overs, but less even sharing.
const TASK_BYTES: u64 = 512 << 10;
/// Finding or reading a part takes about as long as reading this many more bytes.
const BYTES_PER_PART: u64 = 1 << 10;

/// Short ranges of one grammar that are read together. With more, their waits for memory overlap
/// further, but what they fetch outgrows the CPU's cache.
const RANGES_PER_DESCENT: usize = 32;

/// A part that has been read. It shares a buffer of up to half a megabyte with others.
#[derive(Clone)]
pub struct Extracted {
    version: u64,
    offset: u64,
    buffer: Arc<Vec<u8>>,
    place: Range<usize>,
}

impl Extracted {
    /// The number of its version.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// Where in the document it starts, in bytes.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Its bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.place.clone()]
    }

    /// Its bytes as UTF-8. An error gives the place in the document where they are not.
    pub fn text(&self) -> Result<&str> {
        str::from_utf8(self.bytes())
            .map_err(|error| Error::NotUtf8 { position: self.offset + error.valid_up_to() as u64 })
    }
}

crate::debug::brief_debug!(Extracted, |it| bytes: it.offset..it.offset + it.place.len() as u64);

/// A version's number, and a document in it.
pub(super) type Found = (u64, Arc<Document>);

struct Unread {
    /// In the request.
    index: usize,
    found: Found,
    cover: Cover,
}

/// The results of [`Batch::read`](super::Batch::read), one for each part. A part that fails does
/// not end them.
pub struct Extracts<E = Error> {
    /// In the order in which to read them.
    unread: Vec<Unread>,
    /// These three are by index in the request.
    lengths: Vec<u64>,
    read: Vec<Option<Extracted>>,
    failures: HashMap<usize, E>,
    /// The indexes that have been read ahead, and not taken.
    ready: Range<usize>,
    outage: Outage,
}

#[expect(private_bounds, reason = "only the crate itself uses other errors")]
impl<E: PartFailure> Extracts<E> {
    /// `check_length` may refuse a part by its number of bytes.
    pub(crate) fn new<F: FnMut(&Selector, &str) -> Result<Found, E>>(
        mut parts: PartList<E>,
        new_finder: impl Fn() -> F + Sync,
        check_length: impl Fn(u64) -> Result<(), E> + Sync,
    ) -> Self {
        let (paths, outage) = (parts.group(), Outage::default());
        let PartList { wanted, order, failures, .. } = parts;
        let find_all = |task: &[Place]| {
            task.iter().for_each(|place| prefetch(&wanted, place.index));
            let mut finder = new_finder();
            let mut find = |&Place { path, index, .. }: &Place| {
                let (version, selection) = &wanted[index];
                let found = finder(version, &paths[path as usize])?;
                let cover = found.1.cover(*selection)?;
                check_length(cover.least_length()).map(|()| Unread { index, found, cover })
            };
            task.iter().map(|it| outage.guard(|| find(it)).map_err(|e| (it.index, e))).collect()
        };
        let (mut unread, mut lengths) = (Vec::with_capacity(order.len()), vec![0; wanted.len()]);
        let mut failures = HashMap::from_iter(failures);
        let tasks = order.chunks((TASK_BYTES / BYTES_PER_PART) as usize);
        for_each_in_order(tasks, find_all, |found: Result<Unread, _>| match found {
            Ok(part) => {
                lengths[part.index] = part.cover.least_length();
                unread.push(part);
            }
            Err((index, failure)) => drop(failures.insert(index, failure)),
        });
        Self { unread, read: vec![None; lengths.len()], lengths, failures, ready: 0..0, outage }
    }

    /// The bytes of all the parts together, but for a few at the ends of those by character.
    pub(crate) fn least_length(&self) -> u64 {
        self.lengths.iter().copied().fold(0, u64::saturating_add)
    }

    fn read_ahead(&mut self) {
        let mut total = 0u64;
        while let Some(&length) =
            self.lengths.get(self.ready.end).filter(|_| total < READ_AHEAD_BYTES)
        {
            (total, self.ready.end) = (total.saturating_add(length), self.ready.end + 1);
        }
        let is_due = |part: &Unread| part.index < self.ready.end;
        let work = |part: &&Unread| part.cover.least_length().saturating_add(BYTES_PER_PART);
        let due = self.unread.iter().filter(|part| is_due(part));
        let tasks = Vec::from_iter(batches(due, TASK_BYTES, work));
        let read_all = |task| read_together(task, &self.outage);
        for_each_in_order(tasks.into_iter(), read_all, |(index, result)| match result {
            Ok(extracted) => self.read[index] = Some(extracted),
            Err(failure) => drop(self.failures.insert(index, failure)),
        });
        self.unread.retain(|part| !is_due(part));
    }
}

/// Reads parts into one buffer.
fn read_together<'a, E: PartFailure>(
    task: Vec<&'a Unread>,
    outage: &Outage,
) -> Vec<(usize, Result<Extracted, E>)> {
    let lengths = task.iter().map(|part| part.cover.bytes().count().min(TASK_BYTES as usize));
    let mut buffer = Vec::with_capacity(lengths.sum());
    let in_grammar = |part: &'a Unread| (part.found.1.grammar_range(part.cover.bytes()), part);
    let mut task = Vec::from_iter(task.into_iter().map(in_grammar));
    task.sort_by_cached_key(|(range, _)| range.map(|range| range.address()));

    let grammar_of = |range: Option<GrammarRange<'_>>| range.map(|range| range.address().0);
    let groups = task.chunk_by(|a, b| grammar_of(a.0) == grammar_of(b.0));
    let mut places = Vec::with_capacity(task.len());
    for group in groups.flat_map(|group| group.chunks(RANGES_PER_DESCENT)) {
        let (ranges, mut start) =
            (Vec::from_iter(group.iter().filter_map(|it| it.0)), buffer.len());
        // If that fails, each is read alone, so that only those fail which must.
        let together = outage.guard(|| GrammarRange::append_all(&ranges, &mut buffer));
        let are_read =
            together.inspect_err(|_| buffer.truncate(start)).is_ok() && !ranges.is_empty();
        for (_, Unread { found: (_, document), cover, .. }) in group {
            let read = || document.append_to(cover.bytes(), &mut buffer);
            if !are_read && let Err(error) = outage.guard(read) {
                buffer.truncate(start);
                places.push(Err(error));
                continue;
            }
            let end = start + cover.bytes().count();
            places.push(cover.place_in(&buffer[start..end]).map(|place| {
                (cover.bytes().start + place.start as u64, start + place.start..start + place.end)
            }));
            start = end;
        }
    }
    let buffer = Arc::new(buffer);
    let result = |((_, part), place): (&(_, &Unread), Result<_>)| {
        let (version, buffer) = (part.found.0, Arc::clone(&buffer));
        let extracted = place.map(|(offset, place)| Extracted { version, offset, buffer, place });
        (part.index, extracted.map_err(E::from))
    };
    task.iter().zip(places).map(result).collect()
}

impl<E: PartFailure> Iterator for Extracts<E> {
    type Item = Result<Extracted, E>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.read_ahead();
        }
        let index = self.ready.next()?;
        let Some(extracted) = self.read[index].take() else {
            return self.failures.remove(&index).map(Err);
        };
        // It was read in another order, and its bytes are about to be wanted.
        let lines = (0..extracted.place.len().min(256) + 63).step_by(64);
        lines.for_each(|at| prefetch(&extracted.buffer, extracted.place.start + at));
        Some(Ok(extracted))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.lengths.len() - self.ready.start;
        (left, Some(left))
    }
}

crate::debug::brief_debug!(Extracts<E>, |it| left: it.lengths.len() - it.ready.start);
