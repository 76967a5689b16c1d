//! Questions that span versions: what differs, which version brought a line, and where a pattern
//! occurs.
//!
//! The index lists each path's changes in order, and equal content has one number. So these never
//! go through the versions one by one: they visit only the changes, and read each content once.

pub(super) mod blame;
pub(super) mod diff;
mod line_diff;
pub(super) mod line_history;
mod patch;
mod renames;
pub(super) mod request;
pub(super) mod search;
