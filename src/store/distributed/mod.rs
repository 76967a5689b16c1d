//! Writing on many machines: workers put immutable archives, and one commit lists them all.
//!
//! The coordinator cuts the contents into [`parts`] by their paths alone, and runs a [`job`] of one
//! [`task`] for each. A [`worker`] lays its part out and compresses it as a single machine would,
//! and answers with a description of each archive that it has [`built`]. [`import`] and [`compact`]
//! keep those that still suit the collection, have the rest built again, and commit.

mod built;
mod compact;
mod import;
mod job;
mod parts;
mod task;
mod worker;

pub(crate) use built::JobArchive;
pub(crate) use job::Job;
pub use job::{Executor, Finished, Workers};
pub(crate) use parts::Part;
pub(crate) use task::{decode, encode};
pub(crate) use worker::{SetAside, Worker, perform};

/// Rounds of rebuilding parts that other writers invalidated. More outlast a busier collection, but
/// waste more work before failing.
const MAX_BUILD_ROUNDS: usize = 20;
