use std::path::PathBuf;

use anyhow::Result;

use super::progress::Progress;
use super::streams::{print, say};
use super::table::counted;
use super::target::{ArchiveOrCollection, StoreFlag};
use crate::Error;
use crate::store::Snapshot;

/// Check every byte, every rule and every document's checksum
#[derive(clap::Args)]
pub(super) struct Verify {
    /// What to check
    #[arg(value_name = "ARCHIVE|COLLECTION")]
    target: PathBuf,

    /// First mend damaged files from a store that has the same content. No version is added or removed:
    /// gcis verify notes --repair-from backup
    #[arg(long, value_name = "STORE")]
    repair_from: Option<PathBuf>,

    #[command(flatten)]
    store: StoreFlag,
}

impl Verify {
    pub fn run(mut self) -> Result<()> {
        let _cache = self.store.bypass_cache()?;
        if let Some(other) = &self.repair_from {
            let name = self.target.to_string_lossy();
            let other = self.store.open_at(other)?.collection(&name)?;
            let mended = self.store.open()?.collection(&name)?.repair_from(&other)?;
            say(format_args!("gcis: mended {}", counted(mended, "file")));
        }
        let mut progress = Progress::callback("verifying");
        match self.store.target(&self.target)? {
            ArchiveOrCollection::Archive(archive) => archive.verify_with(&mut progress)?,
            ArchiveOrCollection::Collection(snapshot) => snapshot
                .verify_with(&mut progress)
                .map_err(|error| with_damaged_versions(error, &snapshot))?,
        }
        drop(progress);
        print(format!("{:?}: ok\n", self.target))
    }
}

fn with_damaged_versions(error: Error, snapshot: &Snapshot) -> anyhow::Error {
    let spans = error
        .is_lost_data()
        .then(|| snapshot.damaged_versions().ok())
        .flatten()
        .unwrap_or_default();
    if spans.is_empty() {
        return error.into();
    }
    let spans = spans.iter().map(|span| match span.start() == span.end() {
        true => span.start().to_string(),
        false => format!("{}-{}", span.start(), span.end()),
    });
    anyhow::anyhow!(
        "{error}; the versions with a damaged document are {}",
        Vec::from_iter(spans).join(",")
    )
}
