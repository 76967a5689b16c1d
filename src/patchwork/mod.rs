//! The second kind of segment, beside the grammar: new text in zstd frames, and references.
//!
//! A *patchwork* is a list of *steps*. Each takes some bytes of the segment's *new text*, and then
//! repeats a stretch of earlier text. That stretch may itself be made of references, so each
//! reference carries its *depth*: how many must be followed, at most, to reach stored bytes.
//! *Marks* count the newlines at intervals. `docs/format.md` specifies all of it.

mod frames;
mod layout;
mod marks;
mod steps;
mod tables;

pub(crate) use frames::{FrameCache, PackedFrames, pack, unpack};
pub(crate) use layout::{FRAME_SIZE, Layout, MAX_DICTIONARY, MAX_MARK_GAP, Patchwork};
pub(crate) use marks::Marks;
pub(crate) use steps::{MAX_DEPTH, Origin, Pieces, Reference, Source, Step, StepList};
pub(crate) use tables::Tables;
