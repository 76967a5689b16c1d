use std::io::BufWriter;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::output::Output;
use super::progress::Progress;
use super::streams::{is_standard, say};
use super::target::{CollectionArgument, VersionFlag};

/// Suffixes of formats that `export` cannot write. Refused, rather than taken as a folder's name.
const OTHER_ARCHIVES: [&str; 23] = [
    "7z", "br", "bz2", "cpio", "gcis", "gz", "jar", "lz", "lz4", "lzma", "lzo", "rar", "taz",
    "tbz", "tbz2", "tgz", "tlz", "txz", "tzst", "whl", "xz", "zip", "zst",
];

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
        let (is_folder, name) = (self.output.is_dir(), name.to_ascii_lowercase());
        let suffix = name.rsplit_once('.').map_or("", |(_, suffix)| suffix);
        ensure!(
            is_folder || !OTHER_ARCHIVES.contains(&suffix) && !name.ends_with(".tar.z"),
            "only a plain tar can be written; pipe -o - into a compressor, or end a folder's name with /"
        );
        if is_folder || !is_standard(&self.output) && suffix != "tar" {
            let mut skip = |error| {
                say(format_args!("gcis: {:#}", anyhow::Error::from(error)));
                Ok(())
            };
            let mut advance = |done, _| progress.advance_to(done);
            return Ok(snapshot.export_with(&version, &self.output, &mut advance, &mut skip)?);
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
