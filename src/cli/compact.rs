//! `gcis compact`

use anyhow::Result;

use super::compress::Tuning;
use super::progress::Progress;
use super::streams::report;
use super::target::CollectionArgument;

/// Rewrite a collection to its least size, erasing what was removed
///
/// This also upgrades a collection of format 1, which earlier releases then cannot read.
#[derive(clap::Args)]
pub(super) struct Compact {
    #[command(flatten)]
    collection: CollectionArgument,

    #[command(flatten)]
    tuning: Tuning,
}

impl Compact {
    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(self.tuning.for_store(4))?;
        collection.compact_with(&mut Progress::new("compacting", Some(0)).into_callback())?;
        let summary = collection.snapshot()?.summary();
        report(super::info::sizes(summary.original_bytes, summary.stored_bytes))
    }
}
