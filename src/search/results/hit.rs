//! One hit.

use std::ops::Range;
use std::sync::Arc;

/// A matching line, or one occurrence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hit {
    /// The line's number, from 1; or 0 for an occurrence.
    pub line: u64,
    /// Its bytes in the document. A line's `\n` is not among them.
    pub bytes: Range<u64>,
    /// For a motif, where it is in its sequence.
    pub locus: Option<Locus>,
}

/// A place in a FASTA document, as a region names it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Locus {
    /// The record's name.
    pub record: Arc<str>,
    /// The number of a base, from 1.
    pub position: u64,
}
