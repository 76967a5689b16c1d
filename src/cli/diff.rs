//! `gcis diff`

use std::io::{BufWriter, Write};
use std::process::ExitCode;

use anyhow::Result;

use super::streams::stdout;
use super::target::CollectionArgument;
use crate::Error;
use crate::store::Selector;

/// Print the differences between two versions, as a patch for patch -p1
///
/// The exit status is 1 if there are any.
#[derive(clap::Args)]
pub(super) struct Diff {
    #[command(flatten)]
    collection: CollectionArgument,

    /// The version to compare from: a number, latest or @label
    v1: Selector,

    /// The version to compare to
    v2: Selector,

    /// Only this document or folder
    path: Option<String>,
}

impl Diff {
    pub fn run(self) -> Result<ExitCode> {
        let snapshot = self.collection.snapshot()?;
        let (from, to) = (snapshot.version(&self.v1)?, snapshot.version(&self.v2)?);
        let under = self.path.unwrap_or_default();
        snapshot.check_comparable(&from, &to, &under)?;
        let mut out = BufWriter::with_capacity(64 << 10, stdout()?);
        let differs = snapshot.write_patch(&from, &to, &under, &mut out)?;
        out.flush().map_err(Error::Output)?;
        Ok(u8::from(differs).into())
    }
}
