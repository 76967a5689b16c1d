//! What an ingest tells its caller.

use crate::Error;

/// Progress or a warning from an ingest.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// This many more bytes of documents were read.
    Read(u64),
    /// The progress of compression in a commit, or in the merge after it.
    #[non_exhaustive]
    Compressed {
        /// The bytes so far.
        done: u64,
        /// The total bytes to compress.
        total: u64,
    },
    /// Something was left out.
    #[non_exhaustive]
    Skipped {
        /// Its name in the source.
        name: &'a str,
        /// What it is, such as "a special file".
        what: &'static str,
    },
    /// A commit succeeded, and the compaction after it failed. Nothing is lost.
    CompactionFailed(&'a Error),
    /// The result may not be what was meant. This is one sentence, which names any setting that
    /// would help by its flag on the command line.
    Note(&'a str),
    /// In a dry run, a version that would be added. They come in order.
    #[non_exhaustive]
    Planned {
        /// Its label.
        label: Option<&'a str>,
        /// Its time, in seconds since 1970 began.
        time: u64,
        /// How many files and links were read for it.
        files: u64,
        /// The first few of their paths.
        first_paths: &'a [&'a str],
    },
}

/// The outcome of an import.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// The versions added, or in a dry run those that would be.
    pub added: u64,
    /// The versions passed over because their label is in the collection, or was removed from it.
    pub present: u64,
}

pub(super) type Listener<'a> = Box<dyn FnMut(Event<'_>) + 'a>;
