//! `gcis verify`

use std::path::PathBuf;

use anyhow::Result;

use super::progress::Progress;
use super::streams::print;
use super::target::{StoreFlag, Target};

/// Check every byte, every rule and every document's checksum
#[derive(clap::Args)]
pub(super) struct Verify {
    /// What to check
    #[arg(value_name = "ARCHIVE|COLLECTION")]
    target: PathBuf,

    #[command(flatten)]
    store: StoreFlag,
}

impl Verify {
    pub fn run(mut self) -> Result<()> {
        let _cache = self.store.bypass_cache()?;
        let mut progress = Progress::new("verifying", Some(0)).into_callback();
        match self.store.target(&self.target)? {
            Target::Archive(archive) => archive.verify_with(&mut progress)?,
            Target::Collection(snapshot) => snapshot.verify_with(&mut progress)?,
        }
        drop(progress);
        print(format!("{:?}: ok\n", self.target))
    }
}
