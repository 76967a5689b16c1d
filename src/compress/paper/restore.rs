//! Decoding: each level's rules are restored from their front coding into one fixed-width array,
//! and found in it through the bitmap D with select. They then join the grammar that every query
//! runs on.

use super::construct::MAX_LENGTH;
use super::dictionary::{letter_width, restored_limit};
use crate::compress::finish::prune::prune;
use crate::format::Format;
use crate::grammar::{Body, Draft, FIRST_RULE, MAX_LITERAL, Symbol, encode};
use crate::succinct::{
    Bitmap, Bytes, Fault, Packed, PackedWriter, RecordReader, RecordWriter, Simple8b, ensure,
};

const MAX_LEVELS: u64 = 31;
const TOO_LONG: &str = "a rule is longer than the text";

/// A grammar as the newest format stores it.
pub(crate) struct Restored {
    pub grammar: Vec<u8>,
    /// What the stored bytes were spent on.
    pub tables: Vec<(&'static str, u64)>,
}

/// The restored right-hand sides of one level.
struct Rules {
    data: Vec<u8>,
    letters: Packed,
    d: Bitmap,
}

impl Rules {
    fn restore(
        bytes: &Bytes<'_>,
        (lcps, suffix_lengths, suffixes): (Simple8b, Simple8b, Packed),
        alphabet: usize,
    ) -> Result<Self, Fault> {
        ensure(lcps.len() == suffix_lengths.len(), "the tables of a level disagree in size")?;
        let (mut letters, mut lengths) = (PackedWriter::new(letter_width(alphabet)), Vec::new());
        let (mut rule, mut next) = (Vec::new(), 0);
        for (lcp, suffix_length) in lcps.values(bytes)?.zip(suffix_lengths.values(bytes)?) {
            ensure(
                lcp <= rule.len() as u64 && lcp + suffix_length > 0,
                "the front coding is wrong",
            )?;
            rule.truncate(lcp as usize);
            for index in next..next + suffix_length {
                rule.push(letter(bytes, suffixes, index, alphabet)?);
            }
            next += suffix_length;
            let limit = restored_limit(next).min(MAX_LENGTH);
            ensure(
                letters.len() + rule.len() as u64 <= limit,
                "a level restores to too many symbols",
            )?;
            rule.iter().for_each(|&letter| letters.push(letter.into()));
            lengths.push(rule.len() as u64);
        }
        ensure(next == suffixes.len(), "a level has surplus symbols")?;
        let mut record = RecordWriter::default();
        letters.write(&mut record);
        Bitmap::write(&mut record, lengths.into_iter());
        let data = record.finish().concat();
        let record = &mut RecordReader::new(&Bytes::trusted(&data))?;
        Ok(Self { letters: Packed::read(record)?, d: Bitmap::read(record)?, data })
    }
}

fn letter(bytes: &Bytes<'_>, string: Packed, index: u64, alphabet: usize) -> Result<u32, Fault> {
    let letter = string.get(bytes, index)?;
    ensure(letter < alphabet as u64, "a name is outside its level's alphabet")?;
    Ok(letter as u32)
}

struct Levels {
    draft: Draft,
    /// The symbol of each letter of the current level.
    alphabet: Vec<Symbol>,
    text_length: u64,
}

impl Levels {
    /// A symbol for some letters of the current level, of which there must be at least one.
    fn join(
        &mut self,
        bytes: &Bytes<'_>,
        string: Packed,
        place: std::ops::Range<u64>,
    ) -> Result<Symbol, Fault> {
        let total = self.draft.symbol_count() as u64 + (place.end - place.start);
        ensure(total < 2 * MAX_LENGTH && self.draft.rule_count() < 1 << 30, TOO_LONG)?;
        let symbol =
            |index| Ok(self.alphabet[letter(bytes, string, index, self.alphabet.len())? as usize]);
        let symbols = place.map(symbol).collect::<Result<Vec<_>, Fault>>()?;
        let symbol = self.draft.join(&symbols);
        ensure(self.draft.length(symbol) <= self.text_length, TOO_LONG)?;
        Ok(symbol)
    }

    /// A string of the current level as symbols. Plain bytes become literals, at a byte each.
    fn string(
        &mut self,
        bytes: &Bytes<'_>,
        string: Packed,
        is_text: bool,
    ) -> Result<Vec<Symbol>, Fault> {
        let mut symbols = Vec::new();
        for start in (0..string.len()).step_by(MAX_LITERAL as usize) {
            let place = start..string.len().min(start + MAX_LITERAL);
            let (offset, length) = (self.draft.literals.len() as u32, place.end - start);
            if !is_text || length == 1 {
                symbols.push(self.join(bytes, string, place)?);
                continue;
            }
            ensure(place.end <= self.text_length, TOO_LONG)?;
            for index in place {
                self.draft.literals.push(letter(bytes, string, index, 256)? as u8);
            }
            symbols.push(self.draft.push(Body::Literal(offset), length));
        }
        Ok(symbols)
    }
}

/// Restores a stored grammar, whose text must be `text_length` bytes long.
pub(crate) fn restore(bytes: &Bytes<'_>, text_length: u64) -> Result<Restored, Fault> {
    ensure(text_length <= MAX_LENGTH, "the text is longer than the paper profile allows")?;
    let record = &mut RecordReader::new(bytes)?;
    let mut tables =
        ["LCPs", "suffix lengths", "suffixes", "prefix rules", "start rule"].map(|name| (name, 0));
    let mut levels =
        Levels { draft: Draft::default(), alphabet: (0..FIRST_RULE).collect(), text_length };
    // The text is each level's prefix, lowest first, and then the last string.
    let mut start = Vec::new();
    let count = record.number_up_to(MAX_LEVELS)?;
    for level in 0..count {
        let lcps = record.measured(&mut tables[0].1, Simple8b::read)?;
        let suffix_lengths = record.measured(&mut tables[1].1, Simple8b::read)?;
        let suffixes = record.measured(&mut tables[2].1, Packed::read)?;
        let prefix = record.measured(&mut tables[3].1, Packed::read)?;
        start.extend(levels.string(bytes, prefix, level == 0)?);

        let rules = Rules::restore(bytes, (lcps, suffix_lengths, suffixes), levels.alphabet.len())?;
        let data = Bytes::trusted(&rules.data);
        let symbol = |name| levels.join(&data, rules.letters, rules.d.item(&data, name)?);
        levels.alphabet = (0..rules.d.ones()).map(symbol).collect::<Result<_, _>>()?;
    }
    let last = record.measured(&mut tables[4].1, Packed::read)?;
    record.finish()?;
    start.extend(levels.string(bytes, last, count == 0)?);

    let mut draft = levels.draft;
    let length: u64 = start.iter().map(|&symbol| draft.length(symbol)).sum();
    ensure(length == text_length, "the grammar's length is not the text's")?;
    draft.roots = vec![draft.join(&start)];
    let mut draft = prune(draft);
    let (mut pieces, _) = encode(&mut draft, Format::NEWEST);
    pieces.push(draft.literals);
    Ok(Restored { grammar: pieces.concat(), tables: tables.to_vec() })
}
