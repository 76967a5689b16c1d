//! Searching a grammar by its rules.
//!
//! The [`analysis`] passes once over the [`decoded`] rules. It carries the state of a [`machine`]
//! across each rule's children: the regex's automaton for lines, or Knuth-Morris-Pratt for a
//! literal.

pub(super) mod analysis;
pub(super) mod decoded;
pub(super) mod line_machine;
mod line_sets;
pub(super) mod literal_machine;
pub(super) mod machine;
