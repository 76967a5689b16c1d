//! Divides the contents of a commit or a merge among new archives, by path.
//!
//! A grammar wins only if it sees the versions of a file together, and they arrive far apart. So
//! contents are first gathered into [`families`]. [`sketches`] measure how much each family
//! repeats, and the [`plan`] puts those that repeat much into *partitions*: one grammar each, which
//! refers to nothing outside itself. The *remainder* goes into one archive that may refer to
//! earlier ones.
//!
//! Planning needs only samples of the text, and [`build`] takes each partition alone, so
//! partitions can be built in any order, anywhere. Committing them is left to the caller.

mod build;
mod families;
mod items;
mod plan;
mod sketches;

pub(in crate::store) use items::{Item, Items};

pub(in crate::store) use build::{Remainder, build_partitions};
pub(in crate::store) use families::{extension, family_of, file_name, key_of, without_numbers};
pub(in crate::store) use plan::Plan;
pub(in crate::store) use sketches::shared_bytes;
