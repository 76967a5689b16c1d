//! Where the hits are, and listing them.
//!
//! [`matches`] has those of one document. In a grammar they are kept as [`events`], so they take
//! memory by the rule and not by the hit.

pub(super) mod bases;
pub(super) mod distinct_lines;
pub(super) mod events;
pub(super) mod hit;
pub(super) mod matches;
