//! Readies the grammars of many documents that are about to be read once each.
//!
//! Left alone, a grammar gets the expansions of its short rules only after descent has cost as much
//! as they do, and descent goes on slowly while they are built. A known load can skip both.

use std::cmp::Reverse;
use std::convert::Infallible;

use super::document::Document;
use super::segment_text::SegmentText;
use crate::parallel::map_in_order;

/// Each may take an eighth of the read cache, and they are built at once.
const MOST_GRAMMARS: usize = 6;

/// Expanding them takes about as long for a symbol as they save in reading so many bytes.
const BYTES_PER_SYMBOL: u64 = 2;

/// Each document stands for so many bytes to be read. Damage is left for the reads to report.
pub(crate) fn prepare_for_one_pass(samples: impl Iterator<Item = (Document, u64)>) {
    let mut loads = Vec::<(SegmentText, u64)>::new();
    for (document, bytes) in samples {
        let Some(segment) = document.grammar_at(0) else { continue };
        match loads.iter_mut().rfind(|(known, _)| known.is_same(&segment)) {
            Some((_, total)) => *total = total.saturating_add(bytes),
            None => loads.push((segment, bytes)),
        }
    }
    loads.retain(|(segment, bytes)| {
        bytes / BYTES_PER_SYMBOL >= segment.grammar().layout.symbol_count()
    });
    loads.sort_by_key(|&(_, bytes)| Reverse(bytes));
    let expand = |(segment, _): (SegmentText, u64)| {
        segment.expand_short_rules();
        Ok::<_, Infallible>(())
    };
    let Ok(()) = map_in_order(loads.into_iter().take(MOST_GRAMMARS), || expand, Ok);
}
