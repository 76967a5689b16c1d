//! Regions, written as for samtools.

use std::ops::Range;

use super::index::Index;
use super::record::Record;
use crate::{Error, Result};

/// The width that `samtools faidx` prints.
pub(super) const PRINTED_WIDTH: u64 = 60;

/// Some bases of one record: at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub(super) text: String,
    pub(super) record: Record,
    pub(super) bases: Range<u64>,
}

impl Region {
    /// Its record.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// Its bases, counted from 0.
    pub fn range(&self) -> Range<u64> {
        self.bases.clone()
    }

    /// The length of what [`Fasta::printed`] gives.
    pub fn printed_length(&self) -> u64 {
        let bases = self.bases.end - self.bases.start;
        self.text.len() as u64 + 2 + bases + bases.div_ceil(PRINTED_WIDTH)
    }
}

/// Digits with any commas, and perhaps a fraction, and then an exponent or `k`, `M` or `G`. As in
/// samtools, what is left of the fraction is dropped.
fn position(text: &str) -> Option<u64> {
    let text = text.to_ascii_lowercase().replace(',', "");
    let (number, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let zeros = match suffix {
        "" => 0,
        "k" => 3,
        "m" => 6,
        "g" => 9,
        _ => usize::from(suffix.strip_prefix('e')?.parse::<u8>().ok()?),
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let is_number = !whole.is_empty()
        && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    is_number.then(|| format!("{whole}{fraction:0<zeros$.zeros$}").parse().unwrap_or(u64::MAX))
}

/// The first and the last base of `START-END`, `START-`, `START` or `-END`.
fn span(text: &str) -> Option<(u64, u64)> {
    let (first, last) = text.split_once('-').unwrap_or((text, ""));
    let edge =
        |text: &str, otherwise| if text.is_empty() { Some(otherwise) } else { position(text) };
    edge(first, 1).zip(edge(last, u64::MAX))
}

impl Index {
    pub fn region(&self, text: &str) -> Result<Region> {
        let bad =
            |reason: String| Error::BadRegion { region: text.chars().take(200).collect(), reason };
        let named =
            |name: &str| self.number_of(name.as_bytes()).map(|number| &self.records[number]);
        let braced = text.strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let (name, ends) = match (braced, text.rsplit_once(':')) {
            (Some((name, "")), _) => (name, ""),
            (Some((name, rest)), _) if rest.starts_with(':') => (name, &rest[1..]),
            (_, Some((name, _))) if named(text).is_some() && named(name).is_some() => {
                return Err(bad(format!("both it and {name:?} are names; put the name in braces")));
            }
            (_, Some(parts)) if named(text).is_none() => parts,
            _ => (text, ""),
        };
        let record = named(name).ok_or_else(|| Error::NoSuchSequence {
            name: name.chars().take(200).collect(),
            first: String::from_utf8_lossy(&self.records[0].name).into_owned(),
            count: self.name_count(),
        })?;
        let (first, last) =
            span(ends).ok_or_else(|| bad("it is not like NAME:100-200".to_owned()))?;
        let first = first.max(1);
        if first > last {
            return Err(bad("it ends before it starts; bases count from 1".to_owned()));
        }
        if first > record.length {
            return Err(bad(format!(
                "it starts past the end: {name:?} has {} bases",
                record.length
            )));
        }
        Ok(Region {
            text: text.to_owned(),
            record: record.clone(),
            bases: first - 1..last.min(record.length),
        })
    }
}
