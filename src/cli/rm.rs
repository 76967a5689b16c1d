use anyhow::Result;

use super::add::reporting;
use super::description::Description;
use super::streams::report;
use super::target::CollectionArgument;
use crate::Options;
use crate::ingest::Ingest;
use crate::store::Selector;

/// Remove a version, a path from now on or from all history, or a whole collection
#[derive(clap::Args)]
#[command(mut_group("description", |group| group.conflicts_with_all(["version", "purge", "all"])))]
#[command(group = clap::ArgGroup::new("what").required(true).args(["version", "path", "purge", "all"]))]
pub(super) struct Rm {
    #[command(flatten)]
    collection: CollectionArgument,

    /// The version to remove: a number, latest, @label or a date
    #[arg(long, value_name = "V")]
    version: Option<Selector>,

    /// Add a version without this document, link or folder, and print its number: --path 1.13
    #[arg(long, value_name = "PATH")]
    path: Option<String>,

    /// A document or a folder to remove from every version
    #[arg(long, value_name = "PATH")]
    purge: Option<String>,

    /// Remove the collection, and erase its data at once
    #[arg(long)]
    all: bool,

    #[command(flatten, next_help_heading = "With --path")]
    description: Description,
}

impl Rm {
    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(Options::new())?;
        if let Some(path) = &self.path {
            let ingest = reporting(Ingest::new(&collection), false);
            return report(self.description.apply_to(ingest).remove_path(path)?.number);
        }
        let removed = match (&self.version, &self.purge) {
            (Some(version), _) => format!("version {}", collection.remove_version(version)?.number),
            (_, Some(path)) => {
                collection.purge(path).map(|()| format!("{path:?} from every version"))?
            }
            (None, None) => return Ok(collection.remove_all()?),
        };
        report(format_args!("removed {removed}; gcis compact erases its bytes"))
    }
}
