//! `gcis export`

use std::io::BufWriter;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::output::Output;
use super::progress::Progress;
use super::streams::is_standard;
use super::target::{CollectionArgument, VersionFlag};

/// Write out a version, as files or as a tar
#[derive(clap::Args)]
pub(super) struct Export {
    #[command(flatten)]
    collection: CollectionArgument,

    #[command(flatten)]
    version: VersionFlag,

    /// A new or empty folder, a name that ends in .tar, or - for a tar on standard output
    #[arg(short, long, value_name = "DIR|FILE.tar")]
    output: PathBuf,

    /// Replace an existing tar
    #[arg(short, long)]
    force: bool,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let snapshot = self.collection.snapshot()?;
        let version = self.version.of(&snapshot)?;
        let mut progress = Progress::new("exporting", Some(version.bytes));
        let name = self.output.to_string_lossy();
        let compressed =
            [".tgz", ".tar.gz", ".tar.zst", ".tar.xz"].iter().any(|end| name.ends_with(end));
        ensure!(!compressed, "only a plain tar can be written; pipe -o - into a compressor");
        if !is_standard(&self.output) && !name.ends_with(".tar") {
            return Ok(snapshot
                .export_with(&version, &self.output, &mut |done, _| progress.advance_to(done))?);
        }
        let output = Output::create(&self.output, None, self.force)?;
        ensure!(!output.is_terminal() || self.force, "a tar is not for a terminal");
        snapshot.export_tar(
            &version,
            BufWriter::with_capacity(128 << 10, progress.watch(output.file())),
        )?;
        output.commit()
    }
}
