//! A part of a document, in any of the units that users count in.

use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

use super::characters::{Characters, Edge, Located};
use super::document::Document;
use crate::characters::{Counts, Unit};
use crate::{Error, Result};

/// Some neighbouring bytes, lines or characters. It parses from `A-B`, `A`, `A-` and `-N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Span {
    /// The first and the last, both included. The first must exist.
    Between(u64, u64),
    /// From one that must exist, to the end.
    From(u64),
    /// This many at the end, or all if there are fewer.
    Last(u64),
    /// From the first to just before the second, as far as they exist: a slice as in Python.
    Slice(u64, u64),
}

/// Digits only: no sign and no space. A number too large for any document counts as the largest.
pub(crate) fn whole_number(text: &str) -> Option<u64> {
    let digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    digits.then(|| text.parse().unwrap_or(u64::MAX))
}

impl FromStr for Span {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let span = match text.split_once('-').unwrap_or((text, text)) {
            ("", count) => whole_number(count).map(Self::Last),
            (first, "") => whole_number(first).map(Self::From),
            (first, last) => whole_number(first)
                .zip(whole_number(last))
                .map(|(first, last)| Self::Between(first, last)),
        };
        span.ok_or_else(|| Error::BadRange { text: text.to_owned() })
    }
}

/// Which part of a document to read.
///
/// Characters are those of UTF-8 text, in which a byte-order mark counts as one. It is an error if
/// the text is not UTF-8 up to the end of the span.
///
/// ```
/// use gcis::{Archive, Options, Selection};
///
/// let bytes = gcis::compress("né 😀\nhere\n".as_bytes(), Vec::new(), &Options::new())?;
/// let document = Archive::from_bytes(bytes)?.text();
/// assert_eq!(document.select(Selection::Chars("1-3".parse()?))?, "é 😀".as_bytes());
/// assert_eq!(document.range_of(Selection::Utf16("3-4".parse()?))?, 4..8);
/// assert_eq!(document.select(Selection::Lines("-1".parse()?))?, b"here\n");
/// # Ok::<(), gcis::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// The whole document.
    #[default]
    All,
    /// Bytes, from 0. Unlike in the other units, the last of [`Span::Between`] must exist too.
    Bytes(Span),
    /// Lines, from 1, with their line ends.
    Lines(Span),
    /// Code points, from 0, as Python counts them.
    Chars(Span),
    /// UTF-16 units, from 0, as JavaScript counts them. Half a surrogate pair is an error.
    Utf16(Span),
}

/// Some bytes that hold a selection, and at most a few hundred more. One read of them is quicker
/// than finding each end first.
#[derive(Clone, Debug)]
pub(crate) struct Cover([Edge; 2]);

impl Cover {
    fn exact(range: Range<u64>) -> Self {
        Self([range.start, range.end].map(Edge::at))
    }

    pub fn bytes(&self) -> Range<u64> {
        self.0[0].step.start..self.0[1].step.end
    }

    /// Where the selection is in the text of [`Self::bytes`].
    pub fn place_in(&self, text: &[u8]) -> Result<Range<usize>> {
        let in_text = |position: u64| (position - self.bytes().start) as usize;
        let place = |edge: &Edge| {
            edge.position(&text[in_text(edge.step.start)..in_text(edge.step.end)]).map(in_text)
        };
        Ok(place(&self.0[0])?..place(&self.0[1])?)
    }

    /// The selection has at least this many bytes.
    pub fn least_length(&self) -> u64 {
        self.0[1].step.start.saturating_sub(self.0[0].step.end)
    }
}

impl Document {
    /// The bytes of a selection.
    pub fn select(&self, selection: Selection) -> Result<Vec<u8>> {
        let cover = self.cover(selection)?;
        let mut text = self.to_vec(cover.bytes())?;
        let selected = cover.place_in(&text)?;
        text.truncate(selected.end);
        text.drain(..selected.start);
        Ok(text)
    }

    /// The half-open range of the bytes that [`select`](Self::select) gives.
    pub fn range_of(&self, selection: Selection) -> Result<Range<u64>> {
        let position = |edge: &Edge| match edge.step.is_empty() {
            true => Ok(edge.step.start),
            false => edge.position(&self.to_vec(edge.step.clone())?),
        };
        let Cover([start, end]) = self.cover(selection)?;
        Ok(position(&start)?..position(&end)?)
    }

    /// The number of code points. The text must be UTF-8.
    pub fn char_count(&self) -> Result<u64> {
        self.read_relocating(|document| document.count_of(Unit::CodePoint))
    }

    /// The number of UTF-16 units. The text must be UTF-8.
    pub fn utf16_count(&self) -> Result<u64> {
        self.read_relocating(|document| document.count_of(Unit::Utf16))
    }

    pub(crate) fn cover(&self, selection: Selection) -> Result<Cover> {
        let by_character = |unit, span| self.read_relocating(|it| it.cover_characters(unit, span));
        let length = self.len();
        Ok(Cover::exact(match selection {
            Selection::Chars(span) => return by_character(Unit::CodePoint, span),
            Selection::Utf16(span) => return by_character(Unit::Utf16, span),
            Selection::All => 0..length,
            Selection::Bytes(Span::Between(l, r)) => self.byte_range(l, r)?,
            Selection::Bytes(Span::From(l)) => self.byte_range(l, l)?.start..length,
            Selection::Bytes(Span::Last(count)) => length.saturating_sub(count)..length,
            Selection::Bytes(Span::Slice(start, stop)) => {
                start.min(length)..stop.max(start).min(length)
            }
            Selection::Lines(span) => match (self.line_numbers(span)?, span) {
                (lines, Span::Last(_) | Span::Slice(..)) if lines.is_empty() => length..length,
                (lines, _) => self.line_range(*lines.start(), *lines.end())?,
            },
        }))
    }

    /// The numbers of a span's lines. They are not checked.
    pub(crate) fn line_numbers(&self, span: Span) -> Result<RangeInclusive<u64>> {
        Ok(match span {
            Span::Between(first, last) => first..=last,
            Span::From(first) => first..=u64::MAX,
            Span::Last(wanted) => {
                self.line_count().map(|all| all.saturating_sub(wanted) + 1..=all)?
            }
            Span::Slice(start, stop) => {
                start.max(1)..=self.line_count()?.min(stop.saturating_sub(1))
            }
        })
    }

    /// The units of a text that is UTF-8 up to `end`, if that is all of it.
    fn count_at(&self, end: Counts, unit: Unit) -> Result<u64> {
        let is_all = end.bytes == self.len();
        is_all.then(|| end.units(unit)).ok_or(Error::NotUtf8 { position: end.bytes })
    }

    fn count_of(&self, unit: Unit) -> Result<u64> {
        match Characters::of(self, unit, u64::MAX)?.locate(u64::MAX)? {
            Located::End(end) => self.count_at(end, unit),
            Located::Edge(_) => Err(self.characters_miscounted()),
        }
    }

    fn cover_characters(&self, unit: Unit, span: Span) -> Result<Cover> {
        let (start, stop) = match span {
            Span::Between(first, last) if first > last => {
                return Err(Error::ReversedRange { first, last });
            }
            Span::Between(first, last) => (first, last.saturating_add(1)),
            Span::From(first) => (first, u64::MAX),
            Span::Last(count) => (self.count_of(unit)?.saturating_sub(count), u64::MAX),
            Span::Slice(start, stop) => (start, stop.max(start)),
        };
        let mut characters = Characters::of(self, unit, stop)?;
        let first = match characters.locate(start)? {
            Located::Edge(edge) => edge,
            Located::End(end) => match (self.count_at(end, unit)?, span) {
                (_, Span::Last(_) | Span::Slice(..)) => Edge::at(end.bytes),
                (count, _) => {
                    return Err(Error::NoSuchCharacter {
                        unit: unit.name(),
                        position: start,
                        count,
                    });
                }
            },
        };
        let last = match characters.locate(stop)? {
            Located::Edge(edge) => edge,
            Located::End(end) if end.units(unit) == stop => Edge::at(end.bytes),
            Located::End(end) => self.count_at(end, unit).map(|_| Edge::at(end.bytes))?,
        };
        // Only senseless marks can put the ends out of order.
        let is_in_order = first.step == last.step || first.step.end <= last.step.start;
        is_in_order.then_some(Cover([first, last])).ok_or_else(|| self.characters_miscounted())
    }

    fn characters_miscounted(&self) -> Error {
        self.archive.0.damaged(crate::characters::MISCOUNTED.into())
    }
}
