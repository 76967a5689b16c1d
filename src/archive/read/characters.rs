//! Turns numbers of code points or UTF-16 units into places in a document.

use std::ops::Range;
use std::sync::Arc;

use super::document::Document;
use crate::archive::open::Contents;
use crate::characters::{Counter, Counts, DocumentMarks, INTERVAL, MISCOUNTED, Steps, Unit};
use crate::succinct::{Fault, ensure};
use crate::{Error, Result, nonblocking};

/// The estimated time to divide an interval into steps, charged to a non-blocking attempt.
const STEPS_COST_NANOS: u64 = 100_000;

/// The bytes that a cached table takes beside its entries.
const OVERHEAD: u64 = 256;

/// Where a range begins or ends.
#[derive(Clone, Debug)]
pub(super) struct Edge {
    /// The bytes that must be searched for it. They are empty if its place is known.
    pub step: Range<u64>,
    /// Its number in the document, and in the step.
    number: u64,
    skip: u32,
    unit: Unit,
}

impl Edge {
    pub fn at(position: u64) -> Self {
        Self { step: position..position, number: 0, skip: 0, unit: Unit::CodePoint }
    }

    fn within(step: Range<Counts>, unit: Unit, number: u64) -> Self {
        let skip = number - step.start.units(unit);
        match step.start.is_plain_until(step.end) {
            true => Self::at(step.start.bytes + skip),
            false => {
                Self { step: step.start.bytes..step.end.bytes, number, skip: skip as u32, unit }
            }
        }
    }

    /// Its place, given the text of its step.
    pub fn position(&self, text: &[u8]) -> Result<u64> {
        let offset = if text.is_empty() { Some(0) } else { self.unit.seek(text, self.skip.into()) };
        let Some(offset) = offset else {
            return Err(Error::InsideSurrogatePair { position: self.number });
        };
        Ok(self.step.start + offset as u64)
    }
}

/// What a search for a unit comes to.
pub(super) enum Located {
    Edge(Edge),
    /// The text ends before it, or stops being UTF-8 there, with these counts.
    End(Counts),
}

enum Marks<'a> {
    Ascii,
    Stored(DocumentMarks<'a>),
    Counted(Arc<Vec<Counts>>),
}

pub(super) struct Characters<'a> {
    document: &'a Document,
    contents: &'a Contents,
    unit: Unit,
    marks: Marks<'a>,
    /// The two ends of a range are mostly in one interval.
    last_steps: Option<Arc<Steps>>,
}

impl<'a> Characters<'a> {
    /// It can locate the units up to number `furthest`.
    pub fn of(document: &'a Document, unit: Unit, furthest: u64) -> Result<Self> {
        let (contents, _) = document.place_in_archive();
        let marks = match &contents.directory.character_marks {
            None if contents.format.has_character_marks() => Marks::Ascii,
            Some(_) if document.is_single() => {
                contents.check_read(document.stored_marks())?.map_or(Marks::Ascii, Marks::Stored)
            }
            _ => Some(document.counted_marks(furthest)?)
                .filter(|marks| !marks.is_empty())
                .map_or(Marks::Ascii, Marks::Counted),
        };
        Ok(Self { document, contents, unit, marks, last_steps: None })
    }

    fn mark(&self, interval: u64, unit: Unit) -> Result<Counts> {
        match &self.marks {
            Marks::Stored(marks) => self.contents.check_read(marks.get(interval, unit)),
            Marks::Counted(marks) => Ok(marks[interval as usize]),
            Marks::Ascii => Ok(Counts::of_ascii(interval * INTERVAL)),
        }
    }

    pub fn locate(&mut self, number: u64) -> Result<Located> {
        let (unit, length) = (self.unit, self.document.len());
        let count = match &self.marks {
            Marks::Ascii if number < length => return Ok(Located::Edge(Edge::at(number))),
            Marks::Ascii => return Ok(Located::End(Counts::of_ascii(length))),
            Marks::Stored(marks) => marks.count,
            Marks::Counted(marks) => marks.len() as u64,
        };
        let found = |step| Ok(Located::Edge(Edge::within(step, unit, number)));
        if let Some(step) = self.last_steps.as_ref().and_then(|steps| steps.holding(unit, number)) {
            return found(step);
        }
        // A unit has at least one byte, so it is not before the byte of its number.
        let (mut interval, mut later) = ((number / INTERVAL).min(count - 1), count);
        let mut probe = interval + 1;
        while interval + 1 < later {
            match self.mark(probe, unit)?.units(unit) <= number {
                true => interval = probe,
                false => later = probe,
            }
            probe = interval.midpoint(later);
        }

        let cache = &self.contents.character_caches().steps;
        let key = (self.document.member_numbers(), interval);
        let steps = match cache.get(&key) {
            Some(steps) => steps,
            None => {
                let start = self.mark(interval, Unit::Utf16)?;
                let end = (later < count).then(|| self.mark(later, Unit::Utf16)).transpose()?;
                let steps = Arc::new(self.document.steps_between(start, end)?);
                cache.keep(key, &steps, steps.heap_bytes() + OVERHEAD);
                steps
            }
        };
        let steps = self.last_steps.insert(steps);
        steps.holding(unit, number).map_or(Ok(Located::End(steps.ends.end)), found)
    }
}

impl Document {
    fn stored_marks(&self) -> Result<Option<DocumentMarks<'_>>, Fault> {
        let contents = &self.archive.0;
        let Some(marks) = &contents.directory.character_marks else { return Ok(None) };
        marks.of(contents.directory_part.bytes(), self.number(), self.len())
    }

    /// Divides the interval between two marks, or after the last.
    fn steps_between(&self, start: Counts, end: Option<Counts>) -> Result<Steps> {
        if let Some(end) = end.filter(|&end| start.is_plain_until(end)) {
            return Ok(Steps::of_ascii(start..end));
        }
        nonblocking::spend(STEPS_COST_NANOS)?;
        let needed = Steps::needed_text(start.bytes, self.len());
        let mut text = vec![0; (needed.end - needed.start) as usize];
        // Not through the cache of whole documents, which this one read should not fill.
        self.read_segments(needed.start, &mut text)?;
        let steps = Steps::new(start, &text);
        let agrees = end == steps.goes_on.then_some(steps.ends.end);
        self.archive.0.check_read(ensure(agrees, MISCOUNTED)).map(|()| steps)
    }

    /// The marks where none are stored: in formats 1 and 2, and for several documents joined. They
    /// reach past unit number `furthest`, and are empty if the text is ASCII that far.
    fn counted_marks(&self, furthest: u64) -> Result<Arc<Vec<Counts>>> {
        // A unit takes at most four bytes. Powers of two keep all the scans within twice the longest.
        let enough = furthest.saturating_mul(4).saturating_add(2 * INTERVAL);
        let end = enough.checked_next_power_of_two().unwrap_or(u64::MAX).min(self.len());
        let cache = &self.archive.0.character_caches().counted_marks;
        let key = (self.member_numbers(), end);
        if let Some(marks) = cache.get(&key) {
            return Ok(marks);
        }
        nonblocking::may_block()?;
        let marks = Arc::new(self.count_characters(end)?.finish().unwrap_or_default());
        cache.keep(key, &marks, size_of_val(&marks[..]) as u64 + OVERHEAD);
        Ok(marks)
    }

    pub(in crate::archive) fn count_characters(&self, end: u64) -> Result<Counter> {
        let mut counter = Counter::default();
        let add = |chunk: &[u8]| {
            counter.add(chunk);
            Ok(())
        };
        self.for_each_chunk(0..end, add).map(|()| counter)
    }

    /// Checks that its stored marks could be those of some text, without reading its own.
    pub(in crate::archive) fn check_character_marks(&self) -> Result<(), Fault> {
        let (Some(marks), mut last) = (self.stored_marks()?, Counts::default()) else {
            return Ok(());
        };
        (1..marks.count).try_for_each(|interval| {
            let mark = marks.get(interval, Unit::Utf16)?;
            let before = std::mem::replace(&mut last, mark);
            let rises = |from: u64, to: u64| (from..from + INTERVAL).contains(&to);
            let is_sound =
                rises(before.continuations, mark.continuations) && rises(before.pairs, mark.pairs);
            ensure(is_sound, MISCOUNTED)
        })
    }
}
