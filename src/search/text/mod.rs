//! Searching text by reading it: as it is, in another encoding, or as the bases of FASTA.

mod encoded;
pub(super) mod motif;
pub(super) mod scan;
