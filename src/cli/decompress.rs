use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use super::output::{Destination, Output};
use super::progress::Progress;
use super::streams::open_input;
use crate::Archive;

/// Restore FILE from FILE.gcis
#[derive(clap::Args)]
pub(super) struct Decompress {
    /// The archive to read; it is kept
    #[arg(default_value = "-")]
    archive: PathBuf,

    #[command(flatten)]
    destination: Destination,
}

impl Decompress {
    pub fn run(self) -> Result<()> {
        let Self { archive, destination } = self;
        let input = open_input(&archive)?;
        if std::io::IsTerminal::is_terminal(&input) {
            bail!("name an ARCHIVE, or pipe one in");
        }
        let metadata = input.metadata().ok();
        let text = Archive::from_file(input, &archive)?.text();
        let path = destination.path(&archive, || match archive.extension() {
            Some(extension) if extension == "gcis" => Ok(archive.with_extension("")),
            _ => bail!("{archive:?} does not end in .gcis; name the output with -o"),
        })?;
        let output = Output::create(&path, metadata.as_ref(), destination.force)?;
        let mut progress =
            Progress::new("decompressing", Some(text.len())).unless(output.is_terminal());
        text.write_to(progress.watch(output.file()))
            .with_context(|| format!("cannot decompress to {path:?}"))?;
        output.commit()
    }
}
