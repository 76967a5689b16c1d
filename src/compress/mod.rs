//! Text to grammar: LMS factorization, pruning and Re-Pair, streaming and in bounded memory.

mod byte_index;
mod cutter;
mod engine;
mod factorize;
mod finish;
mod first_level;
mod literals;
mod lower;
mod noise;
mod options;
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

pub(crate) use finish::{Compressed, Figures, STAGES};
pub(crate) use options::Limits;
pub use options::Options;
pub(crate) use pipeline::Compressor;
