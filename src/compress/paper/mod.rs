//! GCIS as Nunes, Louza, Gog, Ayala-Rincón and Navarro give it in "A Grammar Compression
//! Algorithm based on Induced Suffix Sorting" (DCC 2018), written to be read beside the paper.
//!
//! The sentinel `$` is virtual: it stands just past the end of each level's string, so any bytes
//! are valid. Positions and names count from 0, where the paper's count from 1.

mod construct;
mod dictionary;
mod induce;
mod restore;
#[cfg(any(feature = "cli", test))]
mod suffix_array;
#[cfg(test)]
mod tests;

pub(crate) use construct::{MAX_LENGTH, MEMORY_PER_BYTE, compress};
pub(crate) use restore::{Restored, restore};
#[cfg(feature = "cli")]
pub(crate) use suffix_array::{MAX_SORTED_LENGTH, permuted_lcp, suffix_array};
