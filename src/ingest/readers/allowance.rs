//! A limit on how much a small upload may unpack to.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use crate::{Error, Result};

/// How much may be unpacked in all. Clones share the count.
#[derive(Clone)]
pub(in crate::ingest) struct Allowance {
    limit: Option<u64>,
    used: Rc<Cell<u64>>,
}

impl Allowance {
    /// What a member of a tar or a zip counts for, in bytes beside its own: each takes memory.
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
        Watched(input, move |count| allowance.charge(count).map_err(io::Error::from))
    }
}

/// Tells a function the length of each read, and fails if that does.
pub(in crate::ingest) struct Watched<R, F>(pub R, pub F);

impl<R: Read, F: FnMut(u64) -> io::Result<()>> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1(count as u64).map(|()| count)
    }
}
