//! Text to segments, streaming and in bounded memory.
//!
//! The router measures the text ahead. Where the same text comes again and again with small edits,
//! it builds a grammar: LMS factorization, then pruning and Re-Pair. Everything else becomes a
//! patchwork of references to earlier text and zstd frames.

mod anchors;
mod byte_index;
mod choice;
mod compressor;
mod cutter;
mod engine;
mod factorize;
mod finish;
mod first_level;
mod input;
mod literals;
mod loans;
mod lower;
mod noise;
mod options;
pub(crate) mod paper;
mod parse;
mod patch;
mod phrases;
mod pipeline;
mod prune;
mod repair;
mod router;
mod rules;
#[cfg(test)]
mod tests;
mod upper;
mod window;

pub(crate) use anchors::Overlap;
pub(crate) use compressor::{Compressor, Digest, Sink};
pub(crate) use finish::{Compressed, Figures, Kind};
pub(crate) use loans::{Lender, LentPiece, Likeness, Loan};
pub use options::{Options, Profile};
pub(crate) use patch::MakeFile;
