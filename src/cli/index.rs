use anyhow::Result;

use super::compress::Tuning;
use super::progress::Progress;
use super::streams::report;
use super::target::CollectionArgument;

/// Build a search index, so that a search reads only what can match
///
/// Commits and compactions keep it up from then on. Run again, it builds only what is missing or
/// damaged. It never changes what a search finds.
#[derive(clap::Args)]
pub(super) struct Index {
    #[command(flatten)]
    collection: CollectionArgument,

    /// Delete the index instead: gcis index linux --drop
    #[arg(long)]
    drop: bool,

    #[command(flatten)]
    tuning: Tuning,
}

impl Index {
    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(self.tuning.for_store(4))?;
        match self.drop {
            true => collection.drop_index()?,
            false => collection.index_with(&mut Progress::callback("indexing"))?,
        }
        let index = collection.figures_after_write()?.search_index;
        let describe = |index| format!("an index of {}", super::info::describe_index(&index));
        report(index.map_or("no index".to_owned(), describe))
    }
}
