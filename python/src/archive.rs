//! Writing and opening archives.

use std::fs::File;
use std::io::{BufWriter, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use gcis::{Archive, Error, Options};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::document::Document;
use crate::errors::detached;

/// Bytes stand for themselves, and anything else names a file.
#[derive(FromPyObject)]
pub enum Source {
    Bytes(PyBackedBytes),
    Path(PathBuf),
}

fn at(path: &Path, error: std::io::Error) -> std::io::Error {
    std::io::Error::new(error.kind(), format!("{path:?}: {error}"))
}

impl Source {
    pub fn reader(&self) -> gcis::Result<Box<dyn Read + '_>> {
        Ok(match self {
            Self::Bytes(bytes) => Box::new(&bytes[..]),
            Self::Path(path) => {
                Box::new(File::open(path).map_err(|error| Error::Input(at(path, error)))?)
            }
        })
    }
}

pub fn options(threads: Option<usize>, memory: Option<u64>) -> Options {
    memory
        .into_iter()
        .fold(threads.into_iter().fold(Options::new(), Options::threads), Options::memory)
}

#[pyfunction]
pub fn compress_to_bytes(
    py: Python<'_>,
    source: Source,
    threads: Option<usize>,
    memory: Option<u64>,
) -> PyResult<Bound<'_, PyBytes>> {
    let archive =
        detached(py, || gcis::compress(source.reader()?, Vec::new(), &options(threads, memory)))?;
    Ok(PyBytes::new(py, &archive))
}

/// The file appears only when it is complete and synced.
#[pyfunction]
pub fn compress_to_file(
    py: Python<'_>,
    source: Source,
    output: PathBuf,
    replace: bool,
    threads: Option<usize>,
    memory: Option<u64>,
) -> PyResult<()> {
    detached(py, || {
        let failed = |error| Error::Output(at(&output, error));
        if !replace && output.symlink_metadata().is_ok() {
            return Err(failed(std::io::ErrorKind::AlreadyExists.into()));
        }
        let folder = output.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
        let mode = match &source {
            Source::Path(path) => {
                path.metadata().map_or(0o666, |found| found.permissions().mode() & 0o666)
            }
            Source::Bytes(_) => 0o666,
        };
        let partial = tempfile::Builder::new()
            .permissions(PermissionsExt::from_mode(mode))
            .tempfile_in(folder);
        let partial = partial.map_err(failed)?;
        let options = options(threads, memory).scratch_folder(folder);
        let written =
            gcis::compress(source.reader()?, BufWriter::new(partial.as_file()), &options)?;
        written
            .into_inner()
            .map_err(|error| error.into_error())
            .and_then(File::sync_all)
            .map_err(failed)?;
        let kept =
            if replace { partial.persist(&output) } else { partial.persist_noclobber(&output) };
        kept.map(drop).map_err(|refused| failed(refused.error))
    })
}

/// The text of an archive, given as a path or as bytes; or one of its documents, counted from 0.
#[pyfunction]
#[pyo3(signature = (archive, document = None))]
pub fn open(py: Python<'_>, archive: Source, document: Option<u64>) -> PyResult<Document> {
    detached(py, || {
        let archive = match &archive {
            Source::Bytes(bytes) => Archive::from_bytes(bytes.to_vec())?,
            Source::Path(path) => Archive::open(path)?,
        };
        document.map_or(Ok(archive.text()), |index| archive.document(index)).map(Document::from)
    })
}

/// Sets the most bytes that all read caches of the process may take. It is 512 MiB.
#[pyfunction]
pub fn set_cache_budget(size: u64) {
    gcis::set_cache_budget(size);
}
