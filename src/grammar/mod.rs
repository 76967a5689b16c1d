//! A grammar as it is stored and read.
//!
//! A grammar is a list of *rules*. Each stands for a stretch of text, and lists the bytes and other
//! rules that make it up. Since lengths are stored, a read descends to its range and skips
//! everything else, and a select on a rule-length bitmap finds where any one rule begins.
//!
//! The compressor and the search work on a [`Draft`]. It is stored [`by_first_use`], or in formats
//! 1 and 2 [`by_length`], and a [`Grammar`] hides which.

mod by_first_use;
mod by_length;
mod draft;
mod marks;
mod stored;
mod symbol;
#[cfg(test)]
mod tests;

use symbol::{BAD_PLACE, MAX_DEPTH};
pub(crate) use symbol::{Encoded, FIRST_RULE, MAX_LITERAL, Symbol, TableSizes};

pub(crate) use draft::{Body, Draft};
pub(crate) use stored::{Grammar, StoredGrammar, encode};
