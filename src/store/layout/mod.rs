//! The files of a collection, and how they are read and written.
//!
//! The newest *manifest* lists the collection's *layers*. A layer covers some consecutive versions,
//! with one *index* that says what they changed, and the archives that hold the content they
//! brought. [`place`] finds the newest manifest, and [`merge`] joins layers in memory. Nothing here
//! knows of snapshots or commits. `docs/store-format.md` is the specification.

pub(super) mod index;
pub(super) mod layer;
pub(super) mod lineage;
pub(super) mod manifest;
pub(super) mod merge;
pub(super) mod place;
