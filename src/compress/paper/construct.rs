//! Grammar construction: one level of SA-IS after another, keeping the names as rules.

use super::dictionary::{Dictionary, letter_width, write_string};
use super::induce::{Classified, Letter};
use crate::compress::{Compressed, Figures, Kind};
use crate::extent::Extent;
use crate::succinct::RecordWriter;

/// The longest text: its restored grammar must number its symbols in 32 bits.
pub(crate) const MAX_LENGTH: u64 = (1 << 31) - 1;

/// Peak bytes per input byte: the text, its suffix array, its types, and one level's dictionary.
pub(crate) const MEMORY_PER_BYTE: f64 = 5.5;

/// One step of the recursion.
pub(super) struct Level {
    dictionary: RecordWriter,
    figures: Figures,
    /// The name of each LMS-substring, from left to right.
    pub reduced: Vec<u32>,
    pub names: usize,
}

impl Level {
    pub fn of<T: Letter>(text: &[T], alphabet: usize) -> Self {
        let classified = Classified::new(text, alphabet);
        let mut sa = vec![0; text.len()];
        let count = classified.sort_lms_substrings(&mut sa);
        // Naming needs less of the array, which makes room for the dictionary.
        sa.truncate(count + text.len().div_ceil(2));
        sa.shrink_to_fit();

        let mut dictionary = Dictionary::new(alphabet);
        let (sorted, spare) = sa.split_at_mut(count);
        let names = classified.name(sorted, spare, |rule| dictionary.push(rule));
        sa.copy_within(count..2 * count, 0);
        sa.truncate(count);
        sa.shrink_to_fit();
        let (dictionary, figures) = dictionary.finish(&text[..classified.next_lms(0)]);
        Self { dictionary, figures, reduced: sa, names }
    }

    /// The greedy stop: a level is kept only if it takes no more bits than the string it replaces.
    fn pays_for(&self, length: usize, alphabet: usize) -> bool {
        let bits = |length: usize, alphabet| length as u64 * u64::from(letter_width(alphabet));
        8 * self.dictionary.size() + bits(self.reduced.len(), self.names) <= bits(length, alphabet)
    }
}

/// Compresses a text of 1 to [`MAX_LENGTH`] bytes. Its figures are the start rule's, and then
/// each level's.
pub(crate) fn compress(text: Vec<u8>) -> Compressed {
    let (extent, mut levels) = (Extent::of(&text), Vec::new());
    let (start, length) = recurse(text, 256, &mut levels);
    let mut record = RecordWriter::default();
    record.number(levels.len() as u64);
    let mut stages = vec![Figures { rules: 1, symbols: length as u64 }];
    for (dictionary, figures) in levels {
        record.append(dictionary);
        stages.push(figures);
    }
    record.append(start);
    Compressed { kind: Kind::Grammar, pieces: record.finish(), extent, stages }
}

/// Adds levels while they pay, and returns the last string with its length. Each level at least
/// halves the string, so this recurses at most 31 deep.
fn recurse<T: Letter>(
    text: Vec<T>,
    alphabet: usize,
    levels: &mut Vec<(RecordWriter, Figures)>,
) -> (RecordWriter, usize) {
    fn as_start_rule<T: Letter>(string: &[T], alphabet: usize) -> (RecordWriter, usize) {
        let mut record = RecordWriter::default();
        write_string(&mut record, string, alphabet);
        (record, string.len())
    }
    let level = Level::of(&text, alphabet);
    if !level.pays_for(text.len(), alphabet) {
        drop(level);
        return as_start_rule(&text, alphabet);
    }
    drop(text);
    levels.push((level.dictionary, level.figures));
    match level.names < level.reduced.len() {
        true => recurse(level.reduced, level.names, levels),
        false => as_start_rule(&level.reduced, level.names),
    }
}
