//! The user's settings, and the limits that follow from them.

use std::num::NonZeroUsize;

use super::factorize::Factorizer;
use crate::Error;

/// How to compress.
///
/// ```
/// let options = gcis::Options::new().threads(2).memory(256 << 20);
/// let archive = gcis::compress(&b"text"[..], Vec::new(), &options)?;
/// # Ok::<(), gcis::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Options {
    threads: usize,
    memory: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { threads: 0, memory: 1 << 30 }
    }
}

impl Options {
    /// The smallest memory limit: 16 MB.
    pub const MIN_MEMORY: u64 = 16_000_000;

    /// A thread for each core, and 1 GiB of memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of threads; 0 is one for each core. The archive does not depend on it.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Sets the most memory to use, in bytes. When a grammar outgrows it, a new one is begun, and
    /// repeats across the two are stored twice.
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = bytes;
        self
    }
}

/// Everything that shapes the archive follows from the memory limit alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub window: usize,
    /// The windows parsed at once, each on its own thread.
    pub threads: usize,
    /// The top phrases remembered before the upper levels are built over them.
    pub history: usize,
    /// A grammar is finished once [`Limits::footprint`] passes this.
    pub grammar: u64,
}

impl Limits {
    pub fn new(options: &Options) -> Result<Self, Error> {
        if options.memory < Options::MIN_MEMORY {
            return Err(Error::MemoryLimit { limit: options.memory, least: Options::MIN_MEMORY });
        }
        // Offsets within one grammar have 32 bits.
        let memory = options.memory.min(4 << 30);
        let window = (memory / 512).min(1 << 20);
        let threads = match options.threads {
            0 => std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            threads => threads,
        };
        // A thread needs two windows and their cuts. Threads get an eighth of the memory, the
        // window that passes the limit may add an eighth, and the program itself needs some.
        let most_threads = (memory / 8 / (8 * window)).min(16);
        Ok(Self {
            window: window as usize,
            threads: threads.min(most_threads as usize),
            history: (memory / 1024).min(1 << 20) as usize,
            grammar: memory / 4 * 3 - (6 << 20),
        })
    }

    /// The peak memory of finishing a grammar, whose costliest step is Re-Pair.
    pub(super) fn footprint(factorizer: &Factorizer) -> u64 {
        let (phrases, draft) = (factorizer.phrases(), factorizer.draft());
        let items = draft.symbol_count() + draft.rule_count() + phrases.history_len();
        (phrases.arena().len() + 48 * phrases.count() + 32 * items) as u64
    }
}
