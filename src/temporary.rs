//! Copies input to a temporary file. Errors tell a failed read from a failed write.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use crate::{Error, Result};

pub(crate) fn failed(folder: &Path) -> impl Fn(io::Error) -> Error {
    move |source| Error::Storage {
        action: "write a temporary file in",
        path: folder.to_owned(),
        source,
    }
}

/// A new temporary file in the system's temporary folder.
pub(crate) fn file() -> Result<File> {
    tempfile::tempfile().map_err(failed(&std::env::temp_dir()))
}

/// Copies `input` to `file`, and returns the number of bytes. Errors name `folder`.
pub(crate) fn copy(mut input: impl Read, mut file: impl Write, folder: &Path) -> Result<u64> {
    let (mut chunk, mut length) = (Vec::new(), 0);
    while input.by_ref().take(128 << 10).read_to_end(&mut chunk).map_err(Error::Input)? > 0 {
        file.write_all(&chunk).map_err(failed(folder))?;
        length += chunk.len() as u64;
        chunk.clear();
    }
    Ok(length)
}
