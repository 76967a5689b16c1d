//! Searches many documents on all cores.
//!
//! The documents of one grammar go to one thread, which analyses it once. The others stay in the
//! order given, since a document is read fastest right after the one that it refers to.

use super::analysis::memory_for;
use super::searcher::Searcher;
use super::{Budget, Matches, Query};
use crate::archive::{SegmentPart, SegmentText};
use crate::parallel::{batches, map_in_order};
use crate::{Document, Result};

/// How much text that must be read a thread takes at once.
const BATCH_BYTES: u64 = 8 << 20;
const BYTES_PER_DOCUMENT: u64 = 2 << 10;

/// A document, its place among those given, and the bytes that are wanted of the grammar it starts in.
type Task<'a> = (usize, &'a Document, u64);

fn jobs<'a>(documents: &'a [Document], query: &Query) -> Result<Vec<Vec<Task<'a>>>> {
    let (mut grammars, mut others) = (Vec::<(SegmentText, Vec<Task<'a>>)>::new(), Vec::new());
    for (number, document) in documents.iter().enumerate() {
        let task = (number, document, document.len());
        let has_rules = !document.is_empty() && !document.is_wrapped() && !query.is_for_motif();
        match has_rules.then(|| document.segment_at(0)).transpose()? {
            Some(SegmentPart::Grammar(segment, _)) => {
                match grammars.iter_mut().rfind(|(other, _)| other.is_same(&segment)) {
                    Some((_, tasks)) => tasks.push(task),
                    None => grammars.push((segment, vec![task])),
                }
            }
            _ => others.push(task),
        }
    }
    let memory: u64 = grammars.iter().map(|(segment, _)| memory_for(segment)).sum();
    let mut jobs = Vec::from_iter(grammars.into_iter().map(|(_, mut tasks)| {
        let wanted = tasks.iter().map(|task| task.2).fold(0, u64::saturating_add);
        tasks.iter_mut().for_each(|task| task.2 = wanted);
        // One that goes on into the next grammar would otherwise make this one be analysed twice.
        tasks.sort_by_key(|task| task.1.start_in_archive());
        tasks
    }));
    if memory > query.memory / 2 {
        jobs = vec![jobs.concat()];
    }
    jobs.extend(batches(others, BATCH_BYTES, |task| task.2 + BYTES_PER_DOCUMENT));
    Ok(jobs)
}

/// The matches of each document that has any.
pub(crate) fn search_all(
    documents: &[Document],
    query: &Query,
    budget: &Budget,
    lists: bool,
) -> Result<Vec<Option<Matches>>> {
    let (shared, mut all, mut has_met_fasta) =
        (budget.shared(), vec![None; documents.len()], false);
    let search = |job: Vec<Task<'_>>| {
        let budget = Budget::within(shared.clone());
        let mut searcher = Searcher::new(query, &budget, lists);
        let search = |(number, document, wanted)| Ok((number, searcher.search(document, wanted)?));
        job.into_iter().map(search).collect::<Result<Vec<_>>>()
    };
    let keep = |found: Vec<(usize, Matches)>| {
        for (number, matches) in found {
            has_met_fasta |= matches.is_fasta;
            all[number] = (matches.count() > 0).then_some(matches);
        }
        Ok(())
    };
    map_in_order(jobs(documents, query)?.into_iter(), || search, keep)?;
    query.check_met_fasta(has_met_fasta).map(|()| all)
}
