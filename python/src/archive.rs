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
use crate::output::{at, write_file};

/// Bytes stand for themselves, and anything else names a file.
#[derive(FromPyObject)]
pub enum Source {
    Bytes(PyBackedBytes),
    Path(PathBuf),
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
    let mode = match &source {
        Source::Path(path) => path.metadata().map_or(0o666, |it| it.permissions().mode() & 0o666),
        Source::Bytes(_) => 0o666,
    };
    let compress = |file: &File, folder: &Path| {
        let options = options(threads, memory).scratch_folder(folder);
        gcis::compress(source.reader()?, BufWriter::new(file), &options).map(drop)
    };
    detached(py, || write_file(&output, mode, replace, compress))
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
