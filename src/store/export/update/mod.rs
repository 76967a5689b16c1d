//! Brings an earlier export to another version, and leaves the user's own files alone.
//!
//! A file is replaced or removed only if its SHA-256 shows it to be the export's. An export holds
//! nothing but its version, so what it was is known from elsewhere:
//!
//! - the *record* that its last update left in the user's cache;
//! - failing that, its [`origin`]: the version that agrees best with the paths that ever changed;
//! - and the *journal* that an interrupted update left in the folder.

mod apply;
mod change;
mod disk;
mod origin;
mod plan;
mod record;
mod state;
mod work_folder;

pub use apply::Updated;
