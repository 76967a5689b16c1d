//! Caches of tables derived from documents (FASTA indexes, digests, blames), within one budget.
//!
//! A table is keyed by content where possible, so all versions and collections share it. None holds
//! a stored file open.

use std::sync::{Arc, Mutex};

use axum::http::HeaderValue;

use super::digests::{ContentKey, Digests, FastaContents};
use crate::Document;
use crate::cache::{Budget, Keyed};
use crate::fasta;
use crate::server::Config;
use crate::store::Origin;

/// Estimated bytes of bookkeeping for each cached table.
pub(super) const OVERHEAD: u64 = 512;

/// A view's id, a version, a path, and whether renames are followed.
type BlameKey = (u64, u64, String, bool);

pub(super) struct Tables {
    /// This and `fai_files` are keyed by the FASTA document's ETag.
    pub fasta_indexes: Arc<Keyed<HeaderValue, fasta::Index>>,
    pub fai_files: Arc<Keyed<HeaderValue, Document>>,
    pub digests: Arc<Keyed<ContentKey, Digests>>,
    /// By a view's id.
    pub surveys: Arc<Keyed<u64, FastaContents>>,
    pub blames: Arc<Keyed<BlameKey, Vec<Origin>>>,
    /// In bytes. A table that outgrows this while being built keeps only what its request needs.
    pub largest: u64,
    /// A `.fai` file needs a whole index, so one is made at a time.
    pub making_fai: Mutex<()>,
}

impl Tables {
    pub fn new(config: &Config) -> Arc<Self> {
        let budget = Budget::new(config.table_budget());
        Arc::new(Self {
            fasta_indexes: Keyed::new(Arc::clone(&budget)),
            fai_files: Keyed::new(Arc::clone(&budget)),
            digests: Keyed::new(Arc::clone(&budget)),
            surveys: Keyed::new(Arc::clone(&budget)),
            blames: Keyed::new(budget),
            // A growing table can take twice its length.
            largest: config.table_budget().min(config.search_memory / 2),
            making_fai: Mutex::default(),
        })
    }
}
