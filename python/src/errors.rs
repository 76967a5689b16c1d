//! The library's errors as ordinary Python exceptions.

use std::io;

use gcis::Error;
use pyo3::exceptions::{
    PyConnectionError, PyFileExistsError, PyFileNotFoundError, PyIndexError, PyKeyError,
    PyMemoryError, PyOSError, PyPermissionError, PyRuntimeError, PyTimeoutError, PyValueError,
};
use pyo3::prelude::*;

pyo3::create_exception!(gcis, DamagedError, PyOSError, "Stored data fails its checks.");

pub fn raised(error: Error) -> PyErr {
    let first: &dyn std::error::Error = &error;
    let causes = std::iter::successors(Some(first), |cause| cause.source());
    let text = causes.map(ToString::to_string).collect::<Vec<_>>().join(": ");
    match error {
        Error::Open { source, .. }
        | Error::Storage { source, .. }
        | Error::Input(source)
        | Error::Output(source) => {
            // From its number, Python picks the subclass, such as FileNotFoundError.
            match source.raw_os_error() {
                Some(number) => PyOSError::new_err((number, text)),
                None => io::Error::new(source.kind(), text).into(),
            }
        }
        Error::NoSuchCollection { .. }
        | Error::NoSuchVersion { .. }
        | Error::NoSuchPath { .. }
        | Error::MissingFromHost { .. }
        | Error::ContentRemoved => PyFileNotFoundError::new_err(text),
        Error::NoSuchDocument { .. }
        | Error::PastTheEnd { .. }
        | Error::NoSuchCharacter { .. }
        | Error::NoSuchLine { .. } => PyIndexError::new_err(text),
        Error::Server { kind: io::ErrorKind::InvalidInput, .. } => PyValueError::new_err(text),
        Error::Server { kind, .. } => io::Error::new(kind, text).into(),
        Error::NoSuchSequence { .. } => PyKeyError::new_err(text),
        Error::ReadOnly { .. } => PyPermissionError::new_err(text),
        Error::LabelTaken { .. } => PyFileExistsError::new_err(text),
        Error::Damaged { .. } | Error::Truncated { .. } => DamagedError::new_err(text),
        Error::Unavailable { .. } => PyConnectionError::new_err(text),
        Error::SearchTimeout { .. } | Error::Contended { .. } => PyTimeoutError::new_err(text),
        Error::SearchMemory { .. } | Error::ExtractTooLarge { .. } => PyMemoryError::new_err(text),
        Error::Workers(source) => {
            source.downcast().unwrap_or_else(|_| PyRuntimeError::new_err(text))
        }
        Error::Unconfirmed { .. } | Error::NoConditionalPut { .. } => PyOSError::new_err(text),
        _ => PyValueError::new_err(text),
    }
}

/// Runs without the GIL.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> gcis::Result<T> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(raised)
}
