use std::io::IsTerminal;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::compress::Tuning;
use super::description::Description;
use super::progress::Progress;
use super::streams::{StableInput, is_standard, open_input, print, report, say};
use super::table::{counted, printable};
use super::target::CollectionArgument;
use crate::error::with_causes;
use crate::ingest::{Event, Ingest};
use crate::server::model::time_text;
use crate::store::{Collection, Selector, Version};

/// Add one version to a collection, and print its number
///
/// With a folder or a tar, the version holds exactly those files. With any other file, it is the
/// latest version with one document changed: that of the file's name without its folder, or of --as.
#[derive(clap::Args)]
pub(super) struct Add {
    #[command(flatten)]
    collection: CollectionArgument,

    /// A file, a folder, or a tar (plain, gzip, bzip2, xz or zstd); - is a tar unless --as is given
    #[arg(value_name = "FILE|DIR|TAR")]
    source: PathBuf,

    #[command(flatten)]
    description: Description,

    /// Store a file as the document at this path, even if it is a tar. With a folder, replace only this
    /// folder of the latest version: --as 2.5. A final slash does that with a tar: --as 2.5/
    #[arg(long = "as", value_name = "PATH")]
    path: Option<String>,

    #[command(flatten)]
    flags: IngestFlags,
}

#[derive(clap::Args)]
pub(super) struct IngestFlags {
    /// Take only the paths that match, or with a leading ! leave them out
    #[arg(short, long, value_name = "G")]
    glob: Vec<String>,

    /// Take N leading folders off each path within a version, as tar does: --strip-components 1
    /// stores wren-1.2/README as README
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    strip_components: usize,

    /// Store a .gz, .bz2, .xz or .zst file decompressed, and a zip or wheel as a tree: with --unpack,
    /// prices.csv.gz becomes prices.csv. With --unpack=outer, the files in a tree stay as they are
    #[arg(long, value_name = "LAYERS", value_parser = ["all", "outer"], num_args = 0..=1, require_equals = true, default_missing_value = "all")]
    unpack: Option<String>,

    /// The encoding of a zip's member names, where the zip does not say: --name-encoding shift_jis
    #[arg(long, value_name = "NAME", requires = "unpack")]
    name_encoding: Option<String>,

    /// Print the versions, their order and their first paths, and store nothing: gcis import wren
    /// releases --dry-run
    #[arg(long)]
    pub dry_run: bool,

    #[command(flatten)]
    pub tuning: Tuning,
}

impl IngestFlags {
    pub fn begin<'a>(&self, collection: &'a Collection) -> Ingest<'a> {
        let mut ingest = self
            .glob
            .iter()
            .fold(Ingest::new(collection), Ingest::glob)
            .strip_components(self.strip_components);
        ingest = match self.unpack.as_deref() {
            None => ingest,
            Some("outer") => ingest.unpack_outer(),
            Some(_) => ingest.unpack(),
        };
        ingest = self.name_encoding.iter().fold(ingest, Ingest::name_encoding);
        if self.dry_run {
            ingest = ingest.dry_run();
        }
        reporting(ingest, self.dry_run && std::io::stdout().is_terminal())
    }
}

/// Makes `ingest` show its progress and print its warnings.
pub(super) fn reporting(ingest: Ingest<'_>, hides_bar: bool) -> Ingest<'_> {
    let mut progress = Progress::new("reading", None).unless(hides_bar);
    let mut read = 0;
    ingest.on_event(move |event| {
        match event {
            Event::Read(count) => {
                read += count;
                progress.switch_stage("reading", None);
                progress.advance_to(read);
            }
            Event::Compressed { done, total } => {
                progress.switch_stage("compressing", Some(total));
                progress.advance_to(done);
            }
            Event::Skipped { name, what } => {
                progress.say(format_args!("gcis: skipped {name:?}: {what}"))
            }
            Event::Note(text) => progress.say(format_args!("gcis: {}", printable(text))),
            Event::Planned { label, time, files, first_paths } => {
                let label = label.map(|label| format!("  @{label}")).unwrap_or_default();
                let more = if files > first_paths.len() as u64 { ", ..." } else { "" };
                let time = time_text(time).unwrap_or_default();
                let paths = first_paths.join(", ");
                let line = format!("{time}{label}  {}: {paths}{more}", counted(files, "file"));
                // Printing the summary line reports a closed pipe.
                print(format!("{}\n", printable(&line))).ok();
            }
            Event::CompactionFailed(error) => {
                progress.say(format_args!(
                    "gcis: committed, but not compacted: {}",
                    with_causes(error)
                ));
            }
        }
    })
}

/// Refuses to store `docs/README` as `README` if the latest version has a `docs/README`.
fn check_unambiguous(collection: &Collection, source: &Path) -> Result<()> {
    let path = source.strip_prefix(".").unwrap_or(source).to_string_lossy();
    let is_a_document = || {
        let snapshot = collection.snapshot()?;
        snapshot.entry(&snapshot.version(&Selector::Latest)?, &path)
    };
    ensure!(
        !(path.contains('/') && source.is_file() && is_a_document().is_ok()),
        "a file is stored without its folder, but there is a document {path:?}; say which with --as"
    );
    Ok(())
}

impl Add {
    /// The folder of the latest version to replace, if `--as` names a folder.
    fn folder(&self) -> Option<&str> {
        let is_folder = !is_standard(&self.source) && self.source.is_dir();
        self.path.as_deref().filter(|path| is_folder || path.ends_with('/'))
    }

    /// The source's mode, if it is a regular file.
    fn mode(&self) -> Option<u32> {
        let found = self.source.metadata().ok().filter(|_| !is_standard(&self.source));
        found.filter(|found| found.is_file()).map(|file| file.mode())
    }

    fn read_into(&self, ingest: Ingest<'_>) -> Result<Version> {
        let ingest = self.folder().into_iter().fold(ingest, Ingest::as_folder);
        Ok(match self.path.as_ref().filter(|_| self.folder().is_none()) {
            Some(path) => {
                ensure!(
                    self.flags.glob.is_empty() && self.flags.strip_components == 0,
                    "--glob and --strip-components cannot be used with --as, unless a folder is added"
                );
                ingest
                    .put_with_mode(path, StableInput::new(open_input(&self.source)?), self.mode())?
                    .0
            }
            None if is_standard(&self.source) => {
                ingest.add_tar(open_input(&self.source)?).context(
                    "cannot add standard input, which is taken for a tar unless --as is given",
                )?
            }
            None => ingest.add_path(&self.source)?,
        })
    }

    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(self.flags.tuning.for_store(8))?;
        if self.path.is_none() {
            check_unambiguous(&collection, &self.source)?;
        }
        let version =
            self.read_into(self.description.clone().apply_to(self.flags.begin(&collection)))?;
        if self.flags.dry_run {
            return print(format!("it would be version {}\n", version.number));
        }
        if std::io::stderr().is_terminal() {
            say(format_args!(
                "{}, {} changed, in version:",
                counted(version.documents, "document"),
                version.changes
            ));
        }
        report(version.number)
    }
}
