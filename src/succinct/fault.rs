//! The error of code that reads stored bytes, and does not know their file.

use std::path::Path;

use crate::Error;

/// Why stored bytes cannot be believed. One pointer wide, so results stay in registers.
#[derive(Debug)]
pub(crate) struct Fault(Box<Reason>);

#[derive(Debug)]
enum Reason {
    Damage(String),
    /// They could not be fetched, which says nothing against them.
    Absence(Error),
}

impl Fault {
    #[cold]
    #[inline(never)]
    pub fn new(reason: impl Into<String>) -> Self {
        Self(Box::new(Reason::Damage(reason.into())))
    }

    pub fn not_fetched(error: Error) -> Self {
        Self(Box::new(Reason::Absence(error)))
    }

    /// Whether it may pass without the file being opened afresh.
    pub fn is_outage(&self) -> bool {
        matches!(*self.0, Reason::Absence(Error::Unavailable { .. }))
    }

    pub fn in_file(self, path: &Path) -> Error {
        match *self.0 {
            Reason::Damage(reason) => Error::Damaged { path: path.to_owned(), reason },
            Reason::Absence(error) => error,
        }
    }
}

impl<T: Into<String>> From<T> for Fault {
    fn from(reason: T) -> Self {
        Self::new(reason)
    }
}

#[inline(always)]
pub(crate) fn ensure(holds: bool, otherwise: &'static str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::new(otherwise)) }
}

impl Error {
    #[cold]
    pub(crate) fn damaged(path: &Path, reason: impl Into<Fault>) -> Self {
        reason.into().in_file(path)
    }
}
