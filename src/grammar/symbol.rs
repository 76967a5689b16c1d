//! Types and limits that drafts and both stored layouts share.

use crate::extent::Extent;

/// A byte, or from [`FIRST_RULE`] up a rule.
pub(crate) type Symbol = u32;

pub(crate) const FIRST_RULE: Symbol = 256;

/// The longest literal rule, in bytes. It bounds the scan for a line in one.
pub(crate) const MAX_LITERAL: u64 = 16 << 10;

/// How deep the rules of format 3 may nest, which bounds the steps to a byte.
pub(super) const MAX_DEPTH: u32 = 1 << 16;

pub(super) const BAD_PLACE: &str = "a document ends inside a rule";

/// A stored grammar, in pieces to be joined. The caller appends the draft's literals.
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
