//! One segment's grammar and text, for work that visits every rule.

use std::sync::Arc;

use super::segment::OpenSegment;
use super::{Archive, Document};
use crate::grammar::Grammar;
use crate::succinct::Fault;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct SegmentText {
    archive: Archive,
    opened: Arc<OpenSegment>,
    /// Where it starts in the archive's text.
    start: u64,
}

impl SegmentText {
    /// The segment that holds a position of the archive's text, and the offset in it.
    pub(super) fn at(archive: &Archive, position: u64) -> Result<(Self, u64)> {
        let segment = &archive.0.segments_from(position)[0];
        let (opened, start) = (Arc::clone(archive.0.open(segment)?), segment.before.bytes);
        Ok((Self { archive: archive.clone(), opened, start }, position - start))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.opened, &other.opened)
    }

    pub fn grammar(&self) -> Grammar<'_> {
        self.opened.grammar()
    }

    pub fn literals(&self) -> Result<&[u8]> {
        let grammar = self.grammar();
        grammar.literals(0, grammar.layout.sizes.literals).map_err(|fault| self.damaged(fault))
    }

    /// Its text, for reading ranges of.
    pub fn text(&self) -> Document {
        Document::new(
            self.archive.clone(),
            self.start..self.start + self.grammar().layout.extent.bytes,
            0..0,
        )
    }

    pub fn damaged(&self, fault: Fault) -> Error {
        self.archive.0.damaged(fault)
    }
}
