//! What only the command and its server ask of a search.

use super::Matches;
use super::budget::{Budget, STEPS};
pub(crate) use super::query::encoding::Decoding;
pub(crate) use super::results::matches::read_decoded;
use crate::Result;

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
