//! `gcis verify`

use std::path::PathBuf;

use anyhow::Result;

use super::progress::Progress;
use super::streams::{open_archive, print};

/// Check every byte, every rule and every document's checksum
#[derive(clap::Args)]
pub(super) struct Verify {
    /// The archive to check
    archive: PathBuf,
}

impl Verify {
    pub fn run(self) -> Result<()> {
        let archive = open_archive(&self.archive)?;
        let mut progress = Progress::new("verifying", Some(archive.info()?.stored_bytes));
        archive.verify_with_progress(|checked| progress.advance_to(checked))?;
        drop(progress);
        print(format!("{:?}: ok\n", self.archive))
    }
}
