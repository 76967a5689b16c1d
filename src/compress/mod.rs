//! Text to segments, streaming and in bounded memory.
//!
//! The router measures the text ahead. Where the same text comes again and again with small edits,
//! it builds a grammar: LMS factorization, then pruning and Re-Pair. Everything else becomes a
//! patchwork of references to earlier text and zstd frames.

mod anchors;
mod compressor;
mod cut;
mod finish;
mod gcis;
mod loans;
mod options;
mod output;
pub(crate) mod paper;
mod patch;
mod route;
mod sketch;
#[cfg(test)]
mod tests;

pub(crate) use anchors::Overlap;
pub(crate) use compressor::Compressor;
pub(crate) use finish::{Compressed, Figures, Kind};
pub(crate) use loans::{Lender, LentPiece, Likeness, Loan};
pub(crate) use options::PartitionSize;
pub use options::{Options, Profile};
pub(crate) use output::{Digest, Sink};
pub(crate) use patch::MakeFile;
pub(crate) use route::policy::{POLICY, Repetition};
pub(crate) use sketch::Sketcher;
