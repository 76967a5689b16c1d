use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};

use super::output::Output;
use super::progress::Progress;
use super::streams::{is_standard, say};
use super::table::counted;
use super::target::{CollectionArgument, VersionFlag};
use crate::store::{self, Packing, Updated};

/// Suffixes of other archives than a tar. Refused without `--format`, rather than taken as a
/// folder's name.
const OTHER_ARCHIVES: [&str; 23] = [
    "7z", "br", "bz2", "cpio", "gcis", "gz", "jar", "lz", "lz4", "lzma", "lzo", "rar", "taz",
    "tbz", "tbz2", "tgz", "tlz", "txz", "tzst", "whl", "xz", "zip", "zst",
];

/// Write out a version, as files or as a tar or a zip
#[derive(clap::Args)]
pub(super) struct Export {
    #[command(flatten)]
    collection: CollectionArgument,

    #[command(flatten)]
    version: VersionFlag,

    /// A new or empty folder, a name that ends in .tar, or - for a tar on standard output
    #[arg(short, long, value_name = "DIR|FILE.tar")]
    output: PathBuf,

    /// Only this folder, whose paths stay whole: --prefix docs
    #[arg(long, value_name = "FOLDER")]
    prefix: Option<String>,

    /// Write one file, in tar, tar.gz, tar.zst or zip: -o v1.zip --format zip
    #[arg(long, value_name = "FORMAT")]
    format: Option<Packing>,

    /// Bring an earlier export to this version, but keep the files that you added or edited: -o DIR --update
    #[arg(long, conflicts_with_all = ["format", "force"])]
    update: bool,

    /// Replace an existing tar
    #[arg(short, long)]
    force: bool,
}

impl Export {
    /// None for a folder.
    fn packing(&self) -> Result<Option<Packing>> {
        if self.format.is_some() || self.output.is_dir() {
            return Ok(self.format);
        }
        let name = self.output.to_string_lossy().to_ascii_lowercase();
        let suffix = name.rsplit_once('.').map_or("", |(_, suffix)| suffix);
        ensure!(
            !OTHER_ARCHIVES.contains(&suffix) && !name.ends_with(".tar.z"),
            "only a plain tar can be written without --format tar.gz, tar.zst or zip; give that, \
             pipe -o - into a compressor, or end a folder's name with /"
        );
        Ok((is_standard(&self.output) || suffix == "tar").then_some(Packing::Tar))
    }

    pub fn run(self) -> Result<ExitCode> {
        let snapshot = self.collection.snapshot()?;
        let (version, packing) = (self.version.of(&snapshot)?, self.packing()?);
        let export = store::Export::new(&snapshot, &version, &self.prefix.unwrap_or_default())?;
        let export = export.cache(self.collection.store.cache_folder());
        if self.update {
            ensure!(packing.is_none(), "--update is for a folder, and not for a tar");
            return update(&export, version.number, &self.output);
        }
        let mut progress = Progress::new("exporting", Some(export.bytes()));
        if let Some(packing) = packing {
            let output = Output::create(&self.output, None, self.force)?;
            let noun = if packing == Packing::Zip { "zip" } else { "tar" };
            ensure!(!output.is_terminal() || self.force, "a {noun} is not for a terminal");
            if packing != Packing::Tar {
                progress.switch_stage("exporting", None);
            }
            export.pack(packing, progress.watch(output.file()))?;
            output.commit()?;
        } else {
            let mut skip = |error| {
                say(format_args!("gcis: {:#}", anyhow::Error::from(error)));
                Ok(())
            };
            export.to_folder_with(
                &self.output,
                &mut |done, _| progress.advance_to(done),
                &mut skip,
            )?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn update(export: &store::Export, version: u64, folder: &Path) -> Result<ExitCode> {
    let Updated { written, removed, kept, edited } =
        export.update_with(folder, &mut Progress::callback("updating"))?;
    for path in &edited {
        say(format_args!("gcis: left {path:?} as edited: the version does not change it"));
    }
    for path in &kept {
        say(format_args!("gcis: kept {path:?}: something that you added or edited is there"));
    }
    say(format_args!("version {version}: {} written, {removed} removed", counted(written, "file")));
    if !kept.is_empty() {
        let differing = counted(kept.len() as u64, "path");
        say(format_args!(
            "gcis: the folder differs from it in {differing}; move yours away, and update again"
        ));
    }
    Ok(u8::from(!kept.is_empty()).into())
}
