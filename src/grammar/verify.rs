//! Checks a whole grammar, in time that follows its size and not its text's.

use crc32fast::Hasher;

use super::layout::UNCOUNTED_LENGTH;
use super::lines::BAD_NEWLINES;
use super::rule::Grammar;
use super::{Body, Draft, FIRST_RULE, Symbol};
use crate::succinct::{Fault, ensure};

/// A grammar that passed, with the CRC-32 of every symbol's expansion.
pub(crate) struct Verified {
    draft: Draft,
    checksums: Vec<u32>,
}

impl Grammar<'_> {
    /// Checks every rule, and that every index and count agrees with the rules.
    pub fn verify(&self) -> Result<Verified, Fault> {
        let draft = self.decode()?;
        let literals = self.literals(0, self.layout.sizes.literals)?;
        let newlines = draft.newline_counts(draft.rules(), literals);
        ensure(newlines[self.layout.start as usize] == self.layout.extent.newlines, BAD_NEWLINES)?;
        let mut place = 0;
        for rule in draft.rules() {
            let symbols = draft.children(rule);
            let tail = place..place + symbols.len().saturating_sub(1) as u64;
            place = tail.end;
            let found = self.layout.tail_lengths.item(&self.bytes, (rule - FIRST_RULE).into())?;
            ensure(found == tail, "the rule-length bitmap does not match its index")?;
            let counted = rule >= self.layout.first_counted;
            ensure(counted == (draft.length(rule) > UNCOUNTED_LENGTH), BAD_NEWLINES)?;
            if counted {
                ensure(self.stored_newlines(rule)? == newlines[rule as usize], BAD_NEWLINES)?;
            }
            if self.tail(rule, tail)?.sample_count() > 0 {
                for (sample, sum) in (1..).zip(draft.sampled_sums(symbols, &newlines)) {
                    ensure(self.sample(rule, sample)? == sum, "a sampled prefix sum is wrong")?;
                }
            }
        }
        let bytes = (0..=u8::MAX).map(|byte| crc32fast::hash(&[byte]));
        let mut verified = Verified { checksums: bytes.collect(), draft };
        for rule in verified.draft.rules() {
            verified.checksums.push(verified.checksum_of_rule(rule, literals));
        }
        Ok(verified)
    }
}

impl Verified {
    fn hasher(&self, symbol: Symbol) -> Hasher {
        Hasher::new_with_initial_len(self.checksums[symbol as usize], self.draft.length(symbol))
    }

    fn checksum_of_rule(&self, rule: Symbol, literals: &[u8]) -> u32 {
        let (length, mut whole) = (self.draft.length(rule), Hasher::new());
        match self.draft.body(rule) {
            Body::Sequence(symbols) => {
                whole = self.hasher(symbols[0]);
                symbols[1..].iter().for_each(|&symbol| whole.combine(&self.hasher(symbol)));
            }
            Body::Run(symbol) => {
                let count = length / self.draft.length(symbol);
                for bit in (0..=count.ilog2()).rev() {
                    whole.combine(&whole.clone());
                    if count >> bit & 1 == 1 {
                        whole.combine(&self.hasher(symbol));
                    }
                }
            }
            Body::Literal(at) => whole.update(&literals[at as usize..][..length as usize]),
        }
        whole.finalize()
    }

    /// The length and checksum of each of [`Draft::parts`].
    pub fn parts(&self, split: bool) -> impl Iterator<Item = (u64, Hasher)> {
        self.draft
            .parts(split)
            .iter()
            .map(|&symbol| (self.draft.length(symbol), self.hasher(symbol)))
    }
}
