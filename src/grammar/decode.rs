//! Reads a whole stored grammar back into a draft, for work that visits every rule.

use super::rule::{BAD_LENGTH, Grammar, Rule};
use super::{Body, Draft, FIRST_RULE};
use crate::succinct::{Bytes, Fault, ensure};

impl Grammar<'_> {
    /// About the memory that [`Self::decode`] takes at its peak.
    pub fn decoded_size(&self) -> u64 {
        40 * self.layout.rule_count() + 4 * self.layout.symbol_count()
    }

    /// The rules under their stored numbers, with every length checked and ascending. The start
    /// symbol is the only root. The literals stay in the file.
    pub fn decode(&self) -> Result<Draft, Fault> {
        // Checking all the tables first spares each read its own check.
        let tables = Bytes::trusted(self.bytes.slice(0, self.layout.literals)?);
        let (layout, bytes) = (self.layout, &tables);
        let tail_lengths = layout.tail_lengths.lengths(bytes)?;
        let (heads, lengths) = (layout.heads.to_vec(bytes)?, layout.lengths.to_vec(bytes)?);
        ensure(
            lengths.is_sorted()
                && lengths.first().is_none_or(|&shortest| shortest >= 2)
                && lengths.last().is_none_or(|&longest| longest <= layout.extent.bytes),
            "the rules are not in order of length",
        )?;
        let mut draft = Draft::with_capacity(lengths.len(), layout.symbol_count() as usize);
        let (mut place, mut symbols) = (0, Vec::new());
        for (rule, index) in (FIRST_RULE..).zip(0..lengths.len()) {
            let length = lengths[index];
            let tail = self.tail(rule, place..place + tail_lengths[index])?;
            place += tail_lengths[index];
            let body = match Rule::new(rule, heads[index], tail)? {
                Rule::Sequence { head, mut tail } => {
                    symbols.clear();
                    symbols.push(head);
                    let mut sum = draft.length(head);
                    while tail.left > 0 {
                        let symbol = tail.next(bytes)?;
                        sum = sum.saturating_add(draft.length(symbol));
                        symbols.push(symbol);
                    }
                    ensure(sum == length, BAD_LENGTH)?;
                    Body::Sequence(&symbols)
                }
                Rule::Run(child) => {
                    let period = draft.length(child);
                    ensure(period < length && length % period == 0, BAD_LENGTH)?;
                    Body::Run(child)
                }
                Rule::Literal => Body::Literal(self.literal_offset(rule, length)?),
            };
            draft.push(body, length);
        }
        draft.roots.push(self.start()?);
        Ok(draft)
    }
}
