//! Reads a whole stored grammar back into a draft, for work that visits every rule.

use std::ops::ControlFlow;

use super::rule::{BAD_LENGTH, Grammar, Rule};
use super::{Body, Draft, FIRST_RULE, Symbol};
use crate::succinct::{Bytes, Fault, LIST_BLOCK, ensure};

impl Grammar<'_> {
    /// About the memory that [`Self::decode`] takes.
    pub fn decoded_size(&self) -> u64 {
        16 * self.layout.rule_count() + 4 * self.layout.symbol_count()
    }

    /// The rules under their stored numbers, with every length checked and ascending. The start
    /// symbol is the only root. The literals stay in the file.
    pub fn decode(&self) -> Result<Draft, Fault> {
        let layout = self.layout;
        let mut draft =
            Draft::with_capacity(layout.rule_count() as usize, layout.symbol_count() as usize);
        self.for_each_rule(|symbol, rule, length, tables| {
            match rule {
                Rule::Sequence { head, tail } => ensure(
                    draft.push_checked(head, tail.rest(tables)?) == Some(length),
                    BAD_LENGTH,
                )?,
                Rule::Run(child) => {
                    let period = draft.length(child);
                    ensure(period < length && length % period == 0, BAD_LENGTH)?;
                    draft.push(Body::Run(child), length);
                }
                Rule::Literal => {
                    _ = draft.push(Body::Literal(self.literal_offset(symbol, length)?), length)
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        draft.roots.push(self.start()?);
        Ok(draft)
    }

    /// Visits the rules in order, each with its number, its length and the bytes that hold its tail.
    #[inline]
    pub(super) fn for_each_rule(
        &self,
        mut visit: impl FnMut(Symbol, Rule, u64, &Bytes<'_>) -> Result<ControlFlow<()>, Fault>,
    ) -> Result<(), Fault> {
        // Checking all the tables first spares each read its own check.
        let tables = Bytes::trusted(self.bytes.slice(0, self.layout.literals)?);
        let (layout, bytes) = (self.layout, &tables);
        let mut tail_lengths = layout.tail_lengths.lengths(bytes)?;
        let (mut symbol, mut place, mut shortest) = (FIRST_RULE, 0, 2);
        let (mut heads, mut lengths) = ([0; LIST_BLOCK as usize], [0; LIST_BLOCK as usize]);
        for block in 0..layout.rule_count().div_ceil(LIST_BLOCK) {
            let heads = layout.heads.read_block(bytes, block, &mut heads)?;
            for (&head, &length) in
                heads.iter().zip(layout.lengths.read_block(bytes, block, &mut lengths)?)
            {
                ensure(
                    (shortest..=layout.extent.bytes).contains(&length),
                    "the rules are not in order of length",
                )?;
                let tail_length = tail_lengths.next().ok_or_else(|| Fault::new(BAD_LENGTH))?;
                let rule = Rule::new(symbol, head, self.tail(symbol, place..place + tail_length)?)?;
                if visit(symbol, rule, length, bytes)?.is_break() {
                    return Ok(());
                }
                (symbol, place, shortest) = (symbol + 1, place + tail_length, length);
            }
        }
        ensure(place == layout.tail_lengths.zeros() && tail_lengths.next().is_none(), BAD_LENGTH)
    }
}
