//! The records of a document, by their names.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::Record;
use super::scan::{Records, not_fasta};
use crate::{Document, Result};

/// A document with more records is refused, to bound the memory of its index.
const MAX_RECORDS: u64 = 10_000_000;

/// A record's memory apart from its name: the struct, its hash table slot and allocator overhead.
const BYTES_PER_RECORD: u64 = size_of::<Record>() as u64 + 40;

/// A FASTA index. It does not hold its document, so documents with the same bytes can share it.
#[derive(Debug, Default)]
pub(crate) struct Index {
    /// All indexed records in order, including those that repeat a name.
    pub(super) records: Vec<Record>,
    by_name: HashTable<u32>,
    hasher: RandomState,
    /// How many records were left out.
    omitted: u64,
    pub(super) bytes: u64,
}

impl Index {
    pub fn of(document: &Document) -> Result<Self> {
        Self::within(document, u64::MAX, |_| true)
    }

    /// Once it takes `memory` bytes, only the records with a `wanted` name are added.
    pub fn within(
        document: &Document,
        memory: u64,
        wanted: impl Fn(&[u8]) -> bool,
    ) -> Result<Self> {
        let mut index = Self::default();
        for (count, found) in (1..).zip(Records::of(document)) {
            let (record, _) = found?;
            if count > MAX_RECORDS {
                return Err(not_fasta(format!("it has over {MAX_RECORDS} records")));
            }
            let is_new = index.number_of(&record.name).is_none();
            if index.bytes <= memory || is_new && wanted(&record.name) {
                index.push(record, is_new);
            } else {
                index.omitted += 1;
            }
        }
        index.records.shrink_to_fit();
        match index.records.is_empty() {
            true => Err(not_fasta("it has no record with bases")),
            false => Ok(index),
        }
    }

    fn push(&mut self, record: Record, is_new: bool) {
        let Self { records, by_name, hasher, bytes, .. } = self;
        let number = records.len() as u32;
        *bytes += BYTES_PER_RECORD + record.name.len() as u64;
        records.push(record);
        let hash = |&number: &u32| hasher.hash_one(&records[number as usize].name[..]);
        if is_new {
            by_name.insert_unique(hash(&number), number, hash);
        }
    }

    /// The position in `records` of the first record with this name.
    pub(super) fn number_of(&self, name: &[u8]) -> Option<usize> {
        let is_it = |&number: &u32| self.records[number as usize].name == name;
        self.by_name.find(self.hasher.hash_one(name), is_it).map(|&number| number as usize)
    }

    pub(super) fn name_count(&self) -> u64 {
        self.by_name.len() as u64 + self.omitted
    }

    /// The bytes of memory that the index takes. None if some records were left out.
    pub fn bytes_if_whole(&self) -> Option<u64> {
        (self.omitted == 0).then_some(self.bytes)
    }
}
