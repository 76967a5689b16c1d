//! Reads an archive's documents on all cores, and gathers them into buckets.

use std::ops::Range;

use super::grams::SlotSet;
use super::postings::{Encoded, MAX_BUCKETS};
use super::read::VERSION;
use crate::archive::SegmentPart;
use crate::parallel::{document_batches, map_in_order_on};
use crate::succinct::{Packed, RecordWriter};
use crate::{Archive, Document, Options, Result};

/// A bucket is full at this number of slots, about half a megabyte of source code. Larger buckets
/// make the index smaller, and rule out less. Unit tests need many buckets from short texts.
const FULL_SLOTS: usize = if cfg!(test) { 40 } else { 28_000 };

/// A bucket is also full at this search cost, in bytes of frames read. The trade-off is the same.
const FULL_COST_BYTES: u64 = 1 << 20;

/// Divides the cost of a grammar's text, since a search visits its rules and not every byte.
const GRAMMAR_COST_DIVISOR: u64 = 32;

/// Divides `FULL_SLOTS` for grammars. Their distinct bytes cost more to search, and recur in many
/// versions, so smaller buckets are worth a larger index.
const GRAMMAR_SLOTS_DIVISOR: usize = 4;

/// A full bucket still takes a document if at most 1/8 of its slots are new, as with a file's next
/// version, up to 8 times `FULL_COST_BYTES`. A new bucket would list all those slots again, but an
/// overfilled one is slower to search.
const NEW_SLOTS_DIVISOR: usize = 8;
const MAX_OVERFILL: u64 = 8;

/// Searching a grammar costs about its stored size, so its lists may take a third of that, or
/// `SHORT_LISTS_BYTES` if larger. Beyond that buckets are merged, and rule out less. This happens
/// when a file's versions lie far apart.
const GRAMMAR_LISTS_DIVISOR: u64 = 3;
const SHORT_LISTS_BYTES: u64 = 32 << 10;

/// A section's slots take the memory limit divided by this. Smaller sections mean more lookups.
const SECTION_DIVISOR: u64 = 2;

/// A thread's batch of text is the memory limit divided by this, up to `MAX_BATCH_BYTES`. Each
/// batch ends a bucket, so small ones enlarge the index; large ones hold more slots in memory.
const BATCH_DIVISOR: u64 = 32;
const MAX_BATCH_BYTES: u64 = 32 << 20;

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
            true => (FULL_SLOTS / GRAMMAR_SLOTS_DIVISOR, GRAMMAR_COST_DIVISOR),
            false => (FULL_SLOTS, 1),
        };
        let is_similar = || {
            let lacking = next.slots.iter().filter(|&&slot| !open.contains(slot)).count();
            NEW_SLOTS_DIVISOR * lacking <= next.slots.len() && cost < MAX_OVERFILL * FULL_COST_BYTES
        };
        if (open.slots.len() >= full_slots || cost >= FULL_COST_BYTES) && !is_similar() {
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

/// The body of an archive's index, in pieces. `advance` gets the bytes of each finished batch.
pub(crate) fn build(
    archive: &Archive,
    options: &Options,
    advance: &mut dyn FnMut(u64),
) -> Result<Vec<Vec<u8>>> {
    let memory = options.memory_limit();
    let most_bytes = match archive.has_only_grammars() {
        true => SHORT_LISTS_BYTES.max(archive.stored_bytes() / GRAMMAR_LISTS_DIVISOR),
        false => u64::MAX,
    };
    let lengths =
        (0..archive.document_count()).map(|number| Ok((number, archive.document(number)?.len())));
    let lengths = lengths.collect::<Result<Vec<_>>>()?;
    let batch_bytes = MAX_BATCH_BYTES.min(memory / BATCH_DIVISOR);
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
                if held >= memory / SECTION_DIVISOR || open.len() == MAX_BUCKETS {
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
