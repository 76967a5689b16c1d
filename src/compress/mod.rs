//! Text to grammar: LMS factorization, pruning and Re-Pair, streaming and in bounded memory.

mod byte_index;
mod compressor;
mod cutter;
mod engine;
mod factorize;
mod finish;
mod first_level;
mod literals;
mod lower;
mod noise;
mod options;
pub(crate) mod paper;
mod parse;
mod phrases;
mod pipeline;
mod prune;
mod repair;
mod rules;
#[cfg(test)]
mod tests;
mod upper;
mod window;

pub(crate) use compressor::Compressor;
pub(crate) use finish::{Compressed, Figures};
pub use options::{Options, Profile};
