//! The error of code that reads stored bytes, and does not know their file.

use std::path::Path;

use crate::Error;

/// Why stored bytes could not be read. One pointer wide, so results stay in registers.
#[derive(Debug)]
pub(crate) struct Fault(Box<Reason>);

#[derive(Debug)]
enum Reason {
    Damage(String),
    /// The bytes could not be fetched. The file itself may be sound.
    NotFetched(Error),
}

impl Fault {
    #[cold]
    #[inline(never)]
    pub fn new(reason: impl Into<String>) -> Self {
        Self(Box::new(Reason::Damage(reason.into())))
    }

    pub fn not_fetched(error: Error) -> Self {
        Self(Box::new(Reason::NotFetched(error)))
    }

    /// Whether it is temporary, so that a retry may succeed without reopening the file.
    pub fn is_outage(&self) -> bool {
        matches!(*self.0, Reason::NotFetched(Error::Unavailable { .. }))
    }

    pub fn in_file(self, path: &Path) -> Error {
        match *self.0 {
            Reason::Damage(reason) => Error::Damaged { path: path.to_owned(), reason },
            Reason::NotFetched(error) => error,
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
