//! One level's rules, front coded: the paper's arrays L, S and R, and the rule for the prefix.

use super::induce::Letter;
use crate::compress::Figures;
use crate::succinct::{PackedWriter, RecordWriter, Simple8bWriter, width_of};

/// The most symbols that a level's rules may restore to, given how many it stores. Front coding
/// alone would let a small file claim a quadratic amount of memory.
pub(super) fn restored_limit(stored: u64) -> u64 {
    16 * stored + (1 << 18)
}

/// The bits that a letter takes, in an alphabet of this size.
pub(super) fn letter_width(alphabet: usize) -> u32 {
    width_of(alphabet.saturating_sub(1) as u64).max(1)
}

pub(super) fn write_string<T: Letter>(record: &mut RecordWriter, string: &[T], alphabet: usize) {
    let mut packed = PackedWriter::new(letter_width(alphabet));
    string.iter().for_each(|&letter| packed.push(letter.index() as u64));
    packed.write(record);
}

pub(super) struct Dictionary<'a, T> {
    alphabet: usize,
    previous: &'a [T],
    lcps: Simple8bWriter,
    suffix_lengths: Simple8bWriter,
    suffixes: PackedWriter,
    figures: Figures,
}

impl<'a, T: Letter> Dictionary<'a, T> {
    pub fn new(alphabet: usize) -> Self {
        Self {
            alphabet,
            previous: &[],
            lcps: Simple8bWriter::default(),
            suffix_lengths: Simple8bWriter::default(),
            suffixes: PackedWriter::new(letter_width(alphabet)),
            figures: Figures::default(),
        }
    }

    /// Adds the right-hand side of the next name.
    pub fn push(&mut self, rule: &'a [T]) {
        self.figures.rules += 1;
        self.figures.symbols += rule.len() as u64;
        let mut lcp = rule.iter().zip(self.previous).take_while(|(a, b)| a == b).count();
        if self.figures.symbols > restored_limit(self.suffixes.len() + (rule.len() - lcp) as u64) {
            lcp = 0;
        }
        self.lcps.push(lcp as u64);
        self.suffix_lengths.push((rule.len() - lcp) as u64);
        rule[lcp..].iter().for_each(|letter| self.suffixes.push(letter.index() as u64));
        self.previous = rule;
    }

    /// Adds the rule for the letters before the first LMS-substring, which completes the level.
    pub fn finish(self, prefix: &[T]) -> (RecordWriter, Figures) {
        let mut record = RecordWriter::default();
        self.lcps.write(&mut record);
        self.suffix_lengths.write(&mut record);
        self.suffixes.write(&mut record);
        write_string(&mut record, prefix, self.alphabet);
        let Figures { rules, symbols } = self.figures;
        (record, Figures { rules: rules + 1, symbols: symbols + prefix.len() as u64 })
    }
}
