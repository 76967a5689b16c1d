//! A grammar as it is stored and read.
//!
//! A grammar is a list of *rules*. Each stands for a stretch of text, and lists the bytes and other
//! rules that make it up. Since lengths are stored, a read descends to its range and skips everything
//! else, and a select on a rule-length bitmap finds where any one rule begins.
//!
//! The compressor and the search work on a [`Draft`]. It is stored [`by_first_use`], or in formats 1
//! and 2 [`by_length`], and a [`Grammar`] hides which.

mod by_first_use;
mod by_length;
mod draft;
mod marks;
mod stored;
#[cfg(test)]
mod tests;

pub(crate) use draft::{Body, Draft};
pub(crate) use stored::{Grammar, StoredGrammar, encode};

use crate::extent::Extent;

/// A byte, or from [`FIRST_RULE`] up a rule.
pub(crate) type Symbol = u32;

pub(crate) const FIRST_RULE: Symbol = 256;

/// The longest literal rule, which bounds the scan for a line in one.
pub(crate) const MAX_LITERAL: u64 = 16 << 10;

/// How deep the rules of format 3 may nest, which bounds the steps to a byte.
const MAX_DEPTH: u32 = 1 << 16;

const BAD_PLACE: &str = "a document ends inside a rule";

/// A stored grammar in pieces to be joined, but for the draft's literals, which end it.
pub(crate) type Encoded = (Vec<Vec<u8>>, Extent);

/// The bytes that each kind of table takes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TableSizes {
    pub symbols: u64,
    pub words: u64,
    pub bitmap: u64,
    pub lengths: u64,
    pub newlines: u64,
    pub samples: u64,
    pub literals: u64,
}
