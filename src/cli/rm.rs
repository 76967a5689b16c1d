//! `gcis rm`

use anyhow::Result;

use super::streams::report;
use super::target::CollectionArgument;
use crate::Options;
use crate::store::Selector;

/// Remove a version, a path from all history, or a whole collection
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("what").required(true).args(["version", "purge", "all"]))]
pub(super) struct Rm {
    #[command(flatten)]
    collection: CollectionArgument,

    /// The version to remove: a number, latest, @label or a date
    #[arg(long, value_name = "V")]
    version: Option<Selector>,

    /// A document or a folder to remove from every version
    #[arg(long, value_name = "PATH")]
    purge: Option<String>,

    /// Remove the collection, and erase its data at once
    #[arg(long)]
    all: bool,
}

impl Rm {
    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(Options::new())?;
        let removed = match (self.version, self.purge) {
            (Some(version), _) => {
                format!("version {}", collection.remove_version(&version)?.number)
            }
            (_, Some(path)) => {
                collection.purge(&path).map(|()| format!("{path:?} from every version"))?
            }
            (None, None) => return Ok(collection.remove_all()?),
        };
        report(format_args!("removed {removed}; gcis compact erases its bytes"))
    }
}
