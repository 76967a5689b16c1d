//! Finds characters of UTF-8 text by their numbers, without reading all the text before them.
//!
//! There are two levels. An archive stores [`marks`], which say how many characters come before each
//! *interval* of a document. The first read in an interval that is not ASCII divides it into
//! [`steps`], which are cached. Only the bytes of one step are then searched.

mod counter;
mod counts;
mod marks;
mod steps;

pub(crate) use counter::{Counted, Counter};
pub(crate) use counts::{Counts, INTERVAL, Unit};
pub(crate) use marks::{CharacterMarks, DocumentMarks, MISCOUNTED, MarksWriter};
pub(crate) use steps::Steps;
