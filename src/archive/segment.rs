//! One segment of an archive, opened on first use, with its share of the cache.

use std::sync::{Arc, Mutex, OnceLock};

use super::file::directory::SegmentEntry;
use super::file::part::Part;
use super::file::source::Source;
use super::read::pages::Pages;
use crate::cache::{Admission, Budget};
use crate::compress::Kind;
use crate::compress::paper::{Restored, restore};
use crate::grammar::{CacheSlot, CacheState, Expansions, Extent, Grammar, Layout};
use crate::parallel::in_background;
use crate::patchwork::{self, FrameCache, Patchwork};
use crate::succinct::{Bytes, Fault, ensure};
use crate::{Profile, nonblocking};

/// How much of a remote segment is fetched when it is opened. One descent visits places all over a
/// grammar, and a patchwork mostly starts with this much of tables and dictionary.
const GRAMMAR_FRONT: u64 = 32 << 20;
const PATCHWORK_FRONT: u64 = 112 << 10;

/// About the nanoseconds that a frame takes to decompress, and a byte of a grammar by descent.
const COST_OF_A_FRAME: u64 = 50_000;
const COST_OF_DESCENT: u64 = 6;

pub(super) struct Segment {
    pub entry: SegmentEntry,
    /// The text of the segments before this one.
    pub before: Extent,
    opened: OnceLock<Opened>,
    /// Keeps a crowd of first readers from each decoding the paper profile.
    opening: Mutex<()>,
}

impl Segment {
    pub fn new(entry: SegmentEntry, before: Extent) -> Self {
        Self { entry, before, opened: OnceLock::new(), opening: Mutex::new(()) }
    }

    pub fn end(&self) -> Extent {
        self.before + self.entry.extent
    }

    #[inline]
    pub fn if_open(&self) -> Option<&Opened> {
        self.opened.get()
    }

    #[inline]
    pub fn open(&self, source: &Arc<Source>, profile: Profile) -> Result<&Opened, Fault> {
        self.opened.get().map_or_else(|| self.open_first(source, profile), Ok)
    }

    #[cold]
    fn open_first(&self, source: &Arc<Source>, profile: Profile) -> Result<&Opened, Fault> {
        nonblocking::may_block().map_err(Fault::not_fetched)?;
        let _turn = self.opening.lock();
        if let Some(opened) = self.opened.get() {
            return Ok(opened);
        }
        let part = Part::new(Arc::clone(source), self.entry.place);
        part.want_front(if self.entry.kind == Kind::Grammar {
            GRAMMAR_FRONT
        } else {
            PATCHWORK_FRONT
        })?;
        let (extent, opened) = match self.entry.kind {
            Kind::Grammar => {
                let segment = GrammarSegment::new(part, self.entry, profile)?;
                (segment.layout.extent, Opened::Grammar(Arc::new(segment)))
            }
            Kind::Patchwork => {
                let layout = patchwork::Layout::read(&part.bytes())?;
                let frames = FrameCache::new(&Patchwork { layout: &layout, bytes: part.bytes() });
                (
                    layout.extent,
                    Opened::Patchwork(Box::new(PatchworkSegment { part, layout, frames })),
                )
            }
        };
        ensure(extent == self.entry.extent, "a segment disagrees with the directory")?;
        Ok(self.opened.get_or_init(|| opened))
    }
}

pub(super) enum Opened {
    Grammar(Arc<GrammarSegment>),
    Patchwork(Box<PatchworkSegment>),
}

pub(super) struct PatchworkSegment {
    pub part: Part,
    layout: patchwork::Layout,
    pub frames: FrameCache,
}

impl PatchworkSegment {
    #[inline]
    pub fn patchwork(&self) -> Patchwork<'_> {
        Patchwork { layout: &self.layout, bytes: self.part.bytes() }
    }

    /// From the cache; or else decompressed, and kept unless the file was lost meanwhile.
    #[inline]
    pub fn frame(&self, number: u64, admission: Admission) -> Result<Arc<Vec<u8>>, Fault> {
        if let Some(text) = self.frames.get(number, admission) {
            return Ok(text);
        }
        nonblocking::spend(COST_OF_A_FRAME).map_err(Fault::not_fetched)?;
        let text = self.frames.decompress(&self.patchwork(), number)?;
        self.part.check_intact().map(|()| self.frames.keep(number, text, admission))
    }
}

pub(super) struct GrammarSegment {
    pub part: Part,
    /// The paper profile cannot be read in place.
    restored: Option<Restored>,
    layout: Layout,
    cache: Arc<CacheSlot>,
    /// Made once the grammar has been read often.
    pages: OnceLock<Pages>,
}

#[inline]
fn tables_of<'a>(part: &'a Part, restored: Option<&'a Restored>) -> Bytes<'a> {
    restored.map_or_else(|| part.bytes(), |restored| Bytes::trusted(&restored.grammar))
}

impl GrammarSegment {
    fn new(part: Part, entry: SegmentEntry, profile: Profile) -> Result<Self, Fault> {
        let restored = match profile {
            Profile::Default => None,
            Profile::Paper => Some(restore(&part.bytes(), entry.extent.bytes)?),
        };
        let layout = Layout::read(&tables_of(&part, restored.as_ref()))?;
        Ok(Self {
            part,
            restored,
            layout,
            cache: CacheSlot::under(Budget::of_process()),
            pages: OnceLock::new(),
        })
    }

    /// Whether any read of it is quick.
    pub fn is_flattened(&self) -> bool {
        self.cache.is_flattened()
    }

    #[inline]
    pub fn grammar(&self) -> Grammar<'_> {
        Grammar::new(&self.layout, tables_of(&self.part, self.restored.as_ref()))
    }

    /// What the stored bytes are spent on.
    pub fn table_sizes(&self) -> Vec<(&'static str, u64)> {
        self.restored.as_ref().map_or_else(|| self.layout.sizes.named(), |r| r.tables.clone())
    }

    /// Fills `out` with the text from `offset`, which the caller has checked to be in range.
    #[inline]
    pub fn read(self: &Arc<Self>, offset: u64, out: &mut [u8]) -> Result<(), Fault> {
        match self.cache.get().as_deref() {
            Some(cached) if cached.covers_text => {
                cached.extract(offset, out, || self.grammar()).map(drop)
            }
            cached => self.read_unflattened(offset, out, cached),
        }
    }

    fn read_unflattened(
        self: &Arc<Self>,
        offset: u64,
        out: &mut [u8],
        cached: Option<&Expansions>,
    ) -> Result<(), Fault> {
        /// Checking a grammar's tables takes about as long as descent for one byte in so many of them.
        const TABLE_BYTES_PER_BYTE: u64 = 256;
        let descend = |offset, out: &mut [u8]| {
            nonblocking::spend(COST_OF_DESCENT * out.len() as u64).map_err(Fault::not_fetched)?;
            if cached.is_none()
                && out.len() as u64 >= self.part.bytes().len() / TABLE_BYTES_PER_BYTE
            {
                // Descent is then twice as fast. Damage is left for the reads that meet it.
                self.grammar().check_tables().ok();
            }
            self.charge(match cached {
                Some(cached) => cached.extract(offset, out, || self.grammar())?,
                None => self.grammar().extract(offset, out, None)?,
            });
            // What a lost file gave must not be kept.
            self.part.check_intact()
        };
        if !self.cache.is_read_often() {
            return descend(offset, out);
        }
        let pages =
            self.pages.get_or_init(|| Pages::new(Budget::of_process(), self.layout.extent.bytes));
        pages.read(offset, out, descend)
    }

    /// Runs a query about lines.
    pub fn query(
        self: &Arc<Self>,
        query: impl FnOnce(&Grammar<'_>, Option<&Expansions>) -> Result<u64, Fault>,
    ) -> Result<u64, Fault> {
        /// About the symbols that one visits without the cache.
        const COST: u64 = 256;
        let cached = self.cache.get();
        if cached.as_ref().is_none_or(|cached| !cached.covers_text) {
            self.charge(COST);
        }
        query(&self.grammar(), cached.as_deref())
    }

    /// Builds the cache at once if a stream that wants so many bytes would pay for it alone.
    pub fn prepare_for(&self, bytes: u64) {
        /// Descent writes about so many in the time that flattening takes for a symbol.
        const BYTES_PER_SYMBOL: u64 = 8;
        let is_worth_it = bytes / BYTES_PER_SYMBOL >= self.layout.symbol_count();
        if is_worth_it {
            self.cache.build(&self.grammar(), self.cache.charge(&self.grammar(), bytes));
        }
    }

    /// Damage is left for the reads that meet it.
    pub fn expand_short_rules(&self) {
        self.cache.expand_short_rules(&self.grammar()).ok();
    }

    /// No single read waits for the cache: it is built on another thread.
    fn charge(self: &Arc<Self>, visited: u64) {
        let due = self.cache.charge(&self.grammar(), visited);
        if due != CacheState::NotYet {
            let segment = Arc::clone(self);
            in_background(move || segment.cache.build(&segment.grammar(), due));
        }
    }

    pub fn fill_cache(&self) {
        self.cache.fill(&self.grammar());
    }
}
