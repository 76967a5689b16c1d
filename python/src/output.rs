//! A file that appears only when it is complete and synced.

use std::fs::File;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use gcis::Error;

pub fn at(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{path:?}: {error}"))
}

/// `write` is also given the file's folder.
pub fn write_file(
    output: &Path,
    mode: u32,
    replace: bool,
    write: impl FnOnce(&File, &Path) -> gcis::Result<()>,
) -> gcis::Result<()> {
    let failed = |error| Error::Output(at(output, error));
    if !replace && output.symlink_metadata().is_ok() {
        return Err(failed(io::ErrorKind::AlreadyExists.into()));
    }
    let folder = output.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    let partial =
        tempfile::Builder::new().permissions(PermissionsExt::from_mode(mode)).tempfile_in(folder);
    let partial = partial.map_err(failed)?;
    write(partial.as_file(), folder)?;
    partial.as_file().sync_all().map_err(failed)?;
    let kept = if replace { partial.persist(output) } else { partial.persist_noclobber(output) };
    kept.map(drop).map_err(|refused| failed(refused.error))
}
