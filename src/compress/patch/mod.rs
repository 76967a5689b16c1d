//! Text to patchworks: references to earlier text, and zstd frames of what is left.
//!
//! The [`matcher`] follows a *trail* through an earlier text. Where an edit breaks the trail,
//! [`resync`] picks it up again nearby, and anchors find a new one anywhere. Every match is
//! confirmed byte by byte against the [`history`], which can read back all that was compressed.
//! [`chains`] keeps references to references short, and [`packer`] compresses on other threads.

mod chains;
mod history;
mod lent;
mod matcher;
mod packer;
mod patcher;
mod resync;
mod scratch;

pub(super) use patcher::Patcher;
pub(crate) use scratch::MakeFile;
