//! For `search --history -o`: each path's distinct matching texts, and the versions that hold them.

use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};

use anyhow::{Result, ensure};

use crate::Document;
use crate::search::{Budget, Query};
use crate::search::{Decoding, read_decoded};
use crate::store::LineHistories;

/// The estimated memory for each distinct text, on top of its bytes.
const TEXT_OVERHEAD_BYTES: u64 = 64;

pub(super) struct FoundText<'a> {
    pub path: &'a str,
    pub text: Vec<u8>,
    pub versions: Vec<RangeInclusive<u64>>,
}

/// The non-empty matches in one line.
pub(super) fn matches_in(
    query: &Query,
    (document, decoding): (&Document, Option<Decoding>),
    line: Range<u64>,
    memory: u64,
) -> Result<Vec<Vec<u8>>> {
    ensure!(line.end - line.start <= memory, "a matching line is too long for -o within --memory");
    let line = read_decoded(document, decoding, line)?;
    Ok(query.find_in(&line).filter(|found| !found.is_empty()).map(|at| line[at].to_vec()).collect())
}

/// Joins the spans that touch or overlap.
fn join(spans: &mut Vec<RangeInclusive<u64>>) {
    spans.sort_by_key(|span| *span.start());
    spans.dedup_by(|next, span| {
        let touches = *next.start() <= span.end() + 1;
        if touches {
            *span = *span.start()..=*span.end().max(next.end());
        }
        touches
    });
}

pub(super) fn found_texts<'a>(
    query: &Query,
    lines: &'a LineHistories,
    budget: &Budget,
    memory: u64,
) -> Result<Vec<FoundText<'a>>> {
    let mut found = Vec::<FoundText<'a>>::new();
    let mut places = HashMap::new();
    let mut used = 0;
    for line in lines.iter() {
        budget.list_result()?;
        let source = (line.document, query.decoding_of(line.document)?);
        for text in matches_in(query, source, line.first.bytes.clone(), memory)? {
            let place = *places.entry((line.path, text.clone())).or_insert(found.len());
            if place == found.len() {
                used += 2 * (TEXT_OVERHEAD_BYTES + text.len() as u64);
                found.push(FoundText { path: line.path, text, versions: Vec::new() });
            }
            let versions = &mut found[place].versions;
            // Join only before the vector would grow: that keeps it short, at an amortised cost.
            if versions.len() + line.versions.len() > versions.capacity() {
                join(versions);
                let before = versions.capacity();
                versions.reserve(versions.len() + line.versions.len());
                used +=
                    (versions.capacity() - before) as u64 * size_of::<RangeInclusive<u64>>() as u64;
            }
            versions.extend(line.versions.iter().cloned());
            ensure!(
                used <= memory,
                "the matching texts need more than --memory; narrow the search"
            );
        }
    }
    found.iter_mut().for_each(|text| join(&mut text.versions));
    Ok(found)
}
