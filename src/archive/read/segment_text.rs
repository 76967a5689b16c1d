//! A segment as a search sees it: a grammar whose every rule is visited, or text to be read.

use std::ops::Range;
use std::sync::Arc;

use crate::archive::Archive;
use crate::archive::segment::{GrammarSegment, Opened};
use crate::grammar::Grammar;
use crate::succinct::Fault;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct SegmentText {
    pub(super) archive: Archive,
    opened: Arc<GrammarSegment>,
    /// Where it starts in the archive's text.
    pub(super) start: u64,
}

/// What holds the text from some position on.
pub(crate) enum SegmentPart {
    /// A grammar, and the position's offset in it.
    Grammar(SegmentText, u64),
    /// A patchwork, and the number of bytes left in it.
    Text(u64),
}

impl SegmentPart {
    pub(in crate::archive) fn at(archive: &Archive, position: u64) -> Result<Self> {
        let segment = &archive.0.segments_from(position)[0];
        let start = segment.before.bytes;
        Ok(match archive.0.open(segment)? {
            Opened::Patchwork(_) => Self::Text(segment.end().bytes - position),
            Opened::Grammar(opened) => {
                let text =
                    SegmentText { archive: archive.clone(), opened: Arc::clone(opened), start };
                Self::Grammar(text, position - start)
            }
        })
    }
}

impl SegmentText {
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.opened, &other.opened)
    }

    pub fn grammar(&self) -> Grammar<'_> {
        self.opened.grammar()
    }

    /// Where the parts of documents lie in its text.
    pub fn places(&self) -> Result<Vec<Range<u64>>> {
        self.archive.0.places_in(&self.archive.0.segments_from(self.start)[0])
    }

    pub fn damaged(&self, fault: Fault) -> Error {
        self.archive.0.damaged(fault)
    }
}
