//! Reads a whole stored grammar back into a draft, for work that visits every rule.

use super::rule::{BAD_LENGTH, Grammar, Rule};
use crate::grammar::{Body, Draft, FIRST_RULE, Symbol};
use crate::succinct::{Bytes, Fault, LIST_BLOCK, ensure};

impl Grammar<'_> {
    /// The rules under their stored numbers, with every length checked. The root is the start
    /// symbol; with `has_several` documents, the roots are its children.
    pub fn decode(&self, has_several: bool) -> Result<Draft, Fault> {
        // Checking all the tables first spares each read its own check.
        let layout = self.layout;
        let bytes = &Bytes::trusted(self.bytes.slice(0, layout.literals)?);
        let mut draft =
            Draft::with_capacity(layout.rule_count() as usize, layout.symbol_count() as usize);
        draft.literals = self.literals(0, layout.sizes.literals)?.to_vec();
        let mut tail_lengths = layout.tail_lengths.lengths(bytes)?;
        let (mut symbol, mut place, mut shortest) = (FIRST_RULE, 0, 2);
        let (mut heads, mut lengths) = ([0; LIST_BLOCK as usize], [0; LIST_BLOCK as usize]);
        for block in 0..layout.rule_count().div_ceil(LIST_BLOCK) {
            let heads = layout.heads.read_block(bytes, block, &mut heads)?;
            let lengths = layout.lengths.read_block(bytes, block, &mut lengths)?;
            for (&head, &length) in heads.iter().zip(lengths) {
                let is_in_order = (shortest..=layout.extent.bytes).contains(&length);
                ensure(is_in_order, "the rules are not in order of length")?;
                let tail_length = tail_lengths.next().ok_or(BAD_LENGTH)?;
                match Rule::new(symbol, head, self.tail(symbol, place..place + tail_length)?)? {
                    Rule::Sequence { head, tail } => {
                        let joined = draft.push_checked(head, tail.rest(bytes)?);
                        ensure(joined == Some(length), BAD_LENGTH)?;
                    }
                    Rule::Run(child) => push_run(&mut draft, child, length)?,
                    Rule::Literal => {
                        draft.push(Body::Literal(self.literal_offset(symbol, length)?), length);
                    }
                }
                (symbol, place, shortest) = (symbol + 1, place + tail_length, length);
            }
        }
        ensure(place == layout.tail_lengths.zeros() && tail_lengths.next().is_none(), BAD_LENGTH)?;
        let start = self.start()?;
        draft.roots = if has_several { draft.children(start).to_vec() } else { vec![start] };
        Ok(draft)
    }
}

pub(super) fn push_run(draft: &mut Draft, child: Symbol, length: u64) -> Result<(), Fault> {
    let period = draft.length(child);
    ensure(period < length && length.is_multiple_of(period), BAD_LENGTH)?;
    draft.push(Body::Run(child), length);
    Ok(())
}
