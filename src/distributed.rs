//! Importing and compacting on many machines.
//!
//! The caller is the *coordinator*. It plans the work as tasks, which are short byte strings, and
//! hands them to an [`Executor`], which has a *worker* call [`run_task`] on each. Workers read the
//! text and put archives into the store, and the coordinator commits them all at once.
//!
//! Every worker must have the same release, and reach the store and the source by the same paths. A
//! task may run twice or be cut off, and other writers may go on meanwhile. Run only the tasks of a
//! coordinator that you trust: they name the files to read.
//!
//! ```
//! use gcis::distributed::{Executor, Finished, Workers, run_task};
//! use gcis::ingest::Ingest;
//! use gcis::store::{Collection, Store};
//!
//! /// A real one would send the tasks elsewhere.
//! struct InTurn(Collection);
//!
//! impl Executor for InTurn {
//!     fn run(&self, tasks: Vec<Vec<u8>>) -> Finished<'_> {
//!         let answer = |(place, task): (usize, Vec<u8>)| Ok((place, run_task(&self.0, &task)?));
//!         Box::new(tasks.into_iter().enumerate().map(answer))
//!     }
//! }
//!
//! # let scratch = tempfile::tempdir()?;
//! # let (store, releases) = (scratch.path().join("store"), scratch.path().join("releases"));
//! # for release in ["v1", "v2"] {
//! #     std::fs::create_dir_all(releases.join(release))?;
//! #     std::fs::write(releases.join(release).join("notes.txt"), release)?;
//! # }
//! let collection = Store::local(store).collection("releases")?;
//! let executor = InTurn(collection.clone());
//! let workers = Workers::new(&executor).parts(4);
//! assert_eq!(Ingest::new(&collection).on(workers).import(&releases)?.added, 2);
//! collection.compaction().run_on(workers)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use crate::Result;
use crate::store::Collection;
pub use crate::store::distributed::{Executor, Finished, Workers};

/// Runs one task, and returns its answer. `collection` is the coordinator's collection, opened with
/// the worker's own credentials. The task sets the thread count and memory limit.
pub fn run_task(collection: &Collection, task: &[u8]) -> Result<Vec<u8>> {
    crate::store::distributed::perform(collection, task, crate::ingest::serve_request)
}
