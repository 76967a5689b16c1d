//! An archive as bytes: its header and footer, its checksummed parts, and its directory.
//!
//! The bytes may be mapped, owned or fetched from remote storage. Each block of 4 KiB is checked
//! the first time that it is used, so a read pays only for the blocks it touches, and never returns
//! damaged text. `docs/format.md` is the specification.

pub(super) mod directory;
pub(super) mod envelope;
pub(super) mod part;
pub(super) mod source;
