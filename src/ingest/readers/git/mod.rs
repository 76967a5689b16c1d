//! Git histories. Only the object database is read: no checkout, filter or hook is involved.
//!
//! [`steps`] picks the commits, and [`changes`] yields what each has changed.

pub(in crate::ingest) mod changes;
mod commit;
pub(in crate::ingest) mod repository;
pub(in crate::ingest) mod steps;
