//! Files and the standard streams, under one naming rule: `-` is standard input or output.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context, Result};

use crate::Archive;

pub(super) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Standard output without its line buffering, which would scan every byte.
pub(super) fn stdout() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

pub(super) fn open_input(path: &Path) -> Result<File> {
    let file = match is_standard(path) {
        true => io::stdin().as_fd().try_clone_to_owned().map(File::from),
        false => File::open(path),
    };
    let readable = |file: File| match file.metadata()?.is_dir() {
        true => Err(io::ErrorKind::IsADirectory.into()),
        false => Ok(file),
    };
    file.and_then(readable).with_context(|| format!("cannot open {path:?}"))
}

/// A reader that fails if its regular file changes size or modification time while it is read.
pub(super) struct StableInput {
    file: File,
    state: Option<(u64, Option<SystemTime>)>,
    /// Bytes left of the original length. Without this bound, a growing file might never end.
    left: u64,
}

impl StableInput {
    pub fn new(file: File) -> Self {
        let state = Self::state_of(&file);
        // Files in /proc claim to be empty.
        let left = state.map(|(length, _)| length).filter(|&length| length > 0).unwrap_or(u64::MAX);
        Self { file, state, left }
    }

    fn state_of(file: &File) -> Option<(u64, Option<SystemTime>)> {
        let found = file.metadata().ok().filter(|found| found.is_file());
        found.map(|found| (found.len(), found.modified().ok()))
    }
}

impl Read for StableInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        let is_due = count == 0 || count as u64 > self.left;
        self.left = self.left.saturating_sub(count as u64);
        if is_due && Self::state_of(&self.file) != self.state {
            return Err(io::Error::other(
                "the file changed while it was read; try again when it is at rest, or pipe it in",
            ));
        }
        Ok(count)
    }
}

pub(super) fn open_archive(path: &Path) -> Result<Archive> {
    Ok(Archive::from_file(open_input(path)?, path)?)
}

/// Prints data to standard output. Unlike `print!`, it does not panic on a closed pipe.
pub(super) fn print(text: impl AsRef<[u8]>) -> Result<()> {
    Ok(stdout().and_then(|mut out| out.write_all(text.as_ref())).map_err(crate::Error::Output)?)
}

/// Prints the outcome of a commit. If printing fails, the error says that the commit succeeded.
pub(super) fn report(outcome: impl std::fmt::Display) -> Result<()> {
    print(format!("{outcome}\n")).context("the change is committed, but not reported")
}

/// Prints a message. If standard error is gone there is nobody left to tell.
pub(super) fn say(message: impl std::fmt::Display) {
    writeln!(io::stderr(), "{message}").ok();
}
