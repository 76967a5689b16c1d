//! A grammar as it is stored and read.
//!
//! A grammar is a list of *rules*. Each stands for a stretch of text, and lists the bytes and other
//! rules that make it up. The *start symbol* stands for the whole text. Since each rule's length is
//! stored, a read descends from there to its range and skips everything else. The rules' symbols
//! lie end to end, and a select on the rule-length bitmap finds where any one rule begins.
//!
//! Rules are numbered by the length of their text, so a child's number is below its parent's.

mod cache;
mod decode;
mod draft;
mod encode;
mod expansions;
mod extract;
mod flatten;
mod layout;
mod lines;
mod memo;
mod pool;
mod rule;
mod subset;
#[cfg(test)]
mod tests;
mod verify;
mod whole;

pub(crate) use cache::{CacheSlot, CacheState};
pub(crate) use draft::{Body, Draft};
pub(crate) use encode::encode;
pub(crate) use expansions::Expansions;
pub(crate) use layout::{Layout, MAX_LITERAL, TableSizes};
pub(crate) use memo::RuleMemo;
pub(crate) use rule::Grammar;

/// A byte, or from [`FIRST_RULE`] up a rule.
pub(crate) type Symbol = u32;

pub(crate) const FIRST_RULE: Symbol = 256;

/// The longest text of one grammar. Sums of 128 lengths then fit the 56 bits of a sorted list.
pub(crate) const MAX_TEXT_LENGTH: u64 = 1 << 48;

/// An amount of text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extent {
    pub bytes: u64,
    pub newlines: u64,
}

impl Extent {
    pub fn of(text: &[u8]) -> Self {
        let newlines = memchr::memchr_iter(b'\n', text).count() as u64;
        Self { bytes: text.len() as u64, newlines }
    }

    pub fn times(self, count: u64) -> Self {
        Self { bytes: self.bytes * count, newlines: self.newlines * count }
    }
}

impl std::ops::Add for Extent {
    type Output = Self;

    /// Saturates, since the terms may come from a senseless file.
    fn add(self, other: Self) -> Self {
        Self {
            bytes: self.bytes.saturating_add(other.bytes),
            newlines: self.newlines.saturating_add(other.newlines),
        }
    }
}
