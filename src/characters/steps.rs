//! One interval, divided so finely that finding a character reads only a few bytes.

use std::ops::Range;

use super::counts::{Counts, INTERVAL, Unit, is_continuation};

/// The most bytes in a step that is not ASCII. Fewer make a search shorter, and the table larger:
/// with this many it takes at most 2.3% of the text.
const STEP: usize = 256;

/// The bytes of a character beyond its first.
const MAX_CONTINUATIONS: u64 = 3;

pub(crate) struct Steps {
    /// The counts before the interval, and at its end or where the text stops being UTF-8.
    pub ends: Range<Counts>,
    /// Whether valid text follows the interval.
    pub goes_on: bool,
    /// The bytes, continuations and pairs of the interval that come before each step.
    starts: Box<[[u16; 3]]>,
}

impl Steps {
    /// The bytes that are needed for the interval from `start`, in a document of `length` bytes. They
    /// include the characters that lie across its ends.
    pub fn needed_text(start: u64, length: u64) -> Range<u64> {
        start.saturating_sub(MAX_CONTINUATIONS)
            ..length.min(start + INTERVAL + 1 + MAX_CONTINUATIONS)
    }

    /// `text` is that of [`Self::needed_text`].
    pub fn new(start: Counts, text: &[u8]) -> Self {
        let before = start.bytes.min(MAX_CONTINUATIONS) as usize;
        let first = text.iter().take(before + 1).rposition(|&byte| !is_continuation(byte));
        let first = first.unwrap_or(before);
        let valid = encoding_rs::Encoding::utf8_valid_up_to(&text[first..]);
        let valid = (first + valid).saturating_sub(before);

        let (mut starts, mut sum, mut was_plain) = (Vec::new(), Counts::default(), false);
        for step in text[before..][..valid.min(INTERVAL as usize)].chunks(STEP) {
            let next = sum + Counts::of(step);
            let is_plain = sum.is_plain_until(next);
            if !(was_plain && is_plain) {
                starts.push([sum.bytes, sum.continuations, sum.pairs].map(|count| count as u16));
            }
            (sum, was_plain) = (next, is_plain);
        }
        Self { ends: start..start + sum, goes_on: valid > INTERVAL as usize, starts: starts.into() }
    }

    /// For an interval whose marks show that it needs no reading.
    pub fn of_ascii(ends: Range<Counts>) -> Self {
        Self { ends, goes_on: true, starts: [[0; 3]].into() }
    }

    pub fn heap_bytes(&self) -> u64 {
        size_of_val(&*self.starts) as u64
    }

    /// The step that holds a unit, if the interval does.
    pub fn holding(&self, unit: Unit, number: u64) -> Option<Range<Counts>> {
        let counts = |start: &[u16; 3]| {
            let [bytes, continuations, pairs] = start.map(u64::from);
            self.ends.start + Counts { bytes, continuations, pairs }
        };
        let next = self.starts.partition_point(|start| counts(start).units(unit) <= number);
        let end = self.starts.get(next).map_or(self.ends.end, counts);
        let start = counts(&self.starts[next.checked_sub(1)?]);
        (number < end.units(unit)).then_some(start..end)
    }
}
