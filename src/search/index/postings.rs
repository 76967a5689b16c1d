//! The lists of buckets by slot, in Rice codes.
//!
//! Slots are coded in *groups* of a few hundred bytes, with a table of where each group ends.
//! Finding one list so touches two blocks of the file.

use super::grams::{SLOT_BITS, SLOTS, SlotSet};
use crate::succinct::{BitWriter, Bytes, Fault, Packed, RecordReader, RecordWriter, ensure, mask};

/// A slot's low bits and a bucket's number share a word while they are sorted.
const BUCKET_BITS: u32 = 20;
pub(super) const MAX_BUCKETS: usize = 1 << BUCKET_BITS;
const SLOTS_AT_ONCE: u32 = 1 << (32 - BUCKET_BITS);

/// A slot in over a third of the buckets gets no list: it would rule out too few to earn its space.
const COMMON_SLOT_DIVISOR: u64 = 3;

/// Larger groups shrink the table of group ends, but each lookup decodes more.
const POSTINGS_PER_GROUP: u64 = 512;

const MALFORMED: &str = "a list of buckets is malformed";

/// The width of the low bits of the gaps between `count` values below `bound`.
fn rice_width(bound: u64, count: u64) -> u32 {
    (bound / count.max(1) * 11 / 16).max(1).ilog2()
}

fn push_rice(code: &mut BitWriter, value: u64, width: u32) {
    code.push_unary(value >> width);
    code.push(value & mask(width), width);
}

/// The lists of some buckets, ready to be written.
pub(super) struct Encoded {
    gap_width: u32,
    group_width: u32,
    group_ends: Vec<u64>,
    code: Vec<u8>,
}

impl Encoded {
    /// Each bucket is given as its slots, ascending.
    pub fn of(buckets: &[impl AsRef<[u32]>]) -> Self {
        let buckets = Vec::from_iter(buckets.iter().map(AsRef::as_ref));
        let mut distinct = SlotSet::default();
        buckets.iter().for_each(|slots| distinct.extend(slots.iter().copied()));
        let gap_width = rice_width(SLOTS.into(), distinct.slots.len() as u64);
        drop(distinct);
        let postings: u64 = buckets.iter().map(|slots| slots.len() as u64).sum();
        let group_width =
            (u64::from(SLOTS) * POSTINGS_PER_GROUP / postings.max(1)).max(1).ilog2().min(SLOT_BITS);

        let (mut code, mut group_ends, mut next_slot) = (BitWriter::default(), Vec::new(), 0);
        let mut end_groups_before = |code: &mut BitWriter, slot: u32| {
            code.push(0, code.len().wrapping_neg() as u32 % 8);
            group_ends.resize((slot >> group_width) as usize, code.len() / 8);
        };
        let (mut unread, mut sorted) = (buckets.clone(), Vec::new());
        let mut group = 0;
        for first in (0..SLOTS).step_by(SLOTS_AT_ONCE as usize) {
            sorted.clear();
            for (bucket, slots) in (0..).zip(&mut unread) {
                let before = sorted.len();
                let here = slots.iter().take_while(|&&slot| slot < first + SLOTS_AT_ONCE);
                sorted.extend(here.map(|slot| (slot - first) << BUCKET_BITS | bucket));
                *slots = &slots[sorted.len() - before..];
            }
            sorted.sort_unstable();
            for list in sorted.chunk_by(|a, b| a >> BUCKET_BITS == b >> BUCKET_BITS) {
                let slot = first + (list[0] >> BUCKET_BITS);
                if slot >> group_width != group {
                    group = slot >> group_width;
                    end_groups_before(&mut code, slot);
                    next_slot = group << group_width;
                }
                push_rice(&mut code, (slot - next_slot).into(), gap_width);
                push_list(&mut code, list, buckets.len() as u64);
                next_slot = slot + 1;
            }
        }
        end_groups_before(&mut code, SLOTS);
        Self { gap_width, group_width, group_ends, code: code.into_bytes() }
    }

    /// The bytes of the code, without the header and the table of groups.
    pub fn length(&self) -> u64 {
        self.code.len() as u64
    }

    pub fn write(self, record: &mut RecordWriter) {
        record.number(self.gap_width.into());
        record.number(self.group_width.into());
        Packed::write(record, &self.group_ends);
        record.number(self.code.len() as u64);
        record.payload(self.code);
    }
}

/// Writes a list's length plus 1 in Elias gamma code, then its gaps. A common slot's list is empty.
fn push_list(code: &mut BitWriter, list: &[u32], buckets: u64) {
    let list = if COMMON_SLOT_DIVISOR * list.len() as u64 > buckets { &[] } else { list };
    let (count, mut next) = (list.len() as u64, 0);
    let width = (count + 1).ilog2();
    code.push_unary(width.into());
    code.push((count + 1) & mask(width), width);
    for bucket in list.iter().map(|&word| u64::from(word) & mask(BUCKET_BITS)) {
        push_rice(code, bucket - next, rice_width(buckets, count));
        next = bucket + 1;
    }
}

struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl BitReader<'_> {
    /// At least 56 bits, with zeros past the end.
    fn peek(&self) -> u64 {
        let (mut word, rest) = ([0; 8], self.bytes.get(self.position / 8..).unwrap_or_default());
        match rest.first_chunk() {
            Some(whole) => word = *whole,
            None => word[..rest.len()].copy_from_slice(rest),
        }
        u64::from_le_bytes(word) >> (self.position % 8)
    }

    fn take(&mut self, width: u32) -> u64 {
        let value = self.peek() & mask(width);
        self.position += width as usize;
        value
    }

    /// None if only zeros are left.
    fn unary(&mut self) -> Option<u64> {
        let start = self.position;
        while self.position < 8 * self.bytes.len() {
            let zeros = self.peek().trailing_zeros().min(56) as usize;
            self.position += zeros + usize::from(zeros < 56);
            if zeros < 56 {
                return Some((self.position - start - 1) as u64);
            }
        }
        None
    }

    fn rice(&mut self, width: u32) -> Option<u64> {
        Some(self.unary()?.saturating_mul(1 << width) | self.take(width))
    }
}

/// Which buckets have a slot.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Holders {
    /// Too many to be listed.
    Any,
    /// Ascending.
    These(Vec<u32>),
}

/// Lists that are read in place.
pub(super) struct Postings {
    buckets: u64,
    gap_width: u32,
    group_width: u32,
    group_ends: Packed,
    /// The byte offset and the length of the code.
    code: (u64, u64),
}

impl Postings {
    pub fn read(record: &mut RecordReader<'_>, buckets: u64) -> Result<Self, Fault> {
        let gap_width = record.number_up_to(SLOT_BITS.into())? as u32;
        let group_width = record.number_up_to(SLOT_BITS.into())? as u32;
        let (group_ends, length) = (Packed::read(record)?, record.number()?);
        let code = (record.payload(length, 8)? / 8, length);
        let fits =
            group_ends.len() == u64::from(SLOTS >> group_width) && buckets <= MAX_BUCKETS as u64;
        ensure(fits, MALFORMED).map(|()| Self { buckets, gap_width, group_width, group_ends, code })
    }

    pub fn holders(&self, bytes: &Bytes<'_>, slot: u32) -> Result<Holders, Fault> {
        let group = slot >> self.group_width;
        let span = self.group_ends.span(bytes, group.into())?;
        ensure(span.end <= self.code.1, MALFORMED)?;
        let bytes = bytes.slice(self.code.0 + span.start, span.end - span.start)?;
        let (mut code, mut list) = (BitReader { bytes, position: 0 }, Vec::new());
        let mut next_slot = u64::from(group << self.group_width);
        while let Some(gap) = code.rice(self.gap_width)
            && let found = next_slot.saturating_add(gap)
            && found <= slot.into()
        {
            self.take_list(&mut code, &mut list).ok_or_else(|| Fault::new(MALFORMED))?;
            if found == u64::from(slot) {
                return Ok(if list.is_empty() { Holders::Any } else { Holders::These(list) });
            }
            next_slot = found + 1;
        }
        Ok(Holders::These(Vec::new()))
    }

    fn take_list(&self, code: &mut BitReader<'_>, list: &mut Vec<u32>) -> Option<()> {
        let width = code.unary().filter(|&width| width <= BUCKET_BITS.into())? as u32;
        let (count, mut next) = ((1 << width | code.take(width)) - 1, 0u64);
        let width = rice_width(self.buckets, count);
        list.clear();
        for _ in 0..count {
            let bucket = next.checked_add(code.rice(width)?).filter(|&at| at < self.buckets)?;
            list.push(bucket as u32);
            next = bucket + 1;
        }
        Some(())
    }

    pub fn is_same_as(&self, bytes: &Bytes<'_>, other: &Encoded) -> Result<bool, Fault> {
        let ends = self.group_ends.values(bytes)?;
        Ok((self.gap_width, self.group_width) == (other.gap_width, other.group_width)
            && ends.eq(other.group_ends.iter().copied())
            && bytes.slice(self.code.0, self.code.1)? == other.code)
    }
}

#[test]
fn lists_come_back_or_are_said_to_be_common() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (count, most, pool) in
        [(1, 1, 1), (2, 5, 9), (40, 30, 100), (700, 3000, 20_000), (3, 90_000, 200_000)]
    {
        let pool = Vec::from_iter((0..pool).map(|_| rng.u32(3..SLOTS)).chain([0, SLOTS - 1]));
        let new_bucket = |_| {
            let (mut set, size) = (SlotSet::default(), rng.usize(..=most));
            set.extend(
                (0..size).map(|_| pool[rng.usize(..pool.len()).max(rng.usize(..pool.len()))]),
            );
            set.take_sorted()
        };
        let (buckets, mut record) =
            (Vec::from_iter((0..count).map(new_bucket)), RecordWriter::default());
        Encoded::of(&buckets).write(&mut record);
        let stored = record.finish().concat();
        let bytes = Bytes::trusted(&stored);
        let postings = Postings::read(&mut RecordReader::new(&bytes).unwrap(), count).unwrap();
        assert!(postings.is_same_as(&bytes, &Encoded::of(&buckets)).unwrap());
        for slot in pool.iter().rev().take(500).copied().chain([1, 77]) {
            let holders =
                (0..count as u32).filter(|&at| buckets[at as usize].binary_search(&slot).is_ok());
            let holders = Vec::from_iter(holders);
            let is_common = COMMON_SLOT_DIVISOR * holders.len() as u64 > count;
            let expected = if is_common { Holders::Any } else { Holders::These(holders) };
            assert_eq!(postings.holders(&bytes, slot).unwrap(), expected);
        }
    }
}
