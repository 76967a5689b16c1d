//! Newline counts at even intervals of a grammar's text. A line is found by reading from a mark.

use std::ops::Range;

use foldhash::HashMap;

use super::{Body, Draft, FIRST_RULE, Symbol};
use crate::extent::{Extent, MISCOUNTED, Sought};
use crate::succinct::{
    Bytes, EliasFano, Fault, RecordReader, RecordWriter, ensure, partition_point,
};

/// Marks are 2^12 to 2^20 bytes apart. A wider gap saves space, but finding a line reads more.
const MIN_GAP_LOG2: u32 = 12;
const MAX_GAP_LOG2: u32 = 20;

/// Within those limits there is at most one mark for this many stored bytes, which costs about 1%.
const STORED_BYTES_PER_MARK: u64 = 128;

/// A rule of more symbols has its prefix sums cached, which trades memory for repeated scans.
const LONGEST_SCANNED: usize = 32;

pub(super) struct NewlineMarks {
    gap: u32,
    whole: Extent,
    /// The newlines before each multiple of the gap that is inside the text, from 0.
    counts: EliasFano,
}

/// The newline count at every `2^gap` bytes. `newlines` has the count for each symbol.
fn counts<'a>(draft: &'a Draft, newlines: &'a [u64], gap: u32) -> impl Iterator<Item = u64> {
    let extent = |s: Symbol| Extent { bytes: draft.length(s), newlines: newlines[s as usize] };
    let add = move |sum: &mut Extent, &symbol| Some(std::mem::replace(sum, *sum + extent(symbol)));
    let in_literal = |rule, end| Extent::of(&draft.literal(rule)[..end as usize]).newlines;
    let mut kept = HashMap::<*const Symbol, Vec<Extent>>::default();
    (0..draft.text_length()).step_by(1 << gap).map(move |mut offset| {
        let (mut symbols, mut count) = (&draft.roots[..], 0);
        loop {
            let (mut index, mut before) = (0, Extent::default());
            if symbols.len() > LONGEST_SCANNED {
                let sums = || symbols.iter().scan(Extent::default(), add).step_by(8).collect();
                let samples = kept.entry(symbols.as_ptr()).or_insert_with(sums);
                index = samples.partition_point(|sum| sum.bytes <= offset) - 1;
                (index, before) = (8 * index, samples[index]);
            }
            while before.bytes + draft.length(symbols[index]) <= offset {
                (before, index) = (before + extent(symbols[index]), index + 1);
            }
            (offset, count) = (offset - before.bytes, count + before.newlines);
            let symbol = symbols[index];
            if offset == 0 || symbol < FIRST_RULE || newlines[symbol as usize] == 0 {
                return count;
            }
            symbols = match draft.body(symbol) {
                Body::Sequence(children) => children,
                Body::Run(_) => return count + offset,
                Body::Literal(_) => return count + in_literal(symbol, offset),
            };
        }
    })
}

impl NewlineMarks {
    /// The draft's runs must be of single bytes.
    pub fn write(record: &mut RecordWriter, draft: &Draft, newlines: &[u64], stored_bytes: u64) {
        let wanted = draft.text_length() / (stored_bytes / STORED_BYTES_PER_MARK).max(1);
        let gap = wanted.next_power_of_two().ilog2().clamp(MIN_GAP_LOG2, MAX_GAP_LOG2);
        record.number(gap.into());
        EliasFano::write(record, &Vec::from_iter(counts(draft, newlines, gap)));
    }

    pub fn read(record: &mut RecordReader<'_>, whole: Extent) -> Result<Self, Fault> {
        let gap = record.number_up_to(MAX_GAP_LOG2.into())? as u32;
        let counts = EliasFano::read(record)?;
        ensure(gap >= MIN_GAP_LOG2 && counts.len() == whole.bytes.div_ceil(1 << gap), MISCOUNTED)?;
        Ok(Self { gap, whole, counts })
    }

    fn interval(&self, bytes: &Bytes<'_>, number: u64) -> Result<Range<Extent>, Fault> {
        let mark = |number: u64| match number < self.counts.len() {
            true => self
                .counts
                .get(bytes, number)
                .map(|newlines| Extent { bytes: number << self.gap, newlines }),
            false => Ok(self.whole),
        };
        let (start, end) = (mark(number)?, mark(number + 1)?);
        let is_sound = (start.newlines..=self.whole.newlines).contains(&end.newlines);
        ensure(is_sound && (number > 0 || start.newlines == 0), MISCOUNTED).map(|()| start..end)
    }

    pub fn around(&self, bytes: &Bytes<'_>, target: Sought) -> Result<Range<Extent>, Fault> {
        let number = match target {
            Sought::Byte(position) => position >> self.gap,
            Sought::Newline(rank) => {
                let is_passed = |mark| Ok(self.counts.get(bytes, mark)? <= rank);
                partition_point(1..self.counts.len(), is_passed)? - 1
            }
        };
        self.interval(bytes, number)
    }

    /// Checks the marks against the rules of the whole text.
    pub fn verify(&self, bytes: &Bytes<'_>, draft: &Draft) -> Result<(), Fault> {
        let newlines = draft.newline_counts(draft.rules());
        ensure(draft.extent(&newlines) == self.whole, MISCOUNTED)?;
        let mut expected = (0..).zip(counts(draft, &newlines, self.gap));
        expected.try_for_each(|(mark, count)| {
            ensure(self.counts.get(bytes, mark)? == count, MISCOUNTED)
        })
    }
}
