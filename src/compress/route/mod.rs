//! Decides what kind of segment each stretch of the input becomes.
//!
//! The [`input`] is read well ahead of the compressor. [`choice`] measures how much of that text
//! repeats and how densely it is edited, and the [`router`] sends it to a grammar or to a patchwork
//! accordingly.

pub(super) mod input;
pub(super) mod policy;
pub(super) mod probe;
pub(super) mod router;
