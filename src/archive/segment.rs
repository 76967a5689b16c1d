//! One segment of an archive, opened on first use, with its share of the cache.

use std::sync::{Arc, Mutex, OnceLock};

use super::file::directory::SegmentEntry;
use super::file::part::Part;
use super::file::source::Source;
use crate::cache::{Admission, Budget};
use crate::compress::Kind;
use crate::compress::paper::{Restored, restore};
use crate::extent::Extent;
use crate::format::Format;
use crate::grammar::{Grammar, StoredGrammar, TableSizes};
use crate::patchwork::{self, FrameCache, Patchwork};
use crate::succinct::{Bytes, Fault, ensure};
use crate::{Profile, nonblocking};

/// Bytes of a remote segment fetched on opening. More slows the first read; less costs requests. A
/// read touches places all over a grammar, but a patchwork has its tables and dictionary first.
const GRAMMAR_PREFETCH_BYTES: u64 = 32 << 20;
const PATCHWORK_PREFETCH_BYTES: u64 = 112 << 10;

/// The estimated time to decompress a frame, charged to a non-blocking attempt.
const FRAME_COST_NANOS: u64 = 50_000;

pub(super) struct Segment {
    pub entry: SegmentEntry,
    /// The text of the segments before this one.
    pub before: Extent,
    opened: OnceLock<Opened>,
    /// Held while opening, so that concurrent readers decode a paper-profile grammar only once.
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

        let (extent, opened) = match self.entry.kind {
            Kind::Grammar => {
                part.want_front(GRAMMAR_PREFETCH_BYTES)?;
                let segment = GrammarSegment::new(part, self.entry, profile)?;
                (segment.grammar().extent(), Opened::Grammar(Arc::new(segment)))
            }
            Kind::Patchwork => {
                part.want_front(PATCHWORK_PREFETCH_BYTES)?;
                let layout = patchwork::Layout::read(&part.bytes())?;
                let frames = FrameCache::new(&Patchwork { layout: &layout, bytes: part.bytes() });
                let segment = PatchworkSegment { part, layout, frames };
                (segment.layout.extent, Opened::Patchwork(Box::new(segment)))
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

    /// A frame's text. On a miss it is decompressed, and cached unless the file was lost meanwhile.
    #[inline]
    pub fn frame(&self, number: u64, admission: Admission) -> Result<Arc<Vec<u8>>, Fault> {
        if let Some(text) = self.frames.get(number, admission) {
            return Ok(text);
        }
        nonblocking::spend(FRAME_COST_NANOS).map_err(Fault::not_fetched)?;
        let text = self.frames.decompress(&self.patchwork(), number)?;
        self.part.bytes().check_intact().map(|()| self.frames.keep(number, text, admission))
    }
}

pub(super) struct GrammarSegment {
    pub part: Part,
    /// The grammar converted in memory, for the paper profile, which cannot be read in place.
    restored: Option<Restored>,
    stored: StoredGrammar,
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
        let format = if restored.is_some() { Format::NEWEST } else { entry.place.format };
        let bytes = tables_of(&part, restored.as_ref());
        let stored = StoredGrammar::open(&bytes, format, Budget::of_process())?;
        Ok(Self { part, restored, stored })
    }

    #[inline]
    pub fn grammar(&self) -> Grammar<'_> {
        self.stored.over(tables_of(&self.part, self.restored.as_ref()))
    }

    /// What the stored bytes are spent on.
    pub fn table_sizes(&self) -> Vec<(&'static str, u64)> {
        let own = || self.grammar().table_sizes().named();
        self.restored.as_ref().map_or_else(own, |restored| restored.tables.clone())
    }
}

impl TableSizes {
    pub(super) fn named(self) -> Vec<(&'static str, u64)> {
        vec![
            ("right-hand sides", self.symbols + self.words),
            ("rule-length bitmap", self.bitmap),
            ("expansion lengths", self.lengths),
            ("newline counts", self.newlines),
            ("samples", self.samples),
            ("literals", self.literals),
        ]
    }
}
