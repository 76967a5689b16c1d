//! Gives the symbols of a spelled row their codes, and packs those into blocks.

use std::cmp::Reverse;

use super::classes::{Class, Kind};
use super::spell::{LEAF, Spelled, Use, WORD, spell};
use crate::grammar::marks::NewlineMarks;
use crate::grammar::{Body, Draft, Encoded, MAX_LITERAL, Symbol};
use crate::succinct::code_block::{BLOCK_BITS, MOST_STARTS, header_bits, write_header};
use crate::succinct::huffman::{MAX_CODE_BITS, canonical_codes, code_lengths};
use crate::succinct::{BitWriter, Packed, RecordWriter, width_of};

/// The classes that every grammar can have. Those of references follow, and then the dictionary's.
const END_OF_BLOCK: usize = 0;
const WIDE_REFERENCE: usize = 1;
const LITERALS: usize = 2;
const RUN: usize = 3;
const FIRST_REFERENCE: usize = 4;
const FIRST_LISTED: usize = FIRST_REFERENCE + (WIDTHS * WIDTHS) as usize;

/// References have a class for each pair of widths below this.
const WIDTHS: u32 = 31;

/// The ratio of use counts within one class of the dictionary. Finer classes gain under 0.1%.
const MAX_USE_RATIO: u32 = 2;

/// A class of the dictionary with fewer uses than this does not pay for its place in the header.
const FEWEST_USES: u64 = 32;

/// A class, and the values of its two fields.
type Fields = (usize, u64, u64);

struct Encoder<'a> {
    draft: &'a Draft,
    spelled: &'a Spelled,
    classes: Vec<Class>,
    /// The words and the frequent rules, in the dictionary's order.
    dictionary: Vec<Symbol>,
    /// By symbol, its class and its index there, if it is in the dictionary.
    entries: Vec<(u32, u32)>,
    /// By place in the row, the number of the start there; `u32::MAX` if nothing refers to it.
    starts: Vec<u32>,
    starts_per_block: u32,
}

#[derive(Default)]
struct Blocks {
    bits: BitWriter,
    positions: Vec<u64>,
    header_bits: u64,
    class_counts: Vec<u64>,
    start_counts: Vec<u32>,
}

impl Blocks {
    /// The limit with the fewest bits: a high one lengthens distances, a low one ends blocks early.
    fn best_starts_per_block(&self) -> u32 {
        let references: u64 = self.class_counts[FIRST_REFERENCE..FIRST_LISTED].iter().sum();
        let bits = |limit: u32| {
            let excess: u32 = self.start_counts.iter().map(|n| n.saturating_sub(limit)).sum();
            let more_blocks = f64::from(excess) / f64::from(limit);
            references as f64 * f64::from(limit).log2() + BLOCK_BITS as f64 * more_blocks
        };
        (2..=MOST_STARTS).min_by(|&a, &b| bits(a).total_cmp(&bits(b))).unwrap_or(MOST_STARTS)
    }
}

impl<'a> Encoder<'a> {
    fn new(draft: &'a Draft, spelled: &'a Spelled) -> Self {
        // For each symbol: its length if it is a word (else 0), and its uses through the
        // dictionary.
        let mut listed = Vec::from_iter((0..draft.next_symbol()).map(|s| (0, Reverse(0u32), s)));
        let mut starts = vec![u32::MAX; spelled.row.len()];
        for (used, &is_frequent) in spelled.row.iter().zip(&spelled.is_frequent) {
            let (length, Reverse(uses), symbol) = &mut listed[used.symbol as usize];
            if *uses == 0 && used.source == WORD {
                *length = draft.length(*symbol) as u32;
            }
            *uses += u32::from(used.source == WORD || is_frequent);
            starts.get_mut(used.source as usize).into_iter().for_each(|start| *start = 0);
        }
        listed.retain(|entry| entry.1.0 > 0);
        listed.sort_unstable();

        let class = |kind, first, second| Class { kind, first, second };
        // Even with the longest codes, a block has one code for every three start numbers.
        let distance_bits = width_of(3 * (spelled.row.len() as u64 + u64::from(MOST_STARTS)));
        let runs = draft.rules().filter(|&rule| draft.children(rule).len() == 1);
        let longest_run = runs.map(|rule| draft.length(rule)).max().unwrap_or(1);
        let mut classes = vec![
            class(Kind::EndOfBlock, 0, 0),
            class(Kind::WideReference, distance_bits.min(31), width_of(draft.text_length() - 1)),
            class(Kind::Literal, width_of(draft.literals.len() as u64), width_of(MAX_LITERAL - 1)),
            class(Kind::Run, 8, width_of(longest_run - 1)),
        ];
        classes.extend((0..WIDTHS.pow(2)).map(|n| class(Kind::Reference, n / WIDTHS, n % WIDTHS)));
        let mut entries = vec![(0, 0); draft.next_symbol() as usize];
        let least_uses = (spelled.row.len() as u64 >> (MAX_CODE_BITS - 1)).max(FEWEST_USES);
        for mut rest in listed.chunk_by(|a, b| a.0 == b.0) {
            while let Some(&(length, Reverse(most), _)) = rest.first() {
                let alike = rest.partition_point(|entry| entry.1.0 > most / MAX_USE_RATIO);
                let uses_of = |count| rest.iter().take(count).map(|entry| u64::from(entry.1.0));
                let mut count = 1 << (alike + alike / 2).ilog2().min(25);
                while count < rest.len() && uses_of(count).sum::<u64>() < least_uses {
                    count *= 2;
                }
                let members = rest.split_off(..count.min(rest.len())).unwrap_or_default();
                for (index, member) in (0..).zip(members) {
                    entries[member.2 as usize] = (classes.len() as u32, index);
                }
                let kind = if length > 0 { Kind::Word } else { Kind::Frequent };
                classes.push(class(kind, members.len() as u32, length));
            }
        }
        let dictionary = listed.into_iter().map(|entry| entry.2).collect();
        Self { draft, spelled, classes, dictionary, entries, starts, starts_per_block: MOST_STARTS }
    }

    /// A reference whose class has no Huffman code is stored as a wide reference.
    #[inline]
    fn fields(&self, place: usize, origin: u32, code_bits: &[u32]) -> Fields {
        let Use { symbol, source } = self.spelled.row[place];
        let fits_entry = || self.starts[source as usize] < 1 << 24;
        if source == WORD || self.spelled.is_frequent[place] && fits_entry() {
            let (class, index) = self.entries[symbol as usize];
            return (class as usize, index.into(), 0);
        }
        let length = self.draft.length(symbol);
        match (source == LEAF).then(|| self.draft.body(symbol)) {
            Some(Body::Literal(offset)) => return (LITERALS, offset.into(), length - 1),
            Some(Body::Run(byte)) => return (RUN, byte.into(), length - 1),
            _ => {}
        }
        let distance = u64::from(origin - self.starts[source as usize]);
        let (first, second) = (distance.ilog2(), length.ilog2());
        let class = FIRST_REFERENCE + (first * WIDTHS + second) as usize;
        match second < WIDTHS && code_bits[class] > 0 {
            true => (class, distance - (1 << first), length - (1 << second)),
            false => (WIDE_REFERENCE, distance - 1, length - 1),
        }
    }

    /// Fills the blocks and numbers the starts. Without `codes` it only counts.
    fn pack(&mut self, code_bits: &[u32], codes: Option<&[u32]>) -> Blocks {
        let widths = Vec::from_iter(self.classes.iter().map(|class| class.field_widths()));
        let bits_of = |n: usize| (code_bits[n] + widths[n].0 + widths[n].1) as usize;
        let room = BLOCK_BITS - bits_of(END_OF_BLOCK);
        let mut blocks = Blocks { class_counts: vec![0; self.classes.len()], ..Blocks::default() };
        let (mut place, mut position, mut starts, mut fields) = (0, 0, Vec::new(), Vec::new());
        while place < self.starts.len() {
            let first_start = blocks.positions.len() as u32 * self.starts_per_block;
            let mut bits = 0;
            blocks.positions.push(position);
            while place < self.starts.len() {
                let next = self.fields(place, first_start + self.starts_per_block, code_bits);
                let is_referred_to = self.starts[place] != u32::MAX;
                let start_count = starts.len() + usize::from(is_referred_to || bits == 0);
                let needed = header_bits(start_count) + bits + bits_of(next.0);
                if needed > room || start_count > self.starts_per_block as usize {
                    break;
                }
                if is_referred_to {
                    self.starts[place] = first_start + starts.len() as u32;
                }
                starts.resize(start_count, bits);
                fields.push(next);
                position += self.draft.length(self.spelled.row[place].symbol);
                (place, bits) = (place + 1, bits + bits_of(next.0));
            }
            fields.push((END_OF_BLOCK, 0, 0));
            fields.iter().for_each(|&(class, ..)| blocks.class_counts[class] += 1);
            if let Some(codes) = codes {
                blocks.bits.pad_to(BLOCK_BITS as u64);
                write_header(&mut blocks.bits, &starts);
                blocks.header_bits += header_bits(starts.len()) as u64;
                for &(class, first, second) in &fields {
                    blocks.bits.push(codes[class].into(), code_bits[class]);
                    blocks.bits.push(first, widths[class].0);
                    blocks.bits.push(second, widths[class].1);
                }
            }
            blocks.start_counts.push(starts.len() as u32);
            starts.clear();
            fields.clear();
        }
        blocks
    }

    /// Distances depend on the codes and the codes on the distances, so a trial with codes of one
    /// length comes first. A class that it finds too rare gets no code.
    fn choose_code_lengths(&mut self) -> Vec<u32> {
        let trial = Vec::from_iter(self.classes.iter().map(|c| 7 * u32::from(c.is_valid())));
        self.starts_per_block = self.pack(&trial, None).best_starts_per_block();
        let mut counts = self.pack(&trial, None).class_counts;
        let fewest = 2 + (self.spelled.row.len() as u64 >> MAX_CODE_BITS) / 16;
        counts[WIDE_REFERENCE] += 1;
        counts[FIRST_LISTED..].iter_mut().for_each(|count| *count += 1);
        for class in FIRST_REFERENCE..FIRST_LISTED {
            if counts[class] < fewest {
                counts[WIDE_REFERENCE] += std::mem::take(&mut counts[class]);
            }
        }
        code_lengths(&counts)
    }

    /// Call this after `pack`, which numbers the starts.
    fn dictionary_bytes(&self) -> Vec<u8> {
        // A rule may be spelled again later, so its entry names the source of its first listed use.
        let mut sources = vec![WORD; self.entries.len()];
        let listed = self.spelled.row.iter().zip(&self.spelled.is_frequent).filter(|(_, is)| **is);
        listed.rev().for_each(|(used, _)| sources[used.symbol as usize] = used.source);
        let mut bytes = Vec::new();
        for &symbol in &self.dictionary {
            match self.starts.get(sources[symbol as usize] as usize) {
                Some(start) => {
                    bytes.extend_from_slice(&start.to_le_bytes()[..3]);
                    bytes.extend(((self.draft.length(symbol) - 1) as u16).to_le_bytes());
                }
                None => self.draft.append_short(symbol, &mut bytes),
            }
        }
        bytes
    }
}

/// Stores a draft that has at least one root, and no run of one.
pub(in crate::grammar) fn encode(draft: &mut Draft) -> Encoded {
    let spelled = spell(draft);
    let mut encoder = Encoder::new(draft, &spelled);
    let code_bits = encoder.choose_code_lengths();
    let blocks = encoder.pack(&code_bits, canonical_codes(&code_bits).as_deref());
    let newlines = draft.newline_counts(spelled.order.iter().copied());
    let extent = draft.extent(&newlines);

    let mut record = RecordWriter::default();
    let classes = Vec::from_iter(encoder.classes.iter().zip(code_bits).filter(|class| class.1 > 0));
    let counts = [spelled.row.len() as u64, encoder.starts_per_block.into(), classes.len() as u64];
    [extent.bytes, extent.newlines].into_iter().chain(counts).for_each(|n| record.number(n));
    classes.into_iter().for_each(|(class, code_bits)| class.write(&mut record, code_bits));
    record.payload(encoder.dictionary_bytes());
    Packed::write(&mut record, &blocks.positions);
    let mut bytes = blocks.bits.into_bytes();
    // Reading the last block but one loads 8 bytes past its end.
    bytes.resize(bytes.len().max((blocks.positions.len() - 1) * BLOCK_BITS / 8 + 8), 0);
    NewlineMarks::write(&mut record, draft, &newlines, bytes.len() as u64);
    record.number(bytes.len() as u64);
    record.payload(bytes);
    record.number(blocks.header_bits / 8);
    record.number(draft.literals.len() as u64);
    (record.finish(), extent)
}
