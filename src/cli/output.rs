//! Where a command writes: standard output, a device, or a file that appears only when complete.

use std::fs::{File, Metadata};
use std::io::IsTerminal;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::streams::{is_standard, stdout};
use super::unfinished::Unfinished;

/// The flags that choose an output.
#[derive(clap::Args)]
pub(super) struct Destination {
    /// Where to write
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Write to standard output
    #[arg(short = 'c', long, conflicts_with = "output")]
    stdout: bool,

    /// Replace an existing file
    #[arg(short, long)]
    pub force: bool,
}

impl Destination {
    /// The `-o` path; else `-`, with `-c` or when reading standard input; else `derive()`.
    pub fn path(&self, input: &Path, derive: impl FnOnce() -> Result<PathBuf>) -> Result<PathBuf> {
        match &self.output {
            Some(path) => Ok(path.clone()),
            None if self.stdout || is_standard(input) => Ok("-".into()),
            None => derive(),
        }
    }
}

pub(super) enum Output {
    Stream(File),
    File { unfinished: Unfinished, replace: bool },
}

impl Output {
    /// A new file is no more readable than `input`, and is never `input` itself.
    pub fn create(path: &Path, input: Option<&Metadata>, replace: bool) -> Result<Self> {
        let cannot = || format!("cannot create {path:?}");
        let input = input.filter(|input| input.is_file());
        let refuse_input = |found: &Metadata| match input {
            Some(input) if (input.dev(), input.ino()) == (found.dev(), found.ino()) => {
                bail!("the output {path:?} is the input itself")
            }
            _ => Ok(()),
        };
        if is_standard(path) {
            let out = stdout().with_context(cannot)?;
            refuse_input(&out.metadata().with_context(cannot)?)?;
            return Ok(Self::Stream(out));
        }
        let mut target = path.to_owned();
        if let Ok(found) = path.metadata() {
            refuse_input(&found)?;
            if !found.is_file() {
                return File::options()
                    .write(true)
                    .open(path)
                    .map(Self::Stream)
                    .with_context(cannot);
            }
            // Replace a symbolic link's target, and not the link.
            target = path.canonicalize().with_context(cannot)?;
        }
        if !replace && path.symlink_metadata().is_ok() {
            bail!("{path:?} already exists; use -f to replace it");
        }
        let mode = input.map_or(0o666, |input| input.mode() & 0o777);
        Ok(Self::File {
            unfinished: Unfinished::beside(target, mode).with_context(cannot)?,
            replace,
        })
    }

    pub fn file(&self) -> &File {
        match self {
            Self::Stream(file) => file,
            Self::File { unfinished, .. } => &unfinished.file,
        }
    }

    /// Whether both outputs have the same canonical path.
    pub fn is_same_file(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::File { unfinished: a, .. }, Self::File { unfinished: b, .. }) => {
                a.target() == b.target()
            }
            _ => false,
        }
    }

    pub fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }

    /// Completes the output, and syncs it to disk.
    pub fn commit_durably(self) -> Result<()> {
        self.publish(true)
    }

    /// Completes the output without syncing, for data that can be produced again.
    pub fn commit(self) -> Result<()> {
        if let Self::File { unfinished, replace: true } = &self {
            // Renaming over a file makes ext4 write the new one out first.
            std::fs::remove_file(unfinished.target()).ok();
        }
        self.publish(false)
    }

    fn publish(self, durable: bool) -> Result<()> {
        let Self::File { unfinished, replace } = self else { return Ok(()) };
        let target = unfinished.target().to_owned();
        unfinished.publish(replace, durable).with_context(|| format!("cannot create {target:?}"))
    }
}
