//! The output of a tar or a zip. Their writers and compressors add an ending when they are dropped,
//! which would make a failed export look whole. So after a failure, what they write goes nowhere.

use std::cell::Cell;
use std::io::{self, Write};

use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Status {
    has_failed: Cell<bool>,
    /// The output's own error, which a writer above it may have put in other words.
    cause: Cell<Option<io::Error>>,
}

impl Status {
    pub fn watch<W: Write>(&self, out: W) -> Stream<'_, W> {
        Stream { out, status: self }
    }

    /// Call this before the writers are dropped.
    pub fn check<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| {
            self.has_failed.set(true);
            self.cause.take().map_or(error, Error::Output)
        })
    }
}

pub(super) struct Stream<'a, W> {
    out: W,
    status: &'a Status,
}

impl<W: Write> Stream<'_, W> {
    fn unless_failed(&mut self, act: impl FnOnce(&mut W) -> io::Result<()>) -> io::Result<()> {
        if self.status.has_failed.get() {
            return Ok(());
        }
        act(&mut self.out).map_err(|error| {
            let kind = error.kind();
            self.status.has_failed.set(true);
            self.status.cause.set(Some(error));
            kind.into()
        })
    }
}

impl<W: Write> Write for Stream<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unless_failed(|out| out.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.unless_failed(Write::flush)
    }
}
