//! Turns a draft into the tables that [`super::Layout`] reads.

use super::layout::{MIN_WIDTH, SAMPLE_INTERVAL, UNCOUNTED_LENGTH, symbol_width};
use crate::extent::Extent;
use crate::grammar::{Body, Draft, Encoded, FIRST_RULE, Symbol};
use crate::succinct::{BitWriter, Bitmap, EliasFano, Packed, RecordWriter, mask};

/// The draft's rules in their stored order, and each draft symbol's stored number.
struct Numbering {
    order: Vec<Symbol>,
    numbers: Vec<Symbol>,
}

impl Numbering {
    /// By length, and then by head: the heads of equally long rules form a cheap sorted list.
    fn of(draft: &Draft) -> Self {
        let mut keyed: Vec<(u64, Symbol)> = draft.rules().map(|r| (draft.length(r), r)).collect();
        keyed.sort_unstable_by_key(|&(length, _)| length);
        let mut numbers: Vec<Symbol> = (0..draft.next_symbol()).collect();
        let (mut order, mut heads) = (Vec::with_capacity(keyed.len()), Vec::new());
        for class in keyed.chunk_by(|a, b| a.0 == b.0) {
            heads.extend(class.iter().map(|&(_, rule)| {
                let head = draft.children(rule).first().map(|&head| numbers[head as usize]);
                u64::from(head.unwrap_or(Symbol::MAX)) << 32 | u64::from(rule)
            }));
            heads.sort_unstable();
            for rule in heads.drain(..).map(|key| key as Symbol) {
                numbers[rule as usize] = FIRST_RULE + order.len() as Symbol;
                order.push(rule);
            }
        }
        Self { order, numbers }
    }

    /// Each rule's stored number and draft symbol.
    fn rules(&self) -> impl Iterator<Item = (Symbol, Symbol)> {
        (FIRST_RULE..).zip(self.order.iter().copied())
    }
}

/// Stores a draft that has at least one root, and no run of one. Several roots get a start rule.
pub(crate) fn encode(draft: &mut Draft) -> Encoded {
    let start = draft.join(&draft.roots.clone());
    let draft = &*draft;
    let numbering = Numbering::of(draft);
    let newlines = draft.newline_counts(numbering.order.iter().copied());
    let extent = Extent { bytes: draft.length(start), newlines: newlines[start as usize] };
    let lengths: Vec<u64> = numbering.order.iter().map(|&rule| draft.length(rule)).collect();
    let uncounted = lengths.partition_point(|&length| length <= UNCOUNTED_LENGTH);

    let mut record = RecordWriter::default();
    record.number(extent.bytes);
    record.number(extent.newlines);
    record.number(lengths.len() as u64);
    record.number(numbering.numbers[start as usize].into());
    record.number(uncounted as u64);
    write_right_hand_sides(&mut record, draft, &numbering);
    EliasFano::write(&mut record, &lengths);
    let mut totals = vec![0u64];
    for &rule in &numbering.order[uncounted..] {
        totals.push(totals[totals.len() - 1].wrapping_add(newlines[rule as usize]));
    }
    EliasFano::write(&mut record, &totals);
    write_notes(&mut record, draft, &numbering, &newlines);
    record.number(draft.literals.len() as u64);
    (record.finish(), extent)
}

fn write_right_hand_sides(record: &mut RecordWriter, draft: &Draft, numbering: &Numbering) {
    let (mut heads, mut head_total) = (Vec::with_capacity(draft.rule_count()), 0u64);
    let mut tail_lengths = Vec::with_capacity(draft.rule_count());
    let mut bands: Vec<BitWriter> = Vec::new();
    for (number, rule) in numbering.rules() {
        let width = symbol_width(number);
        let mut symbols = draft.children(rule).iter().map(|&s| numbering.numbers[s as usize]);
        // A literal has no symbols, and is marked by being its own head.
        let head = symbols.next().unwrap_or(number);
        head_total += u64::from(head).wrapping_sub(head_total) & mask(width);
        heads.push(head_total);
        tail_lengths.push(symbols.len() as u32);
        let band = (width - MIN_WIDTH) as usize;
        bands.resize_with(band + 1, BitWriter::default);
        symbols.for_each(|symbol| bands[band].push(symbol.into(), width));
    }
    Bitmap::write(record, tail_lengths.into_iter().map(u64::from));
    EliasFano::write(record, &heads);
    for (width, band) in (MIN_WIDTH..).zip(bands) {
        record.number(band.len() / u64::from(width));
        record.payload(band.into_bytes());
    }
}

fn write_notes(record: &mut RecordWriter, draft: &Draft, numbering: &Numbering, newlines: &[u64]) {
    let (mut noted_rules, mut notes) = (Vec::new(), Vec::new());
    let (mut sample_bytes, mut sample_newlines) = (vec![0u64], vec![0u64]);
    for (number, rule) in numbering.rules() {
        let note = match draft.body(rule) {
            Body::Literal(offset) => u64::from(offset),
            Body::Sequence(symbols) if symbols.len() as u64 > SAMPLE_INTERVAL + 1 => {
                let origin = sample_bytes.len() - 1;
                for sum in draft.sampled_sums(symbols, newlines) {
                    sample_bytes.push(sample_bytes[origin].wrapping_add(sum.bytes));
                    sample_newlines.push(sample_newlines[origin].wrapping_add(sum.newlines));
                }
                origin as u64
            }
            _ => continue,
        };
        noted_rules.push(number);
        notes.push(note);
    }
    Packed::write(record, &noted_rules);
    Packed::write(record, &notes);
    EliasFano::write(record, &sample_bytes);
    EliasFano::write(record, &sample_newlines);
}

impl Draft {
    /// The extent of everything before tail symbol 64, 128, and so on.
    pub(super) fn sampled_sums(
        &self,
        symbols: &[Symbol],
        newlines: &[u64],
    ) -> impl Iterator<Item = Extent> {
        let sums = symbols[..symbols.len() - 1].iter().scan(Extent::default(), |sum, &symbol| {
            *sum =
                *sum + Extent { bytes: self.length(symbol), newlines: newlines[symbol as usize] };
            Some(*sum)
        });
        sums.step_by(SAMPLE_INTERVAL as usize).skip(1)
    }
}
