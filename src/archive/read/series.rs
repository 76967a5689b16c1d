//! Reads documents one after another, each from the texts of those before it.
//!
//! A late version is references to earlier ones, which are references again. Following them down
//! to their frames takes a step for every edit ever made. So a series first looks at which of its
//! documents the later ones refer to, and keeps each one's text until the last of those is read.

use std::collections::BTreeMap;

use super::kept_texts::{Address, KeptTexts, Text, address};
use crate::Result;
use crate::archive::Document;

/// Only a reference of at least this many bytes keeps its source in memory. A shorter one is about
/// as quick to follow.
const MIN_REFERENCE_BYTES: u64 = 256;

fn address_of(document: &Document) -> Address {
    let (contents, start) = document.place_in_archive();
    address(contents, start)
}

#[derive(Default)]
pub(crate) struct Series {
    /// The length of each document that may be kept, and the number of the last that refers to it.
    plan: BTreeMap<Address, (u64, usize)>,
    kept: KeptTexts,
    /// The kept texts, by the number of their last reader.
    expiries: BTreeMap<(usize, Address), usize>,
    spare: Vec<Text>,
    /// The memory limit for kept texts, in bytes. The latest document may exceed it.
    room: usize,
    used: usize,
}

impl Series {
    /// The documents must stay open while the series does. Damage is left for the reads to report.
    pub fn new<'a>(documents: impl Iterator<Item = &'a Document>, room: u64) -> Self {
        let mut plan = BTreeMap::<Address, (u64, usize)>::new();
        for (number, document) in documents.enumerate().filter(|(_, d)| !d.is_wrapped()) {
            let note = |(archive, position): Address| {
                if let Some(((holder, start), (length, last))) =
                    plan.range_mut(..=(archive, position)).next_back()
                    && *holder == archive
                    && position - start < *length
                {
                    *last = number;
                }
            };
            document.for_each_source(MIN_REFERENCE_BYTES, note).ok();
            plan.insert(address_of(document), (document.len(), number));
        }
        let room = usize::try_from(room).unwrap_or(usize::MAX);
        Self { plan, room, ..Self::default() }
    }

    /// The whole text of the document that has this number in the series. Numbers must ascend.
    pub fn read(&mut self, number: usize, document: &Document) -> Result<&[u8]> {
        self.forget_before(number);
        let mut text = self.spare.pop().unwrap_or_default();
        text.length = document.len() as usize;
        text.buffer.resize(text.buffer.len().max(text.length), 0);
        document.read_reusing(&self.kept, 0, &mut text.buffer[..text.length])?;

        let at = address_of(document);
        let last_reader = self.plan.get(&at).filter(|_| !document.is_wrapped()).map(|plan| plan.1);
        if last_reader.is_none_or(|last| last <= number) {
            self.spare.push(text);
            return Ok(&self.spare[self.spare.len() - 1].buffer[..document.len() as usize]);
        }
        // Over the limit, keep the text only until the next document has been read.
        let last_reader = last_reader.filter(|_| self.used < self.room).unwrap_or(number + 1);
        self.used += text.buffer.len();
        self.expiries.insert((last_reader, at), text.buffer.len());
        let text = self.kept.0.entry(at).insert_entry(text).into_mut();
        Ok(&text.buffer[..text.length])
    }

    fn forget_before(&mut self, number: usize) {
        while let Some(expiry) = self.expiries.first_entry().filter(|e| e.key().0 < number) {
            let ((_, at), bytes) = expiry.remove_entry();
            self.used -= bytes;
            self.spare.extend(self.kept.0.remove(&at).filter(|_| self.spare.len() < 2));
        }
    }
}
