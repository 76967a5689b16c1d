//! Reads single rules in place. Every value read is validated before use.

use std::ops::Range;

use super::layout::{Layout, MIN_WIDTH, SAMPLE_INTERVAL, symbol_width};
use crate::extent::{Extent, Sought};
use crate::grammar::{FIRST_RULE, MAX_LITERAL, Symbol};
use crate::succinct::{Bytes, EliasFano, Fault, distance, ensure, mask, partition_point};

pub(super) const BAD_LENGTH: &str = "a rule's length is not that of its symbols";
const BAD_CHILD: &str = "a rule refers to itself or to a later rule";

#[derive(Clone, Copy)]
pub(crate) struct Grammar<'a> {
    pub layout: &'a Layout,
    pub bytes: Bytes<'a>,
}

pub(super) enum Rule {
    Sequence { head: Symbol, tail: Tail },
    Run(Symbol),
    Literal,
}

impl Rule {
    #[inline(always)]
    pub fn new(rule: Symbol, head_total: u64, tail: Tail) -> Result<Self, Fault> {
        let head = (head_total & mask(tail.width)) as Symbol;
        if head == rule && tail.left == 0 {
            return Ok(Self::Literal);
        }
        ensure(head < rule, BAD_CHILD)?;
        Ok(if tail.left == 0 { Self::Run(head) } else { Self::Sequence { head, tail } })
    }
}

/// The unread symbols of a rule's tail.
#[derive(Clone, Copy)]
pub(crate) struct Tail {
    pub rule: Symbol,
    pub left: u64,
    position: u64,
    width: u32,
}

impl Tail {
    #[inline(always)]
    pub fn next(&mut self, bytes: &Bytes<'_>) -> Result<Symbol, Fault> {
        ensure(self.left > 0, BAD_LENGTH)?;
        let symbol = bytes.bits(self.position, self.width)? as Symbol;
        ensure(symbol < self.rule, BAD_CHILD)?;
        self.position += u64::from(self.width);
        self.left -= 1;
        Ok(symbol)
    }

    /// All the symbols left, unchecked.
    #[inline(always)]
    pub fn rest<'a>(
        self,
        bytes: &Bytes<'a>,
    ) -> Result<impl ExactSizeIterator<Item = Symbol> + use<'a>, Fault> {
        Ok(bytes.fields(self.position, self.width, self.left)?.map(|symbol| symbol as Symbol))
    }

    pub fn sample_count(&self) -> u64 {
        self.left.saturating_sub(1) / SAMPLE_INTERVAL
    }
}

impl<'a> Grammar<'a> {
    /// The length of a symbol's expansion.
    #[inline(always)]
    pub(super) fn length(&self, symbol: Symbol) -> Result<u64, Fault> {
        let Some(index) = symbol.checked_sub(FIRST_RULE) else { return Ok(1) };
        let length = self.layout.lengths.get(&self.bytes, index.into())?;
        ensure((2..=self.layout.extent.bytes).contains(&length), BAD_LENGTH)?;
        Ok(length)
    }

    /// The start symbol, once its length agrees with the header's.
    pub fn start(&self) -> Result<Symbol, Fault> {
        ensure(self.length(self.layout.start)? == self.layout.extent.bytes, BAD_LENGTH)?;
        Ok(self.layout.start)
    }

    #[inline(always)]
    pub(super) fn rule(&self, rule: Symbol) -> Result<Rule, Fault> {
        let (layout, index) = (self.layout, u64::from(rule - FIRST_RULE));
        let tail = self.tail(rule, layout.tail_lengths.item(&self.bytes, index)?)?;
        Rule::new(rule, layout.heads.get(&self.bytes, index)?, tail)
    }

    /// A rule's tail, from its place among all tail symbols.
    #[inline(always)]
    pub(super) fn tail(&self, rule: Symbol, place: Range<u64>) -> Result<Tail, Fault> {
        let width = symbol_width(rule);
        let band = self.layout.bands[(width - MIN_WIDTH) as usize];
        ensure(band.first <= place.start && place.end <= band.end, "a rule lies outside its band")?;
        let position = band.start + (place.start - band.first) * u64::from(width);
        Ok(Tail { rule, left: place.end - place.start, position, width })
    }

    #[inline(always)]
    fn note(&self, rule: Symbol) -> Result<u64, Fault> {
        let (rules, rule) = (&self.layout.noted_rules, u64::from(rule));
        let index = partition_point(0..rules.len(), |i| Ok(rules.get(&self.bytes, i)? < rule))?;
        ensure(rules.get(&self.bytes, index)? == rule, "a rule lacks its note")?;
        self.layout.notes.get(&self.bytes, index)
    }

    /// Where among the literals a literal rule's bytes start.
    pub(super) fn literal_offset(&self, rule: Symbol, length: u64) -> Result<u32, Fault> {
        let offset = self.note(rule)?;
        ensure(
            length <= MAX_LITERAL && offset + length <= self.layout.sizes.literals,
            "a literal rule is out of bounds",
        )?;
        Ok(offset as u32)
    }

    pub fn literals(&self, offset: u64, length: u64) -> Result<&'a [u8], Fault> {
        self.bytes.slice(self.layout.literals + offset, length)
    }

    /// The newline count of a rule that stores one.
    pub(super) fn stored_newlines(&self, rule: Symbol) -> Result<u64, Fault> {
        let index = u64::from(rule - self.layout.first_counted);
        self.rise(&self.layout.newline_totals, index, 1)
    }

    /// How much a list of running totals grows over `steps` entries from `origin`.
    #[inline(always)]
    fn rise(&self, totals: &EliasFano, origin: u64, steps: u64) -> Result<u64, Fault> {
        Ok(distance(totals.get(&self.bytes, origin)?, totals.get(&self.bytes, origin + steps)?))
    }

    /// Skips a sequence to its last sample that is not past the `goal`. Returns the symbol there,
    /// or else the head, and the extent of all that is skipped.
    #[inline(always)]
    pub(super) fn skip(
        &self,
        head: Symbol,
        tail: &mut Tail,
        goal: Sought,
    ) -> Result<(Symbol, Extent), Fault> {
        if tail.sample_count() == 0 || matches!(goal, Sought::Byte(0)) {
            return Ok((head, Extent::default()));
        }
        let (totals, target) = match goal {
            Sought::Byte(position) => (&self.layout.sample_bytes, position),
            Sought::Newline(rank) => (&self.layout.sample_newlines, rank),
        };
        let origin = self.note(tail.rule)?;
        let is_passed = |sample| Ok(self.rise(totals, origin, sample)? <= target);
        let sample = partition_point(1..tail.sample_count() + 1, is_passed)? - 1;
        tail.left -= sample * SAMPLE_INTERVAL;
        tail.position += sample * SAMPLE_INTERVAL * u64::from(tail.width);
        let symbol = if sample == 0 { head } else { tail.next(&self.bytes)? };
        Ok((symbol, self.sample(tail.rule, sample)?))
    }

    /// The extent of a rule before tail symbol `64 * sample`.
    pub(super) fn sample(&self, rule: Symbol, sample: u64) -> Result<Extent, Fault> {
        let origin = self.note(rule)?;
        Ok(Extent {
            bytes: self.rise(&self.layout.sample_bytes, origin, sample)?,
            newlines: self.rise(&self.layout.sample_newlines, origin, sample)?,
        })
    }
}
