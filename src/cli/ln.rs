use std::path::PathBuf;

use anyhow::Result;

use super::add::reporting;
use super::description::Description;
use super::streams::report;
use super::target::CollectionArgument;
use crate::Options;
use crate::ingest::Ingest;

/// Add a version with a symbolic link, and print its number
///
/// It is the latest version with a link at PATH, in the place of any link or document there:
/// gcis ln docs 2.5 stable
#[derive(clap::Args)]
pub(super) struct Ln {
    #[command(flatten)]
    collection: CollectionArgument,

    /// What the link points at, seen from the link's own folder
    target: PathBuf,

    /// Where the link is
    path: String,

    #[command(flatten)]
    description: Description,
}

impl Ln {
    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(Options::new())?;
        let ingest = reporting(Ingest::new(&collection), false);
        report(self.description.apply_to(ingest).add_link(&self.target, &self.path)?.number)
    }
}
