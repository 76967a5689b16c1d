//! Reads many parts of many documents, and gives them in the order in which they were asked for.
//!
//! The work is done by path and version instead. Neighbours then share their look-ups in the index,
//! and their rules and frames are still in the CPU's cache. A short part takes about as long as a
//! few trips to memory, so parts and results lie in shared lists, and none has its own allocation.

mod extracts;
mod finder;
mod outage;
mod parts;

pub use extracts::{Extracted, Extracts};
pub use finder::Batch;
pub(crate) use outage::PartFailure;
pub use parts::Part;
pub(crate) use parts::PartList;
