use std::path::PathBuf;

use anyhow::{Context, Result};

use super::add::IngestFlags;
use super::streams::{is_standard, open_input, print, report};
use super::target::CollectionArgument;
use crate::ingest::{Ingest, Order, TimeFrom};

/// Import a whole history; run again, it adds only what is new
///
/// Each top-level entry of a folder (by name: 1.0rc1, 1.0, 1.0.1, 1.10) or of a tar (in its own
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

    /// Import this branch of a git repository, and not its HEAD: --branch gh-pages
    #[arg(long, value_name = "NAME", conflicts_with = "tags")]
    branch: Option<String>,

    /// Date each version by the newest file in it, by the entry's own time, or by a date in its name:
    /// --time-from name for prices-2024-01-01.csv
    #[arg(long, value_name = "SOURCE", value_parser = ["newest", "file", "name"], default_value = "newest")]
    time_from: String,

    /// Date and order the versions by the time in their names, read with this strftime format:
    /// --time-format %m-%d-%Y for prices-01-02-2024.csv
    #[arg(long, value_name = "FORMAT", conflicts_with = "time_from")]
    time_format: Option<String>,

    /// Store each top-level file as this one document: --as prices.csv for prices-2024-01-01.csv and
    /// those after it
    #[arg(long = "as", value_name = "PATH")]
    path: Option<String>,

    /// Take only the entries or tags that match, or with a leading ! leave them out: --labels '*.tar.gz'
    #[arg(long, value_name = "GLOB")]
    labels: Vec<String>,

    /// Add them by name as a version number, or by date: --tags --order version
    #[arg(long, value_parser = ["version", "time"])]
    order: Option<String>,

    #[command(flatten)]
    flags: IngestFlags,
}

impl Import {
    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(self.flags.tuning.for_store(8))?;
        let ingest = self.flags.begin(&collection);
        let ingest = self
            .labels
            .iter()
            .fold(self.path.iter().fold(ingest, Ingest::files_as), Ingest::labels);
        let order =
            self.order.map(|name| if name == "time" { Order::Time } else { Order::Version });
        let ingest = order.into_iter().fold(ingest, Ingest::order);
        let ingest = self.branch.iter().fold(ingest, Ingest::branch).time_from(
            match self.time_from.as_str() {
                "file" => TimeFrom::File,
                "name" => TimeFrom::Name,
                _ => TimeFrom::Newest,
            },
        );
        let ingest = self.time_format.iter().fold(ingest, Ingest::time_format);
        let imported = match self.tags {
            true => ingest.tags().import(&self.source),
            false if is_standard(&self.source) => ingest.import_tar(open_input(&self.source)?),
            false => ingest.import(&self.source),
        };
        let imported = imported.with_context(|| format!("cannot import {:?}", self.source))?;
        if self.flags.dry_run {
            return print(format!(
                "{} would be added, {} already there\n",
                imported.added, imported.present
            ));
        }
        report(format_args!("{} added, {} already there", imported.added, imported.present))
    }
}
