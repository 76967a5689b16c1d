//! A limit on how much a small upload may unpack to.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use crate::{Error, Result};

/// The total bytes that may be unpacked. Clones share the count.
#[derive(Clone)]
pub(in crate::ingest) struct Allowance {
    limit: Option<u64>,
    used: Rc<Cell<u64>>,
}

impl Allowance {
    /// The bytes charged for each member's metadata, so that many empty members cannot exhaust
    /// memory. A larger charge refuses more legitimate uploads of small files.
    pub const MEMBER_COST: u64 = 4096;

    pub fn new(limit: Option<u64>) -> Self {
        Self { limit, used: Rc::default() }
    }

    pub fn is_limited(&self) -> bool {
        self.limit.is_some()
    }

    pub fn charge(&self, bytes: u64) -> Result<()> {
        self.used.update(|used| used.saturating_add(bytes));
        match self.limit {
            Some(limit) if self.used.get() > limit => Err(Error::InputTooLong { limit }),
            _ => Ok(()),
        }
    }

    pub fn metering<R: Read>(&self, input: R) -> impl Read + use<R> {
        let allowance = self.clone();
        CountingReader(input, move |count| allowance.charge(count).map_err(io::Error::from))
    }
}

/// A reader that passes the length of each read to a callback, and fails if the callback does.
pub(in crate::ingest) struct CountingReader<R, F>(pub R, pub F);

impl<R: Read, F: FnMut(u64) -> io::Result<()>> Read for CountingReader<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1(count as u64).map(|()| count)
    }
}
