//! What only the command and its server ask of a search.

use super::Matches;
use super::budget::{Budget, STEPS_PER_CHECK};
pub(crate) use super::query::encoding::Decoding;
pub(crate) use super::results::matches::read_decoded;
use crate::Result;

impl Budget {
    /// Charges the time budget for reading and printing one result.
    pub fn list_result(&self) -> Result<()> {
        self.work(STEPS_PER_CHECK / 16)
    }
}

impl Matches {
    pub(crate) fn decoding(&self) -> Option<Decoding> {
        self.decoded.as_ref().map(|(decoding, _)| *decoding)
    }
}
