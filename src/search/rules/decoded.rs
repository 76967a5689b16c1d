//! The rules that a search visits: those of a whole grammar, or only of some documents in it.

use std::ops::Range;

use crate::archive::{SegmentPart, SegmentText};
use crate::grammar::{Draft, Symbol};
use crate::search::Budget;
use crate::{Document, Result};

/// The estimated memory of a rule's analysis, on top of the decoded rule.
const BYTES_PER_RULE: u64 = 32;

/// A generous estimate of a rule's total memory, with its children.
const MAX_BYTES_PER_RULE: u64 = 128;

/// Selecting rules is slower than decoding all, so it is done only for up to a third of the text.
const SMALL_PART_DIVISOR: u64 = 3;

pub(in crate::search) struct Decoded {
    pub segment: SegmentText,
    pub draft: Draft,
    /// The start and the symbol of each document's part.
    pub parts: Vec<(u64, Symbol)>,
    /// The bytes taken from the budget, including those for the analysis.
    pub memory: u64,
}

pub(in crate::search) fn memory_for(segment: &SegmentText) -> u64 {
    let (rules, symbols) = segment.grammar().rules_and_symbols();
    let sizes = segment.grammar().table_sizes();
    (16 + BYTES_PER_RULE) * rules + 4 * symbols + sizes.words + sizes.literals
}

impl Decoded {
    pub fn whole(segment: SegmentText, budget: &Budget) -> Result<Self> {
        let memory = memory_for(&segment);
        budget.take(memory)?;
        let places = segment.places()?;
        let draft =
            segment.grammar().decode(&places).and_then(|draft| Ok(draft.ok_or("it has no rules")?));
        let draft = draft.map_err(|fault| segment.damaged(fault))?;
        Ok(Self::new(segment, draft, &places, memory))
    }

    fn new(segment: SegmentText, draft: Draft, places: &[Range<u64>], memory: u64) -> Self {
        let parts =
            places.iter().map(|place| place.start).zip(draft.roots.iter().copied()).collect();
        Self { segment, draft, parts, memory }
    }

    /// Decodes only these documents' rules. They must start in the segment, in order. None unless
    /// there are several, wholly inside it, and they make up a small part of it.
    pub fn of_documents<'a>(
        segment: &SegmentText,
        documents: impl Iterator<Item = &'a Document>,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let (grammar, mut places) = (segment.grammar(), Vec::new());
        let length = grammar.extent().bytes;
        for document in documents {
            match document.segment_at(0)? {
                SegmentPart::Grammar(_, start)
                    if document.is_single() && document.len() <= length - start =>
                {
                    places.push(start..start + document.len());
                }
                _ => return Ok(None),
            }
        }
        places.dedup();
        let wanted =
            places.iter().map(|place| place.end - place.start).fold(0, u64::saturating_add);
        if places.len() < 2 || wanted > length / SMALL_PART_DIVISOR {
            return Ok(None);
        }
        let most_rules = grammar.rules_and_symbols().0 / SMALL_PART_DIVISOR;
        if !budget.try_take(most_rules * MAX_BYTES_PER_RULE) {
            return Ok(None);
        }
        let draft = grammar.decode(&places);
        budget.give_back(most_rules * MAX_BYTES_PER_RULE);
        let Some(draft) = draft.map_err(|fault| segment.damaged(fault))? else { return Ok(None) };
        let memory = size_of_val(draft.all_children()) as u64
            + draft.literals.len() as u64
            + 2 * BYTES_PER_RULE * draft.rules().len() as u64;
        if !budget.try_take(memory) {
            return Ok(None);
        }
        Ok(Some(Self::new(segment.clone(), draft, &places, memory)))
    }
}
