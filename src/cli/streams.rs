//! Files and the standard streams, under one naming rule: `-` is standard input or output.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::path::Path;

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

pub(super) fn open_archive(path: &Path) -> Result<Archive> {
    Ok(Archive::from_file(open_input(path)?, path)?)
}

/// Prints data to standard output. Unlike `print!`, it does not panic on a closed pipe.
pub(super) fn print(text: impl AsRef<[u8]>) -> Result<()> {
    Ok(stdout().and_then(|mut out| out.write_all(text.as_ref())).map_err(crate::Error::Output)?)
}

/// Prints the outcome of a commit, whose failure must not pass for the commit's.
pub(super) fn report(outcome: impl std::fmt::Display) -> Result<()> {
    print(format!("{outcome}\n")).context("the change is committed, but not reported")
}

/// Prints a message. If standard error is gone there is nobody left to tell.
pub(super) fn say(message: impl std::fmt::Display) {
    writeln!(io::stderr(), "{message}").ok();
}
