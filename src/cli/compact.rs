use anyhow::Result;

use super::compress::Tuning;
use super::progress::Progress;
use super::streams::{report, say};
use super::table::printable;
use super::target::CollectionArgument;

/// Rewrite a collection to its least size, erasing what was removed
///
/// This also upgrades the collection to format 3, which releases before 0.1.3 cannot read.
#[derive(clap::Args)]
pub(super) struct Compact {
    #[command(flatten)]
    collection: CollectionArgument,

    /// Make text that is seen once about a ninth smaller, and as fast to read, at about 4 MB/s for
    /// each core: gcis compact linux --best
    #[arg(long)]
    best: bool,
    #[command(flatten)]
    tuning: Tuning,
}

impl Compact {
    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(self.tuning.for_store(4))?;
        let progress = Progress::callback("compacting");
        let compaction = collection
            .compaction()
            .on_progress(progress)
            .on_note(|note| say(format_args!("gcis: {}", printable(note))));
        if self.best { compaction.best() } else { compaction }.run()?;
        let figures = collection.figures_after_write()?;
        report(super::info::sizes(figures.original_bytes, figures.stored_bytes))
    }
}
