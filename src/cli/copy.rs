use std::path::PathBuf;

use anyhow::{Result, bail};

use super::progress::Progress;
use super::streams::report;
use super::target::CollectionArgument;
use crate::store::Copying;
use crate::{Error, Options};

/// Copy a collection to another store, sending only what is not there yet
///
/// The copy becomes the same as the original, removals included. It is refused if the target
/// would lose a version that the original never removed, or get back what was removed there.
/// Files that the target has lost, or that are cut short, are sent again.
#[derive(clap::Args)]
pub(super) struct Copy {
    #[command(flatten)]
    collection: CollectionArgument,

    /// The store to copy to: a folder or s3://BUCKET/PREFIX
    #[arg(long, value_name = "STORE")]
    to: PathBuf,

    /// Also read all the files that are there already, and mend those that are damaged: gcis copy
    /// notes --to backup --verify
    #[arg(long)]
    verify: bool,
}

impl Copy {
    pub fn run(self) -> Result<()> {
        let source = self.collection.open(Options::new())?;
        let target = self.collection.store.open_at(&self.to)?.collection(source.name())?;
        let settings = if self.verify { Copying::default().verify() } else { Copying::default() };
        let progress = &mut Progress::callback("copying");
        let sent = match source.copy_reporting(&target, &settings, progress) {
            Err(Error::NotACopy { store, .. }) if source.is_same_as(&target) => {
                bail!("{store:?} is the store that the collection is in; copy to another store")
            }
            sent => sent?,
        };
        report(format_args!("{} bytes sent", indicatif::HumanCount(sent)))
    }
}
