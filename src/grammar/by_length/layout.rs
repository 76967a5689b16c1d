//! Where the tables of a stored grammar lie. `docs/format.md` specifies them.

use crate::extent::Extent;
use crate::grammar::{FIRST_RULE, Symbol, TableSizes};
use crate::succinct::{Bitmap, Bytes, EliasFano, Fault, Packed, RecordReader, ensure, width_of};

/// Rules of up to this many bytes store no newline count; expanding them gives it.
pub(super) const UNCOUNTED_LENGTH: u64 = 64;

/// A tail longer than this has its prefix sums sampled, at this interval.
pub(super) const SAMPLE_INTERVAL: u64 = 64;

const MAX_RULES: u64 = 1 << 30;

/// The width of the first rules' symbols.
pub(super) const MIN_WIDTH: u32 = 9;

/// The width of the symbols in a rule: that of its own number.
#[inline]
pub(super) fn symbol_width(rule: Symbol) -> u32 {
    width_of(rule.into())
}

/// The tails of the rules that share a symbol width.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    /// The number of tail symbols before this band, and before the next.
    pub first: u64,
    pub end: u64,
    /// The bit position of its first symbol.
    pub start: u64,
}

/// A right-hand side is a *head*, its first symbol, and a *tail*, the others.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub extent: Extent,
    pub sizes: TableSizes,
    pub(super) start: Symbol,
    pub(super) first_counted: Symbol,
    pub(super) tail_lengths: Bitmap,
    pub(super) heads: EliasFano,
    pub(super) bands: Vec<Band>,
    pub(super) lengths: EliasFano,
    pub(super) newline_totals: EliasFano,
    /// The literal and the sampled rules, and for each its offset or its first sample.
    pub(super) noted_rules: Packed,
    pub(super) notes: Packed,
    pub(super) sample_bytes: EliasFano,
    pub(super) sample_newlines: EliasFano,
    /// The byte offset of the literals.
    pub(super) literals: u64,
}

impl Layout {
    /// Takes constant time.
    pub fn read(bytes: &Bytes<'_>) -> Result<Self, Fault> {
        let record = &mut RecordReader::new(bytes)?;
        let extent = Extent::read(record)?;
        let rules = record.number_up_to(MAX_RULES)?;
        let end = u64::from(FIRST_RULE) + rules;
        let start = record.number_up_to(end - 1)? as Symbol;
        let uncounted = record.number_up_to(rules)?;

        let mut sizes = TableSizes::default();
        let tail_lengths = record.measured(&mut sizes.bitmap, Bitmap::read)?;
        let heads = record.measured(&mut sizes.symbols, EliasFano::read)?;
        let (mut bands, mut tail_symbols) = (Vec::new(), 0);
        for width in MIN_WIDTH..=width_of(end - 1) {
            let count = record.number()?;
            let start =
                record.measured(&mut sizes.symbols, |record| record.payload(count, width))?;
            bands.push(Band { first: tail_symbols, end: tail_symbols + count, start });
            tail_symbols += count;
        }
        let lengths = record.measured(&mut sizes.lengths, EliasFano::read)?;
        let newline_totals = record.measured(&mut sizes.newlines, EliasFano::read)?;
        let noted_rules = record.measured(&mut sizes.samples, Packed::read)?;
        let notes = record.measured(&mut sizes.samples, Packed::read)?;
        let sample_bytes = record.measured(&mut sizes.samples, EliasFano::read)?;
        let sample_newlines = record.measured(&mut sizes.samples, EliasFano::read)?;
        sizes.literals = record.number_up_to(u32::MAX.into())?;
        let literals = record.payload(sizes.literals, 8)? / 8;
        record.finish()?;

        ensure(
            [tail_lengths.ones(), heads.len(), lengths.len()] == [rules; 3]
                && tail_lengths.zeros() == tail_symbols
                && tail_symbols + rules <= u32::MAX.into()
                && newline_totals.len() == rules - uncounted + 1
                && noted_rules.len() == notes.len()
                && sample_bytes.len() == sample_newlines.len(),
            "the tables of a grammar disagree in size",
        )?;
        Ok(Self {
            extent,
            sizes,
            start,
            first_counted: FIRST_RULE + uncounted as Symbol,
            tail_lengths,
            heads,
            bands,
            lengths,
            newline_totals,
            noted_rules,
            notes,
            sample_bytes,
            sample_newlines,
            literals,
        })
    }

    pub fn rule_count(&self) -> u64 {
        self.tail_lengths.ones()
    }

    /// The number of symbols on all right-hand sides.
    pub fn symbol_count(&self) -> u64 {
        self.tail_lengths.ones() + self.tail_lengths.zeros()
    }
}
