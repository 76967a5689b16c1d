//! A stored grammar in either layout, with its share of the read cache.
//!
//! A grammar of format 1 or 2 is read by slow descent until that has cost about as much as
//! converting it would. It is then converted in memory to the newest layout.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::by_first_use::{self, BlockCache, Row};
use super::{BAD_PLACE, Draft, Encoded, MAX_DEPTH, TableSizes, by_length};
use crate::cache::{Admission, Budget, Slots, Unit};
use crate::extent::{Extent, MISCOUNTED, Sought};
use crate::format::Format;
use crate::nonblocking;
use crate::succinct::{Bytes, Fault, ensure};

/// The estimated time for one byte by the older descent, charged to a non-blocking attempt.
const BYTE_COST_NANOS: u64 = 50;
const RULE_VISITS_PER_LINE: u64 = 256;

/// Deeper grammars are not converted, since each mark costs a descent. Ours stay far below this.
const DEEPEST_CONVERTED: u32 = 1000;

/// Decoding some documents pays if they need under a third of the grammar.
const SMALL_PART: u64 = 3;

/// Held during a conversion, so that only one at a time takes scratch memory.
static CONVERTING: Mutex<()> = Mutex::new(());

/// Stores a draft that has at least one root, and no run of one.
pub(crate) fn encode(draft: &mut Draft, format: Format) -> Encoded {
    match format.has_rules_by_first_use() {
        true => by_first_use::encode(draft),
        false => by_length::encode(draft),
    }
}

/// What is kept of an open grammar, apart from its bytes.
pub(crate) struct StoredGrammar(Form);

enum Form {
    ByFirstUse(by_first_use::Layout, BlockCache),
    ByLength(by_length::Layout, Conversion),
}

struct Conversion {
    budget: Arc<Budget>,
    converted: Arc<Slots<(StoredGrammar, Vec<u8>)>>,
    /// Rules visited by descent since a conversion was last tried.
    rules_visited: AtomicU64,
}

impl StoredGrammar {
    /// Takes constant time.
    pub fn open(bytes: &Bytes<'_>, format: Format, budget: Arc<Budget>) -> Result<Self, Fault> {
        if format.has_rules_by_first_use() {
            let layout = by_first_use::Layout::read(bytes)?;
            return Ok(Self(Form::ByFirstUse(layout, BlockCache::new(budget))));
        }
        let converted = Slots::new(Arc::clone(&budget), Unit::Table, 1);
        let conversion = Conversion { budget, converted, rules_visited: AtomicU64::new(0) };
        Ok(Self(Form::ByLength(by_length::Layout::read(bytes)?, conversion)))
    }

    /// `bytes` must be those that it was opened with.
    #[inline]
    pub fn over<'a>(&'a self, bytes: Bytes<'a>) -> Grammar<'a> {
        Grammar { form: &self.0, bytes }
    }
}

impl Conversion {
    /// Counts visited rules, and converts the grammar once they have cost as much as converting.
    fn charge(&self, grammar: by_length::Grammar<'_>, visited: u64) {
        let price = grammar.layout.symbol_count() + 256;
        let total = self.rules_visited.fetch_add(visited.min(price), Relaxed) + visited.min(price);
        let is_due = total >= price && nonblocking::may_block().is_ok();
        if is_due && self.rules_visited.swap(0, Relaxed) >= price {
            let _turn = CONVERTING.lock();
            self.convert(grammar).ok();
        }
    }

    fn convert(&self, grammar: by_length::Grammar<'_>) -> Result<(), Fault> {
        let (layout, size) = (grammar.layout, grammar.bytes.len());
        let scratch = 48 * layout.rule_count() + 24 * layout.symbol_count() + 2 * size;
        // Conversion adds a mark for each MiB of text, which is too many for an enormous text.
        let is_enormous = layout.extent.bytes >> 20 > size + (1 << 16);
        if is_enormous || scratch > self.budget.limit() || self.converted.peek(0).is_some() {
            return Ok(());
        }
        let mut draft = grammar.decode(false)?;
        ensure(draft.depth() <= DEEPEST_CONVERTED, "it is too deep to convert")?;
        let (pieces, extent) = by_first_use::encode(&mut draft);
        ensure(extent == layout.extent, MISCOUNTED)?;
        let bytes = [pieces.concat(), draft.literals].concat();
        let (budget, size) = (Arc::clone(&self.budget), bytes.len() as u64);
        let stored = StoredGrammar::open(&Bytes::trusted(&bytes), Format::NEWEST, budget)?;
        // Do not cache bytes from a file that was lost during the read.
        grammar.bytes.check_intact()?;
        self.converted.put(0, &Arc::new((stored, bytes)), size, Admission::Miss);
        Ok(())
    }

    /// What `query` gives for the converted grammar, if there is one.
    fn query_converted<T>(&self, query: impl FnOnce(Grammar<'_>) -> T) -> Option<T> {
        self.converted.get(0).map(|both| query(both.0.over(Bytes::trusted(&both.1))))
    }
}

/// A stored grammar, ready for queries. The caller has checked positions and ranks to be in range.
#[derive(Clone, Copy)]
pub(crate) struct Grammar<'a> {
    form: &'a Form,
    bytes: Bytes<'a>,
}

impl<'a> Grammar<'a> {
    pub fn extent(&self) -> Extent {
        match self.form {
            Form::ByFirstUse(layout, _) => layout.extent,
            Form::ByLength(layout, _) => layout.extent,
        }
    }

    pub fn table_sizes(&self) -> TableSizes {
        match self.form {
            Form::ByFirstUse(layout, _) => layout.sizes,
            Form::ByLength(layout, _) => layout.sizes,
        }
    }

    /// About the rules that it decodes to, and the symbols in them.
    pub fn rules_and_symbols(&self) -> (u64, u64) {
        match self.form {
            Form::ByFirstUse(layout, _) => (layout.code_count / 4, layout.code_count / 4 * 5),
            Form::ByLength(layout, _) => (layout.rule_count(), layout.symbol_count()),
        }
    }

    /// Fills `out` with the text from `position`.
    #[inline]
    pub fn read(&self, position: u64, out: &mut [u8]) -> Result<(), Fault> {
        match self.form {
            Form::ByFirstUse(layout, cache) => {
                cache.read(Row::new(layout, self.bytes)?, position, out)
            }
            Form::ByLength(layout, conversion) => conversion
                .query_converted(|converted| converted.read(position, out))
                .unwrap_or_else(|| {
                    let (grammar, length) = (self.by_length(layout), out.len() as u64);
                    nonblocking::spend(BYTE_COST_NANOS * length).map_err(Fault::not_fetched)?;
                    conversion.charge(grammar, grammar.expand(grammar.start()?, position, out)?);
                    Ok(())
                }),
        }
    }

    /// Fills `out` with some short ranges, end to end. Each is a position and a length, and the
    /// positions must ascend.
    pub fn read_many(&self, ranges: &[(u64, u32)], mut out: &mut [u8]) -> Result<(), Fault> {
        if let Form::ByFirstUse(layout, cache) = self.form {
            return cache.read_many(Row::new(layout, self.bytes)?, ranges, out);
        }
        ranges.iter().try_for_each(|&(position, length)| {
            self.read(position, out.split_off_mut(..length as usize).unwrap_or_default())
        })
    }

    /// Two places around a byte or a newline, at most 1 MiB apart, with the text before each.
    pub fn marks_around(&self, target: Sought) -> Result<Range<Extent>, Fault> {
        match self.form {
            Form::ByFirstUse(layout, _) => layout.marks.around(&self.bytes, target),
            Form::ByLength(layout, conversion) => conversion
                .query_converted(|converted| converted.marks_around(target))
                .unwrap_or_else(|| {
                    let grammar = self.by_length(layout);
                    conversion.charge(grammar, RULE_VISITS_PER_LINE);
                    grammar.marks_around(target)
                }),
        }
    }

    /// Fills the cache now, as far as the budget has room.
    pub fn warm(&self) -> Result<(), Fault> {
        match self.form {
            Form::ByFirstUse(layout, cache) => cache.fill(Row::new(layout, self.bytes)?),
            Form::ByLength(layout, conversion) => {
                conversion.charge(self.by_length(layout), u64::MAX);
                conversion.query_converted(|converted| converted.warm()).unwrap_or(Ok(()))
            }
        }
    }

    fn by_length(&self, layout: &'a by_length::Layout) -> by_length::Grammar<'a> {
        by_length::Grammar { layout, bytes: self.bytes }
    }

    /// The rules of some documents, children first, with a root for each. `places` must ascend.
    /// None if they are only part of the text, but need much of the grammar.
    pub fn decode(&self, places: &[Range<u64>]) -> Result<Option<Draft>, Fault> {
        let lengths = places.iter().map(|place| place.end - place.start);
        let is_all = lengths.clone().sum::<u64>() == self.extent().bytes;
        let (rules, symbols) = self.rules_and_symbols();
        let draft = match self.form {
            Form::ByFirstUse(layout, _) => {
                let most_outside = if is_all { 0 } else { 1 + symbols / SMALL_PART };
                Row::new(layout, self.bytes)?.decode(places, most_outside)?
            }
            Form::ByLength(layout, _) => match self.by_length(layout) {
                grammar if is_all => Some(grammar.decode(places.len() > 1)?),
                grammar => grammar.decode_some(places, rules / SMALL_PART)?,
            },
        };
        let fits = |draft: &Draft| lengths.eq(draft.roots.iter().map(|&root| draft.length(root)));
        ensure(draft.as_ref().map_or(!is_all, fits), BAD_PLACE).map(|()| draft)
    }

    /// Decodes all the documents, and checks that every index and count agrees with their rules.
    pub fn verify(&self, places: &[Range<u64>]) -> Result<Draft, Fault> {
        let draft = self.decode(places)?.ok_or(BAD_PLACE)?;
        match self.form {
            Form::ByFirstUse(..) if draft.depth() > MAX_DEPTH => {
                Err("its rules nest too deep".into())
            }
            Form::ByFirstUse(layout, _) => layout.marks.verify(&self.bytes, &draft),
            Form::ByLength(layout, _) => self.by_length(layout).verify(&draft),
        }
        .map(|()| draft)
    }
}
