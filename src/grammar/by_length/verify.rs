//! Checks a grammar's indexes and counts against its rules.

use super::layout::UNCOUNTED_LENGTH;
use super::rule::Grammar;
use crate::extent::MISCOUNTED;
use crate::grammar::{Draft, FIRST_RULE};
use crate::succinct::{Fault, ensure};

impl Grammar<'_> {
    /// `draft` is all of it, decoded.
    pub fn verify(&self, draft: &Draft) -> Result<(), Fault> {
        let newlines = draft.newline_counts(draft.rules());
        ensure(newlines[self.layout.start as usize] == self.layout.extent.newlines, MISCOUNTED)?;
        let mut place = 0;
        for rule in draft.rules() {
            let symbols = draft.children(rule);
            let tail = place..place + symbols.len().saturating_sub(1) as u64;
            place = tail.end;
            let found = self.layout.tail_lengths.item(&self.bytes, (rule - FIRST_RULE).into())?;
            ensure(found == tail, "the rule-length bitmap does not match its index")?;
            let counted = rule >= self.layout.first_counted;
            ensure(counted == (draft.length(rule) > UNCOUNTED_LENGTH), MISCOUNTED)?;
            if counted {
                ensure(self.stored_newlines(rule)? == newlines[rule as usize], MISCOUNTED)?;
            }
            if self.tail(rule, tail)?.sample_count() > 0 {
                for (sample, sum) in (1..).zip(draft.sampled_sums(symbols, &newlines)) {
                    ensure(self.sample(rule, sample)? == sum, "a sampled prefix sum is wrong")?;
                }
            }
        }
        Ok(())
    }
}
