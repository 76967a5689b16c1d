//! The read cache: one budget and one policy for everything that is kept to speed up reads.
//!
//! Whatever is cached, a frame, a document or a grammar's block, is a *unit* that its archive
//! owns, mostly in a table of [`Slots`], so finding it needs no shared table. The [`Budget`] only
//! keeps queues of the units, and decides which come in and which go.

mod budget;
mod keyed;
mod slots;
mod working_set;

pub(crate) use budget::{Admission, Budget, Owner, Unit};
pub(crate) use keyed::Keyed;
pub(crate) use slots::Slots;

/// Sets how many bytes all open archives together may use to speed up reads. The default is 512
/// MiB, or a quarter of a container's memory limit if that is less. With 0, nothing is cached.
///
/// ```
/// gcis::set_cache_budget(64 << 20);
/// ```
pub fn set_cache_budget(bytes: u64) {
    Budget::of_process().set_limit(bytes);
}
