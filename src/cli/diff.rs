use std::io::{BufWriter, Write};
use std::process::ExitCode;

use anyhow::Result;

use super::streams::stdout;
use super::table::{counted, printable};
use super::target::CollectionArgument;
use crate::Error;
use crate::store::{Difference, LineCounts, Selector};

/// Print the differences between two versions, as a patch for patch -p1
///
/// The exit status is 1 if there are any.
#[derive(clap::Args)]
pub(super) struct Diff {
    #[command(flatten)]
    collection: CollectionArgument,

    /// The version to compare from: a number, latest, @label or a date
    v1: Selector,

    /// The version to compare to
    v2: Selector,

    /// Only this document or folder
    path: Option<String>,

    /// Print only how many lines each path gains and loses: gcis diff linux latest~1 latest --stat
    #[arg(long)]
    stat: bool,
}

/// The longest bar of `+` and `-`, and the widest padding of a path, in columns.
const BAR_WIDTH: u64 = 40;
const PATH_WIDTH: usize = 60;

/// Prints the line counts in the layout of `git diff --stat`.
fn write_statistics(
    counted_paths: &[(Difference, Option<LineCounts>)],
    out: &mut impl Write,
) -> std::io::Result<()> {
    let counts = || counted_paths.iter().filter_map(|(_, counts)| *counts);
    let most = counts().map(|lines| lines.added + lines.removed).max().unwrap_or(0);
    let names = Vec::from_iter(counted_paths.iter().map(|(found, _)| printable(&found.path)));
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0).min(PATH_WIDTH);
    let digits = most.to_string().len();
    for (name, (difference, counts)) in names.iter().zip(counted_paths) {
        let signs = |sign: &str, lines: u64| {
            sign.repeat((lines * BAR_WIDTH).div_ceil(most.max(BAR_WIDTH)) as usize)
        };
        let what = match counts {
            Some(LineCounts { added, removed }) => {
                format!(
                    "{:>digits$} {}{}",
                    added + removed,
                    signs("+", *added),
                    signs("-", *removed)
                )
            }
            None => {
                let [from, to] = [&difference.from, &difference.to]
                    .map(|entry| entry.as_ref().map_or(0, |entry| entry.content.length));
                format!("Bin {from} -> {to} bytes")
            }
        };
        writeln!(out, " {name:width$} | {}", what.trim_end())?;
    }
    writeln!(
        out,
        " {} changed, {}(+), {}(-)",
        counted(counted_paths.len() as u64, "file"),
        counted(counts().map(|lines| lines.added).sum(), "insertion"),
        counted(counts().map(|lines| lines.removed).sum(), "deletion")
    )
}

impl Diff {
    pub fn run(self) -> Result<ExitCode> {
        let snapshot = self.collection.snapshot()?;
        let (from, to) = (snapshot.version(&self.v1)?, snapshot.version(&self.v2)?);
        let under = self.path.unwrap_or_default();
        snapshot.check_comparable(&from, &to, &under)?;
        let mut out = BufWriter::with_capacity(64 << 10, stdout()?);
        let differs =
            match self.stat.then(|| snapshot.statistics(&from, &to, &under)).transpose()? {
                Some(paths) if paths.is_empty() => false,
                Some(paths) => {
                    write_statistics(&paths, &mut out).map(|()| true).map_err(Error::Output)?
                }
                None => snapshot.write_patch(&from, &to, &under, &mut out)?,
            };
        out.flush().map_err(Error::Output)?;
        Ok(u8::from(differs).into())
    }
}
