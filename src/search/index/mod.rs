//! A search index: which documents of an archive can hold a match, so that the others are not read.
//!
//! Neighbouring documents, mostly the versions of a few files, are gathered into *buckets*. For
//! each [gram](grams) of four bytes the index lists the buckets that have it. A pattern's
//! [`Requirement`] says which grams every match must hold. The index only rules documents out;
//! whatever is left is searched as it would be without one. `docs/store-format.md` specifies the
//! file.

mod build;
mod grams;
mod postings;
mod read;
mod requirement;

pub(crate) use build::build;
pub(crate) use read::SearchIndex;
pub(crate) use requirement::Requirement;
