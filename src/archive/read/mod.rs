//! Reading an archive's documents, by bytes, lines or characters.
//!
//! A [`document`] is a range of the archive's text. A read first turns its positions into those of
//! the stored text, which lacks the line ends of wrapped sequences ([`original`]). It then fills
//! the buffer from the segments, following any references ([`gather`]).

pub(super) mod character_caches;
mod characters;
pub(super) mod document;
mod gather;
pub(super) mod kept_texts;
pub(super) mod lenders;
mod lines;
mod original;
pub(super) mod popular;
pub(super) mod reader;
pub(super) mod relocator;
pub(super) mod scattered;
pub(super) mod segment_text;
pub(super) mod selection;
pub(super) mod series;
pub(super) mod streaming;
