//! Reading one version: its paths, their modes, and their documents.
//!
//! A version is stored as changes, so what it holds at a path is that path's last change up to the
//! version, looking through the layers from the newest. Most files here add methods to
//! [`Snapshot`](super::Snapshot). [`tree`] shows a whole store as folders, and [`poll`] notices new
//! commits.

pub(super) mod archives;
pub(super) mod attributes;
pub(super) mod bulk;
pub(super) mod candidates;
pub(super) mod folders;
pub(super) mod last_seen;
pub(super) mod links;
pub(super) mod listing;
mod missing;
pub(super) mod poll;
pub(super) mod soundness;
pub(super) mod survey;
pub(super) mod tree;
