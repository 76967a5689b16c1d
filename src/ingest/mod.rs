//! Files, folders, tars, zips and git histories as versions of a collection.
//!
//! Regular files are stored with their permission bits, and symbolic links as links. A hard link is
//! a file like any other. Submodules, devices, pipes and empty folders are left out, each with an
//! [`Event::Skipped`]. A name that is not UTF-8, or that has a `..` in it, is an error unless it is
//! excluded. An [`Event::Note`] suggests a setting that would suit the input better.
//!
//! Inside, a *reader* for each kind of source yields its files, an *import* decides which entries
//! become versions, and a *batch* stores their content and commits them.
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

mod add;
mod batch;
mod distributed;
mod encodings;
mod event;
mod import;
mod job;
mod name_dates;
mod name_times;
mod names;
mod order;
mod pending;
mod readers;
mod settings;
mod warnings;

pub(crate) use distributed::serve_request;
pub use event::{Event, Imported};
pub use job::Ingest;
pub use settings::{Order, TimeFrom};
