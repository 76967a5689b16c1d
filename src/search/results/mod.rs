//! Where the hits are, and listing them.
//!
//! [`matches`] holds the hits of one document. In a grammar they are kept as [`events`], so memory
//! grows with the number of rules, and not of hits.

pub(super) mod bases;
pub(super) mod distinct_lines;
pub(super) mod events;
pub(super) mod hit;
pub(super) mod matches;
