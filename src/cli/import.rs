//! `gcis import`

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::add::IngestFlags;
use super::streams::{is_standard, open_input, report};
use super::target::CollectionArgument;

/// Import a whole history; run again, it adds only what is new
///
/// Each top-level entry of a folder (in natural order: v2 before v10) or of a tar (in its own
/// order) is a version, labelled with its name. Each commit of a git repository's first-parent
/// history is a version, labelled with its id.
#[derive(clap::Args)]
pub(super) struct Import {
    #[command(flatten)]
    collection: CollectionArgument,

    /// A folder, a tar (plain, gzip, bzip2, xz or zstd) or a git repository
    #[arg(value_name = "DIR|TAR|GIT_REPO")]
    source: PathBuf,

    /// Import a git repository's tags, by commit time
    #[arg(long)]
    tags: bool,

    #[command(flatten)]
    flags: IngestFlags,
}

impl Import {
    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(self.flags.tuning.for_store(8))?;
        let ingest = self.flags.begin(&collection);
        let imported = match self.tags {
            true => ingest.tags().import(&self.source),
            false if is_standard(&self.source) => ingest.import_tar(open_input(&self.source)?),
            false => ingest.import(&self.source),
        };
        let imported = imported.with_context(|| format!("cannot import {:?}", self.source))?;
        report(format_args!("{} added, {} already there", imported.added, imported.present))
    }
}
