//! Converts between byte positions and newline counts, by descending the grammar.

use super::expansions::Expansions;
use super::layout::UNCOUNTED_LENGTH;
use super::rule::{BAD_LENGTH, Grammar, Rule, Unit};
use super::{Extent, FIRST_RULE, Symbol};
use crate::succinct::{Fault, ensure};

pub(super) const BAD_NEWLINES: &str = "a newline count is wrong";

impl Grammar<'_> {
    /// The number of newlines before byte `position`, which is inside the text.
    pub fn newlines_before(
        &self,
        position: u64,
        cached: Option<&Expansions>,
    ) -> Result<u64, Fault> {
        Ok(self.extent_before(Unit::Bytes, position, cached)?.newlines)
    }

    /// The position of the newline that has `rank` others before it.
    pub fn newline_position(&self, rank: u64, cached: Option<&Expansions>) -> Result<u64, Fault> {
        Ok(self.extent_before(Unit::Newlines, rank, cached)?.bytes)
    }

    /// The extent of the text before its byte, or its newline, number `target`.
    fn extent_before(
        &self,
        unit: Unit,
        target: u64,
        cached: Option<&Expansions>,
    ) -> Result<Extent, Fault> {
        let (mut symbol, mut before) = (self.start()?, Extent::default());
        let mut short = [0; UNCOUNTED_LENGTH as usize];
        let text = loop {
            if symbol < self.layout.first_counted {
                break self.expand_short(symbol, &mut short, cached)?;
            }
            let left = target - unit.of(before);
            let (child, skipped) = match self.rule(symbol)? {
                Rule::Literal => {
                    let length = self.length(symbol)?;
                    break self.literals(self.literal_offset(symbol, length)?.into(), length)?;
                }
                Rule::Run(child) => {
                    let period = self.extent(child, cached)?;
                    let count = left.checked_div(unit.of(period)).unwrap_or(u64::MAX);
                    ensure(count < self.length(symbol)? / period.bytes, BAD_NEWLINES)?;
                    (child, period.times(count))
                }
                Rule::Sequence { head, mut tail } => {
                    let (mut child, mut skipped) =
                        match self.skip_by_samples(&mut tail, unit, left)? {
                            Some(skipped) => (tail.next(&self.bytes)?, skipped),
                            None => (head, Extent::default()),
                        };
                    loop {
                        let through = skipped + self.extent(child, cached)?;
                        if unit.of(through) > left {
                            break (child, skipped);
                        }
                        (child, skipped) = (tail.next(&self.bytes)?, through);
                    }
                }
            };
            (symbol, before) = (child, before + skipped);
        };
        let left = usize::try_from(target - unit.of(before)).unwrap_or(usize::MAX);
        let end = match unit {
            Unit::Bytes => (left < text.len()).then_some(left),
            Unit::Newlines => memchr::memchr_iter(b'\n', text).nth(left),
        };
        let before = before + Extent::of(&text[..end.ok_or_else(|| Fault::new(BAD_NEWLINES))?]);
        let whole = self.layout.extent;
        ensure(before.bytes < whole.bytes && before.newlines <= whole.newlines, BAD_NEWLINES)?;
        Ok(before)
    }

    fn extent(&self, symbol: Symbol, cached: Option<&Expansions>) -> Result<Extent, Fault> {
        if symbol < FIRST_RULE {
            return Ok(Extent { bytes: 1, newlines: u64::from(symbol == Symbol::from(b'\n')) });
        }
        if symbol < self.layout.first_counted {
            let mut short = [0; UNCOUNTED_LENGTH as usize];
            return self.expand_short(symbol, &mut short, cached).map(Extent::of);
        }
        let extent =
            Extent { bytes: self.length(symbol)?, newlines: self.stored_newlines(symbol)? };
        ensure(extent.newlines <= extent.bytes, BAD_NEWLINES)?;
        Ok(extent)
    }

    fn expand_short<'b>(
        &self,
        symbol: Symbol,
        buffer: &'b mut [u8; UNCOUNTED_LENGTH as usize],
        cached: Option<&'b Expansions>,
    ) -> Result<&'b [u8], Fault> {
        let length = self.length(symbol)?;
        ensure(length <= UNCOUNTED_LENGTH, BAD_LENGTH)?;
        if let Some(bytes) = cached.and_then(|cached| cached.of(symbol)) {
            return Ok(bytes);
        }
        let text = &mut buffer[..length as usize];
        self.expand(symbol, 0, text, cached)?;
        Ok(text)
    }
}
