//! What only the command and its server ask of a search.

mod hints;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::budget::{Budget, STEPS};
pub(crate) use super::query::encoding::Decoding;
pub(crate) use super::results::matches::read_decoded;
use super::{Matches, Query};
use crate::Result;

impl Query {
    /// From the flags `--crlf` and `-E`.
    pub(crate) fn for_text(self, crlf: bool, encoding: Option<&str>) -> Result<Self> {
        encoding.into_iter().try_fold(if crlf { self.crlf()? } else { self }, Self::encoding)
    }

    /// Fails a search soon after `flag` is set.
    pub(crate) fn cancelled_by(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancelled: Some(flag), ..self }
    }
}

impl Budget {
    /// Counts the reading and printing of one result.
    pub fn list_result(&self) -> Result<()> {
        self.work(STEPS / 16)
    }
}

impl Matches {
    pub(crate) fn decoding(&self) -> Option<Decoding> {
        self.decoded.as_ref().map(|(decoding, _)| *decoding)
    }
}
