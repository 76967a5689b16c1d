//! Decides what kind of segment each stretch of the input becomes.
//!
//! The [`input`] is read well ahead of the compressor. The [`probe`] measures how much of it
//! repeats, the [`policy`] chooses a grammar or a patchwork, and the [`router`] sends it there.

pub(super) mod input;
pub(super) mod policy;
pub(super) mod probe;
pub(super) mod router;
