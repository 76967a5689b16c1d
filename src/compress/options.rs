//! The user's settings, and the limits that follow from them.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::gcis::factorize::Factorizer;
use super::paper;
use crate::Error;
use crate::format::Format;

const DEFAULT_MEMORY: u64 = 1 << 30;

/// The bytes that the process uses before it holds any text.
const BASE_MEMORY: u64 = 9 << 20;

/// The most bytes of memory for building one grammar of a store. More shares more text, but a cold
/// remote read downloads a whole grammar, and small ones are built in parallel.
const STORE_GRAMMAR_MEMORY: u64 = 384 << 20;

/// About what a grammar's footprint comes to for each byte of its distinct text.
const FOOTPRINT_PER_DISTINCT_BYTE: u64 = 14;

/// Offsets within one grammar have 32 bits, so it never uses more bytes of memory than this.
const MAX_GRAMMAR_MEMORY: u64 = 4 << 30;

/// How much memory the partitions of a store are built in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum PartitionSize {
    /// At most half of it, so that two or more are built at once.
    #[default]
    Usual,
    /// All of it, for text that smaller partitions would each store again.
    Large,
}

/// Which algorithm and encoding to use. Every reader takes both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// Streaming, with pruning and Re-Pair, and read in place.
    #[default]
    Default,
    /// Exactly the paper's: larger and slower, for documents under 2 GiB.
    Paper,
}

impl std::fmt::Display for Profile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Default => "default",
            Self::Paper => "paper",
        })
    }
}

/// How to compress.
///
/// ```
/// let options = gcis::Options::new().threads(2).memory(256 << 20);
/// let archive = gcis::compress(&b"text"[..], Vec::new(), &options)?;
/// # Ok::<(), gcis::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) profile: Profile,
    pub(crate) threads: usize,
    pub(crate) memory: Option<u64>,
    pub(crate) scratch_folder: Option<PathBuf>,
    /// Whether no grammar is larger than a partition can be.
    has_bounded_grammars: bool,
    pub(crate) has_only_grammars: bool,
    /// Whether to try zstd level 19 and a trained dictionary for frames.
    pub(crate) is_best: bool,
}

impl Options {
    /// The smallest memory limit: 16 MB.
    pub const MIN_MEMORY: u64 = 16_000_000;

    /// The default profile, a thread for each core, and 1 GiB of memory, or half of a container's
    /// limit if that is less.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the profile. [`Profile::Paper`] uses one thread, holds a whole document in memory
    /// (5.5 bytes for each byte, with no limit unless one is set), and shares nothing between
    /// documents.
    #[must_use]
    pub fn profile(mut self, profile: Profile) -> Self {
        self.profile = profile;
        self
    }

    /// Sets the number of threads; 0 is one for each core. The archive does not depend on it.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Sets the most memory to use, in bytes. With less, grammars end sooner, and short repeats
    /// from far back are missed.
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Sets the folder for a temporary file that holds the distinct text of a large input, so that
    /// repeats can be compared with it. The default is the system's; a store uses its own.
    #[must_use]
    pub fn scratch_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.scratch_folder = Some(folder.into());
        self
    }

    pub(crate) fn memory_limit(&self) -> u64 {
        self.memory.unwrap_or_else(|| {
            crate::container::default_memory(DEFAULT_MEMORY, 2).max(Self::MIN_MEMORY)
        })
    }

    pub(crate) fn check_memory(&self) -> Result<(), Error> {
        let (limit, least) = (self.memory_limit(), Self::MIN_MEMORY);
        if limit < least { Err(Error::MemoryLimit { limit, least }) } else { Ok(()) }
    }

    /// These options with `1 / share` less memory, but not below [`Self::MIN_MEMORY`].
    pub(crate) fn leaving_aside(&self, share: u64) -> Self {
        let limit = self.memory_limit();
        self.clone().memory((limit - limit / share).max(limit.min(Self::MIN_MEMORY)))
    }

    pub(crate) fn with_bounded_grammars(self) -> Self {
        Self { has_bounded_grammars: true, ..self }
    }

    /// The options for building one partition.
    pub(crate) fn for_partition(&self, size: PartitionSize) -> Self {
        let limit = self.memory_limit();
        let memory = match size {
            PartitionSize::Usual => {
                (limit / 2).clamp(limit.min(Self::MIN_MEMORY), STORE_GRAMMAR_MEMORY)
            }
            PartitionSize::Large => limit.min(MAX_GRAMMAR_MEMORY),
        };
        Self { has_only_grammars: true, has_bounded_grammars: true, ..self.clone().memory(memory) }
    }

    /// About how many bytes of distinct text one grammar holds.
    pub(crate) fn grammar_capacity(&self) -> u64 {
        self.largest_footprint() / FOOTPRINT_PER_DISTINCT_BYTE
    }

    fn largest_footprint(&self) -> u64 {
        match (self.has_only_grammars, self.has_bounded_grammars) {
            (true, _) => footprint_alone(self.memory_limit()),
            (false, true) => {
                self.footprint_beside_patcher().min(footprint_alone(STORE_GRAMMAR_MEMORY))
            }
            (false, false) => self.footprint_beside_patcher(),
        }
    }

    /// Threads get an eighth of the memory, the last window may add an eighth, and the program
    /// itself needs some.
    fn footprint_beside_patcher(&self) -> u64 {
        self.memory_limit().min(MAX_GRAMMAR_MEMORY).saturating_sub(BASE_MEMORY) / 3 * 2
    }

    pub(crate) fn thread_count(&self) -> usize {
        match self.threads {
            0 => std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            threads => threads,
        }
    }

    pub(super) fn longest_document(&self) -> u64 {
        let fits = |memory: u64| {
            (memory.saturating_sub(BASE_MEMORY) as f64 / paper::MEMORY_PER_BYTE) as u64
        };
        match self.profile {
            Profile::Default => u64::MAX,
            Profile::Paper => self.memory.map_or(u64::MAX, fits).min(paper::MAX_LENGTH),
        }
    }

    /// Refuses a document that is too long for these options.
    pub(crate) fn check_length(&self, length: u64) -> Result<(), Error> {
        match self.longest_document() {
            limit if length > limit => Err(Error::TooLongForPaper { limit }),
            _ => Ok(()),
        }
    }
}

/// The footprint overestimates real texts by a quarter or more. So a grammar that shares its memory
/// with no patcher may have a footprint an eighth above its limit.
fn footprint_alone(memory: u64) -> u64 {
    memory.saturating_sub(BASE_MEMORY) / 8 * 9
}

/// Sizes derived from the memory limit, in bytes unless noted. `threads` never affects the output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub format: Format,
    pub window: usize,
    /// The windows parsed at once, each on its own thread.
    pub threads: usize,
    /// The top phrases remembered before the upper levels are built over them.
    pub history: usize,
    /// A grammar is finished once [`Limits::footprint`] passes this.
    pub grammar: u64,
    /// What takes the place of `grammar` while the text goes on repeating the grammar's old parts.
    pub large_grammar: u64,
    /// The memory that a patcher may keep during a grammar without reducing `grammar`.
    pub patcher_allowance: u64,
    /// Whether a grammar that is nearly full ends with a document, so that a read needs only one.
    pub ends_between_documents: bool,
    pub is_best: bool,
    /// The text that is measured to choose a kind of segment.
    pub stretch: u64,
    /// The new text of one patchwork.
    pub new_text: u64,
    /// The latest input that is held for comparing.
    pub recent: u64,
    /// The memory for anchors, for the tables of finished segments, and for caching their blocks.
    pub anchors: u64,
    pub segment_tables: u64,
    pub cache: u64,
}

impl Limits {
    pub fn new(options: &Options, format: Format) -> Result<Self, Error> {
        options.check_memory()?;
        let limit = options.memory_limit();
        let memory = limit.min(MAX_GRAMMAR_MEMORY);
        let window = (memory / 512).min(1 << 20);
        // A thread needs five windows, two with their cuts: about 14 times a window's bytes.
        let most_threads = (memory / 8 / (14 * window)).min(16);
        Ok(Self {
            format,
            window: window as usize,
            threads: options.thread_count().min(most_threads as usize),
            history: (memory / 1024).min(1 << 20) as usize,
            grammar: options.largest_footprint(),
            large_grammar: match options.has_bounded_grammars {
                true => footprint_alone(memory),
                false => options.largest_footprint(),
            },
            patcher_allowance: options
                .footprint_beside_patcher()
                .saturating_sub(options.largest_footprint()),
            is_best: options.is_best,
            ends_between_documents: options.has_bounded_grammars,
            stretch: (memory / 16).min(32 << 20),
            new_text: (memory / 64).min(16 << 20),
            recent: (memory / 8).min(128 << 20),
            anchors: (limit - BASE_MEMORY) / 4,
            segment_tables: (limit - BASE_MEMORY) / 8,
            cache: (memory - BASE_MEMORY) / 5,
        })
    }

    /// The peak memory of finishing a grammar, whose costliest step is Re-Pair.
    pub(super) fn footprint(factorizer: &Factorizer) -> u64 {
        let (phrases, draft) = (&factorizer.phrases, factorizer.draft());
        let items = draft.symbol_count() + draft.rule_count() + phrases.history_len();
        (phrases.arena().len() + 48 * phrases.count() + 32 * items) as u64
    }
}
