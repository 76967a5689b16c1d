//! `gcis log`

use anyhow::Result;

use super::table::{counted, print_rows, printable};
use super::target::CollectionArgument;
use crate::server::model::{ChangeInfo, VersionInfo};

/// List a collection's versions, oldest first
#[derive(clap::Args)]
pub(super) struct Log {
    #[command(flatten)]
    collection: CollectionArgument,

    /// Only the versions that added, changed or removed this document
    path: Option<String>,

    /// Print a JSON array, with one object a version
    #[arg(long)]
    json: bool,
}

fn line(version: &VersionInfo, what: &str) -> String {
    let label = version
        .label
        .as_deref()
        .map(|label| format!("  @{}", printable(label)))
        .unwrap_or_default();
    let subject = printable(version.message.lines().next().unwrap_or_default());
    format!(
        "{:>5}  {}  {what}{label}  {subject}",
        version.version,
        version.time.as_deref().unwrap_or_default()
    )
}

impl Log {
    pub fn run(self) -> Result<()> {
        let snapshot = self.collection.snapshot()?;
        let Some(path) = self.path else {
            let versions = snapshot.versions().map(|version| version.map(VersionInfo::from));
            return print_rows(versions, self.json, |version| {
                line(
                    version,
                    &format!(
                        "{:>14} {:>4} changed",
                        counted(version.documents, "document"),
                        version.changes
                    ),
                )
            });
        };
        let changes =
            snapshot.history(&path)?.into_iter().map(|change| ChangeInfo::of(&snapshot, &change));
        print_rows(changes, self.json, |change| {
            let what =
                change.length.map_or("removed".to_owned(), |length| format!("{length} bytes"));
            line(&change.version, &format!("{what:>16}"))
        })
    }
}
