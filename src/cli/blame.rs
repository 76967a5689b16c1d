use std::io::{BufWriter, IsTerminal, Write};

use anyhow::Result;

use super::streams::stdout;
use super::table::{json_line, label_text, printable_line};
use super::target::{CollectionArgument, VersionFlag};
use crate::server::model::Stamps;
use crate::server::model::blamed::blamed_lines;
use crate::{Selection, Span};

/// Show the version that brought each line of a document
///
/// It prints the version, its time and label, the line's number, and the line.
#[derive(clap::Args)]
pub(super) struct Blame {
    #[command(flatten)]
    collection: CollectionArgument,

    /// The document
    path: String,

    #[command(flatten)]
    version: VersionFlag,

    /// Only these lines, counted from 1: --lines 10-20
    #[arg(long, value_name = "A-B", allow_negative_numbers = true)]
    lines: Option<Span>,

    /// Follow the document back across renames: gcis blame code src/new.rs --follow
    #[arg(long)]
    follow: bool,

    /// Print a JSON object on a line for each, with line, version, label, time and text
    #[arg(long)]
    json: bool,
}

impl Blame {
    pub fn run(self) -> Result<()> {
        let snapshot = self.collection.snapshot()?;
        let version = self.version.of(&snapshot)?;
        let document = snapshot.open(&snapshot.entry(&version, &self.path)?)?;
        self.lines.map(|lines| document.range_of(Selection::Lines(lines))).transpose()?;
        let origins = snapshot.blame_while(version.number, &self.path, self.follow, &|| Ok(()))?;

        let (mut stamps, mut label_width) = (Stamps::new(Some(&snapshot)), 0);
        for origin in &origins {
            let label = label_text(stamps.of(origin.version)?.label.as_deref());
            label_width = label_width.max(label.chars().count());
        }
        let [version_width, line_width] =
            [version.number, document.line_count()?].map(|most| most.to_string().len());
        let (mut out, on_terminal) = (BufWriter::new(stdout()?), std::io::stdout().is_terminal());
        for blamed in blamed_lines(&document, &origins, self.lines, u64::MAX, stamps)? {
            let blamed = blamed?;
            if self.json {
                out.write_all(json_line(&blamed)?.as_bytes())?;
                continue;
            }
            let (origin, line) = (blamed.origin, blamed.line);
            let time = origin.time.unwrap_or_default();
            let label = label_text(origin.label.as_deref());
            write!(
                out,
                "{:>version_width$}  {time}{label:label_width$}  {line:>line_width$}  ",
                origin.version
            )?;
            match on_terminal {
                true => out.write_all(printable_line(&blamed.bytes).as_bytes())?,
                false => out.write_all(&blamed.bytes)?,
            }
            out.write_all(b"\n")?;
        }
        Ok(out.flush()?)
    }
}
