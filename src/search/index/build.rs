//! Reads an archive's documents on all cores, and gathers them into buckets.

use std::ops::Range;

use super::grams::SlotSet;
use super::postings::{Encoded, MOST_BUCKETS};
use super::read::VERSION;
use crate::archive::SegmentPart;
use crate::parallel::{document_batches, map_in_order_on};
use crate::succinct::{Packed, RecordWriter};
use crate::{Archive, Document, Options, Result};

/// A bucket is full at so many slots, which about half a megabyte of source code has. The unit
/// tests have short texts, and need many buckets.
const FULL_SLOTS: usize = if cfg!(test) { 40 } else { 28_000 };

/// Or once searching it costs as much as reading so many bytes of frames.
const FULL_COST: u64 = 1 << 20;

/// A search visits a grammar's rules and not its text, so a byte there costs so many times less.
const GRAMMAR_DISCOUNT: u64 = 32;

/// Each distinct byte of a grammar costs a search more than one in a frame, and comes in many
/// versions, so its buckets are full at so many times fewer slots.
const GRAMMAR_FINENESS: usize = 4;

/// A full bucket still takes a document of whose slots it lacks at most one in so many, as it does of
/// the next version of a file, until it costs so many times too much. Starting another would list
/// all the file's slots again.
const FAMILIAR: usize = 8;
const MOST_OVERFILLED: u64 = 8;

/// Searching a grammar costs about as much as it is long, so its lists are worth at most one part in
/// so many of that, unless they are short anyway. They pass this where a file's versions lie apart.
const GRAMMAR_SHARE: u64 = 3;
const SHORT_LISTS: u64 = 32 << 10;

/// The slots of a section's buckets may take one part in so many of the memory.
const SECTION_SHARE: u64 = 2;

/// A thread takes one byte of text at once for so many of the memory, and at most so many.
const MEMORY_PER_BYTE: u64 = 32;
const LARGEST_BATCH: u64 = 32 << 20;

struct Bucket {
    /// The number of the document after its last.
    end: u64,
    /// Ascending.
    slots: Vec<u32>,
}

/// Joins the buckets in pairs.
fn coarser(buckets: &[Bucket]) -> Vec<Bucket> {
    let mut set = SlotSet::default();
    let join = |pair: &[Bucket]| {
        pair.iter().for_each(|bucket| set.extend(bucket.slots.iter().copied()));
        Bucket { end: pair[pair.len() - 1].end, slots: set.take_sorted() }
    };
    buckets.chunks(2).map(join).collect()
}

fn has_rules(document: &Document) -> Result<bool> {
    Ok(!document.is_empty()
        && !document.is_wrapped()
        && matches!(document.segment_at(0)?, SegmentPart::Grammar(..)))
}

/// `open` and `next` are empty sets to work in.
fn buckets_of(
    archive: &Archive,
    numbers: Range<u64>,
    [open, next]: &mut [SlotSet; 2],
) -> Result<Vec<Bucket>> {
    let (mut buckets, mut cost) = (Vec::new(), 0u64);
    for number in numbers.clone() {
        let document = archive.document(number)?;
        next.add_document(&document)?;
        let (full_slots, discount) = match has_rules(&document)? {
            true => (FULL_SLOTS / GRAMMAR_FINENESS, GRAMMAR_DISCOUNT),
            false => (FULL_SLOTS, 1),
        };
        let is_familiar = || {
            let lacking = next.slots.iter().filter(|&&slot| !open.contains(slot)).count();
            FAMILIAR * lacking <= next.slots.len() && cost < MOST_OVERFILLED * FULL_COST
        };
        if (open.slots.len() >= full_slots || cost >= FULL_COST) && !is_familiar() {
            buckets.push(Bucket { end: number, slots: open.take_sorted() });
            cost = 0;
        }
        open.extend(next.slots.iter().copied());
        next.clear();
        cost = cost.saturating_add(document.len() / discount);
    }
    buckets.push(Bucket { end: numbers.end, slots: open.take_sorted() });
    Ok(buckets)
}

/// The body of an archive's index, in pieces to be joined. `advance` hears how much text is done.
pub(crate) fn build(
    archive: &Archive,
    options: &Options,
    advance: &mut dyn FnMut(u64),
) -> Result<Vec<Vec<u8>>> {
    let memory = options.memory_limit();
    let most_bytes = match archive.has_only_grammars() {
        true => SHORT_LISTS.max(archive.stored_bytes() / GRAMMAR_SHARE),
        false => u64::MAX,
    };
    let lengths =
        (0..archive.document_count()).map(|number| Ok((number, archive.document(number)?.len())));
    let lengths = lengths.collect::<Result<Vec<_>>>()?;
    let batch_bytes = LARGEST_BATCH.min(memory / MEMORY_PER_BYTE);
    let batches = Vec::from_iter(
        document_batches(lengths, batch_bytes, |(_, length)| *length).map(|batch| {
            let bytes = batch.iter().map(|(_, length)| *length).fold(0, u64::saturating_add);
            (batch[0].0..batch[0].0 + batch.len() as u64, bytes)
        }),
    );
    let new_worker = || {
        let mut sets = Default::default();
        move |(numbers, bytes)| Ok((buckets_of(archive, numbers, &mut sets)?, bytes))
    };

    let (mut sections, mut count) = (RecordWriter::default(), 0);
    let (mut open, mut held) = (Vec::new(), 0);
    let mut end_section = |mut buckets: Vec<Bucket>| {
        let encode = |buckets: &[Bucket]| {
            Encoded::of(&Vec::from_iter(buckets.iter().map(|bucket| &bucket.slots[..])))
        };
        let mut lists = encode(&buckets);
        while lists.length() > most_bytes && buckets.len() > 1 {
            buckets = coarser(&buckets);
            lists = encode(&buckets);
        }
        Packed::write(&mut sections, &Vec::from_iter(buckets.iter().map(|bucket| bucket.end)));
        lists.write(&mut sections);
        count += 1;
    };
    map_in_order_on(
        options.thread_count(),
        batches.into_iter(),
        new_worker,
        |(buckets, bytes)| {
            for bucket in buckets {
                if held >= memory / SECTION_SHARE || open.len() == MOST_BUCKETS {
                    end_section(std::mem::take(&mut open));
                    held = 0;
                }
                held += size_of_val(&*bucket.slots) as u64;
                open.push(bucket);
            }
            advance(bytes);
            Ok::<_, crate::Error>(())
        },
    )?;
    end_section(open);

    let mut record = RecordWriter::default();
    for number in [VERSION, archive.document_count(), archive.text().len(), count] {
        record.number(number);
    }
    record.append(sections);
    Ok(record.finish())
}
