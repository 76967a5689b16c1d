use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;

use super::extract::print_selection;
use super::progress::Progress;
use super::regions::RegionFlags;
use super::spans::SpanFlags;
use super::streams::stdout;
use super::target::{CollectionArgument, VersionFlag};
use crate::server::batch::Form;
use crate::{Options, Selection, Span};

/// Print a document, a part of it, or many parts of many
#[derive(clap::Args)]
pub(super) struct Cat {
    #[command(flatten)]
    collection: CollectionArgument,

    /// The document's path
    #[arg(required_unless_present = "batch")]
    path: Option<String>,

    #[command(flatten)]
    version: VersionFlag,

    /// Bytes L to R, counted from 0; also L-, and -N for the last N
    #[arg(long, value_name = "L-R", allow_negative_numbers = true, conflicts_with_all = ["spans", "regions"])]
    bytes: Option<Span>,

    #[command(flatten)]
    spans: SpanFlags,

    #[command(flatten)]
    regions: RegionFlags,

    /// Answer a JSON part on each line, such as {"version": 3, "path": "a", "chars": "0-9"}: --batch parts.ndjson
    #[arg(long, value_name = "FILE", conflicts_with_all = ["path", "bytes", "spans", "regions"])]
    batch: Option<PathBuf>,

    /// Give each part of a batch as text, and not in base64: --batch - --text
    #[arg(long, requires = "batch", conflicts_with = "path")]
    text: bool,
}

impl Cat {
    pub fn run(self) -> Result<ExitCode> {
        let Some(file) = &self.batch else { return self.print().map(|()| ExitCode::SUCCESS) };
        let form = if self.text { Form::Text } else { Form::Base64 };
        super::batch::answer(self.collection.snapshot()?, self.version.version, file, form)
    }

    fn print(self) -> Result<()> {
        let path = self.path.unwrap_or_default();
        let document = self.collection.open(Options::new())?.look_up(|snapshot| {
            let version = snapshot.clone().existing()?.version_number(&self.version.version)?;
            snapshot.open(&snapshot.entry_numbered(version, &path)?)
        })?;
        if self.regions.are_given() {
            return self.regions.print(document);
        }
        if let Some(selection) = self.bytes.map(Selection::Bytes).or(self.spans.selection()) {
            return print_selection(&document, selection);
        }
        let out = stdout()?;
        let mut progress =
            Progress::new("extracting", Some(document.len())).unless(out.is_terminal());
        Ok(document.write_to(progress.watch(out))?)
    }
}
