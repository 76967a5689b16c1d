//! `gcis add`

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::compress::Tuning;
use super::progress::Progress;
use super::streams::{is_standard, open_input, report, say};
use super::table::counted;
use super::target::CollectionArgument;
use crate::ingest::{Event, Ingest};
use crate::store::{Collection, Selector};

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

    /// A name for the version, to be used as @NAME
    #[arg(long, value_name = "NAME")]
    label: Option<String>,

    /// A description of the version
    #[arg(short, long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    message: String,

    /// Store the file as the document at this path, even if it is a tar
    #[arg(long = "as", value_name = "PATH", conflicts_with = "glob")]
    path: Option<String>,

    #[command(flatten)]
    flags: IngestFlags,
}

#[derive(clap::Args)]
pub(super) struct IngestFlags {
    /// Take only the paths that match, or with a leading ! leave them out
    #[arg(short, long, value_name = "G")]
    glob: Vec<String>,

    #[command(flatten)]
    pub tuning: Tuning,
}

impl IngestFlags {
    /// An ingest that shows its progress, and says what it leaves out.
    pub fn begin<'a>(&self, collection: &'a Collection) -> Ingest<'a> {
        let mut progress = Progress::new("reading", None);
        self.glob.iter().fold(Ingest::new(collection), Ingest::glob).on_event(move |event| {
            match event {
                Event::Read(count) => progress.advance_to(progress.position() + count),
                Event::Skipped { name, what } => {
                    progress.say(format_args!("gcis: skipped {name:?}: {what}"))
                }
                Event::CompactionFailed(error) => {
                    let causes: Vec<_> =
                        anyhow::Chain::new(error).map(ToString::to_string).collect();
                    progress.say(format_args!(
                        "gcis: committed, but not compacted: {}",
                        causes.join(": ")
                    ));
                }
            }
        })
    }
}

/// Whoever adds `docs/README` to a version that has such a document hardly means `README`.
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
    pub fn run(self) -> Result<()> {
        let collection = self.collection.open(self.flags.tuning.for_store(8))?;
        let ingest = self.flags.begin(&collection).message(self.message);
        let ingest = self.label.into_iter().fold(ingest, Ingest::label);
        let version = match &self.path {
            Some(path) => ingest.add_document(path, open_input(&self.source)?)?,
            None if is_standard(&self.source) => {
                ingest.add_tar(open_input(&self.source)?).context(
                    "cannot add standard input, which is taken for a tar unless --as is given",
                )?
            }
            None => {
                check_unambiguous(&collection, &self.source)?;
                ingest.add_path(&self.source)?
            }
        };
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
