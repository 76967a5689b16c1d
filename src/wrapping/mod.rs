//! Line-wrapped sequences, stored without their line ends.
//!
//! In FASTA one inserted base moves every later line end, so no repeat is longer than a line. The
//! [`Unwrapper`] therefore takes the line ends within a record out of the *original* text, which
//! leaves the *stored* text for the segments. [`Runs`] of equally long lines put them back, and
//! convert positions and line numbers by arithmetic.

mod runs;
mod unwrapper;

pub(crate) use runs::{Lines, RunList, Runs};
pub(crate) use unwrapper::Unwrapper;
