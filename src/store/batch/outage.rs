//! Keeps a batch from waiting out the same timeouts for each of its parts.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::{Error, Result, nonblocking};

/// Why a part failed.
pub(crate) trait PartFailure: From<Error> + Send + Sync {
    fn is_outage(&self) -> bool;
}

impl PartFailure for Error {
    fn is_outage(&self) -> bool {
        matches!(self, Self::Unavailable { .. })
    }
}

/// Whether a part has found the storage unavailable. The others then get only what needs no
/// waiting.
#[derive(Default)]
pub(super) struct Outage(AtomicBool);

impl Outage {
    pub fn guard<T, E: PartFailure>(&self, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        if !self.0.load(Relaxed) {
            return work().inspect_err(|failure| _ = self.0.fetch_or(failure.is_outage(), Relaxed));
        }
        nonblocking::attempt(work).unwrap_or_else(|| {
            let source = std::io::Error::other("it did not answer for an earlier part");
            Err(Error::Unavailable { path: "this part".into(), source }.into())
        })
    }
}
