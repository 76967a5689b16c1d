//! `gcis copy`

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::progress::Progress;
use super::streams::report;
use super::target::CollectionArgument;
use crate::{Error, Options};

/// Copy a collection to another store, sending only what is not there yet
///
/// The copy becomes the same as the original, removals included. It must be new, or an earlier
/// copy that has had no version of its own added, or the same history after rm --all.
#[derive(clap::Args)]
pub(super) struct Copy {
    #[command(flatten)]
    collection: CollectionArgument,

    /// The store to copy to: a folder or s3://BUCKET/PREFIX
    #[arg(long, value_name = "STORE")]
    to: PathBuf,
}

impl Copy {
    pub fn run(self) -> Result<()> {
        let source = self.collection.open(Options::new())?;
        let target = self.collection.store.open_at(&self.to)?.collection(source.name())?;
        let folders = [self.collection.store.location(), &self.to].map(std::fs::canonicalize);
        let is_same_store = matches!(folders, [Ok(from), Ok(to)] if from == to);
        let progress = &mut Progress::new("copying", Some(0)).into_callback();
        let sent = match source.copy_with(&target, progress) {
            Err(Error::NotACopy { store, .. }) if is_same_store => {
                bail!("{store:?} is the store that the collection is in; copy to another store")
            }
            sent => sent?,
        };
        report(format_args!("{} bytes sent", indicatif::HumanCount(sent)))
    }
}
