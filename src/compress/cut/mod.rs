//! Finds where GCIS cuts a text: before each LMS position, a suffix smaller than both its
//! neighbours.
//!
//! A cut depends only on the bytes around it, so repeated text is cut the same way wherever it
//! occurs. [`first_level`] finds the cuts of the text itself, and the [`cutter`] those of the
//! levels above. Threads do this on separate [`window`]s.

pub(super) mod cutter;
pub(super) mod first_level;
pub(super) mod window;
