use std::io::IsTerminal;

use anyhow::Result;

use super::extract::print_range;
use super::progress::Progress;
use super::regions::RegionFlags;
use super::streams::stdout;
use super::target::{CollectionArgument, VersionFlag};
use crate::Options;
use crate::server::Span;

/// Print a document, or a part of it
#[derive(clap::Args)]
pub(super) struct Cat {
    #[command(flatten)]
    collection: CollectionArgument,

    /// The document's path
    path: String,

    #[command(flatten)]
    version: VersionFlag,

    /// Bytes L to R, counted from 0; also L-
    #[arg(long, value_name = "L-R", conflicts_with_all = ["lines", "regions"])]
    bytes: Option<Span>,

    /// Lines A to B, counted from 1; also A- and A
    #[arg(long, value_name = "A-B")]
    lines: Option<Span>,

    #[command(flatten)]
    regions: RegionFlags,
}

impl Cat {
    pub fn run(self) -> Result<()> {
        let document = self.collection.open(Options::new())?.look_up(|snapshot| {
            let version = snapshot.clone().existing()?.version_number(&self.version.version)?;
            snapshot.open(&snapshot.entry_numbered(version, &self.path)?)
        })?;
        if self.regions.are_given() {
            return self.regions.print(document);
        }
        let range = match (self.bytes, self.lines) {
            (Some(Span { first, last }), _) => document
                .byte_range(first, last.unwrap_or(first.max(document.len().saturating_sub(1))))?,
            (_, Some(lines)) => lines.as_lines(&document)?,
            (None, None) => {
                let out = stdout()?;
                let mut progress =
                    Progress::new("extracting", Some(document.len())).unless(out.is_terminal());
                return Ok(document.write_to(progress.watch(out))?);
            }
        };
        print_range(&document, range)
    }
}
