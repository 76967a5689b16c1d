use anyhow::Result;

use super::table::{counted, label_text, print_rows, printable};
use super::target::CollectionArgument;
use crate::Error;
use crate::server::model::{ChangeInfo, VersionInfo};
use crate::store::Selector;

/// List a collection's versions, oldest first
#[derive(clap::Args)]
pub(super) struct Log {
    #[command(flatten)]
    collection: CollectionArgument,

    /// Only the versions that added, changed or removed this document, or one under this folder
    path: Option<String>,

    /// Only the N newest: gcis log linux -n 5
    #[arg(short = 'n', long, value_name = "N")]
    max_count: Option<usize>,

    /// Newest first: gcis log linux --reverse
    #[arg(long)]
    reverse: bool,

    /// Print a JSON array, with one object a version
    #[arg(long)]
    json: bool,
}

fn line(version: &VersionInfo, what: &str) -> String {
    let label = label_text(version.label.as_deref());
    let subject = printable(version.message.lines().next().unwrap_or_default());
    format!(
        "{:>5}  {}  {what}{label}  {subject}",
        version.version,
        version.time.as_deref().unwrap_or_default()
    )
}

impl Log {
    fn arrange(&self, mut numbers: Vec<u64>) -> impl Iterator<Item = u64> {
        numbers.drain(..numbers.len().saturating_sub(self.max_count.unwrap_or(usize::MAX)));
        if self.reverse {
            numbers.reverse();
        }
        numbers.into_iter()
    }

    pub fn run(self) -> Result<()> {
        let snapshot = self.collection.snapshot()?;
        let version = |number| snapshot.version(&Selector::Number(number)).map(VersionInfo::from);
        let path = self.path.as_deref().unwrap_or_default();
        match self.path.as_ref().map(|path| snapshot.history_numbers(path)) {
            None | Some(Err(Error::NoSuchPath { .. })) => {
                let versions = self.arrange(snapshot.versions_changing(path)?).map(version);
                print_rows(versions, self.json, |version| {
                    let documents = counted(version.documents, "document");
                    line(version, &format!("{documents:>14} {:>4} changed", version.changes))
                })
            }
            Some(numbers) => {
                let changes = self.arrange(numbers?).map(|number| {
                    let content = snapshot.find_entry(number, path)?.map(|entry| entry.content);
                    Ok(ChangeInfo::of(version(number)?, content))
                });
                print_rows(changes, self.json, |change| {
                    let what = change
                        .length
                        .map_or("removed".to_owned(), |length| format!("{length} bytes"));
                    line(&change.version, &format!("{what:>16}"))
                })
            }
        }
    }
}
