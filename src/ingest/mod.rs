//! Files, folders, tars and git histories as versions of a collection.
//!
//! Only regular files are stored, and only their bytes. A hard link is a file like any other.
//! Symbolic links, submodules, devices, pipes and empty folders are left out, each with an
//! [`Event::Skipped`]. A name that is not UTF-8, or that has a `..` in it, is an error.
//!
//! ```
//! use gcis::ingest::Ingest;
//! use gcis::store::Store;
//!
//! # let scratch = tempfile::tempdir()?;
//! # let (store, releases) = (scratch.path().join("store"), scratch.path().join("releases"));
//! # for release in ["v2", "v10"] {
//! #     std::fs::create_dir_all(releases.join(release))?;
//! #     std::fs::write(releases.join(release).join("notes.txt"), release)?;
//! # }
//! let collection = Store::local(store).collection("releases")?;
//! assert_eq!(Ingest::new(&collection).import(&releases)?.added, 2);
//! assert_eq!(Ingest::new(&collection).import(&releases)?.added, 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod folder;
#[cfg(feature = "git")]
mod git;
mod job;
mod members;
mod pax;
mod sparse;
mod tar;
mod unpack;

pub use job::{Event, Imported, Ingest};
