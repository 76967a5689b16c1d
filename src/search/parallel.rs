//! Searches many documents on all cores.
//!
//! The documents of one grammar go to one thread, which analyses it once. The others stay in the
//! order given, since a document is read fastest right after the one that it refers to.

use std::sync::Mutex;

use super::rules::decoded::{Decoded, memory_for};
use super::searcher::Searcher;
use super::{Budget, Matches, Query};
use crate::archive::{SegmentPart, SegmentText, Series};
use crate::parallel::{document_batches, map_in_order};
use crate::{Document, Result};

/// The target number of jobs, and the least text for one. More jobs balance the cores better, but
/// each job's first document has no predecessor to copy from, and so is slower to read.
const JOBS: u64 = 64;
const MIN_JOB_BYTES: u64 = 4 << 20;

/// A thread's cache of earlier documents. A larger one resolves more references by copying.
const SERIES_CACHE_BYTES: u64 = 32 << 20;

/// Takes the matches of one job's documents, on the job's thread.
pub(crate) trait Sink: Send {
    /// Whether the sink keeps the matches. If not, their memory is released when the job ends.
    const KEEPS_MATCHES: bool;

    /// `number` is the document's index in the input, and `text` its text if already in memory.
    fn add(
        &mut self,
        number: usize,
        matches: Matches,
        text: Option<&[u8]>,
        budget: &Budget,
    ) -> Result<()>;

    fn end_job(&mut self) {}
}

impl Sink for Vec<(usize, Matches)> {
    const KEEPS_MATCHES: bool = true;

    fn add(&mut self, number: usize, matches: Matches, _: Option<&[u8]>, _: &Budget) -> Result<()> {
        self.push((number, matches));
        Ok(())
    }
}

struct Job<'a> {
    /// Each with its index in the input.
    documents: Vec<(usize, &'a Document)>,
    /// The grammar that they all start in.
    grammar: Option<SegmentText>,
}

fn jobs<'a>(documents: &'a [Document], query: &Query) -> Result<Vec<Job<'a>>> {
    let mut jobs = Vec::<Job<'a>>::new();
    let mut others = Vec::new();
    let mut other_bytes = 0u64;
    for (number, document) in documents.iter().enumerate() {
        let has_rules = !document.is_empty() && !document.is_wrapped() && !query.is_for_motif();
        let Some(SegmentPart::Grammar(segment, _)) =
            has_rules.then(|| document.segment_at(0)).transpose()?
        else {
            others.push((number, document));
            other_bytes = other_bytes.saturating_add(document.len());
            continue;
        };
        match jobs.iter_mut().rfind(|job| job.grammar.as_ref().is_some_and(|g| g.is_same(&segment)))
        {
            Some(job) => job.documents.push((number, document)),
            None => jobs.push(Job { documents: vec![(number, document)], grammar: Some(segment) }),
        }
    }
    // Put a document that runs into the next grammar last, or this grammar is analysed twice.
    jobs.iter_mut().for_each(|job| job.documents.sort_by_key(|(_, d)| d.start_in_archive()));
    let batches = document_batches(others, MIN_JOB_BYTES.max(other_bytes / JOBS), |(_, d)| d.len());
    jobs.extend(batches.map(|documents| Job { documents, grammar: None }));
    Ok(jobs)
}

/// Searches the documents. Each job adds its matches to a `new_sink()`, which then goes to `take`.
pub(crate) fn search_all<S: Sink>(
    documents: &[Document],
    query: &Query,
    budget: &Budget,
    lists: bool,
    new_sink: impl Fn() -> S + Sync,
    mut take: impl FnMut(S) -> Result<()>,
) -> Result<()> {
    let shared = budget.shared();
    let jobs = jobs(documents, query)?;
    let mut has_met_fasta = false;
    let memory: u64 = jobs.iter().flat_map(|job| &job.grammar).map(memory_for).sum();
    let turns = (memory > query.memory / 2).then(|| Mutex::new(()));
    let search = |job: Job<'_>| {
        let _turn = job.grammar.as_ref().and(turns.as_ref()).map(Mutex::lock);
        let [budget, sink_budget] = [(); 2].map(|()| Budget::within(shared.clone()));
        let in_job = || job.documents.iter().map(|(_, document)| *document);
        let wanted =
            job.grammar.as_ref().map(|_| in_job().map(Document::len).fold(0, u64::saturating_add));
        let mut searcher = Searcher::new(query, &budget, lists);
        if let Some(segment) = &job.grammar
            && let Some(decoded) = Decoded::of_documents(segment, in_job(), &budget)?
        {
            searcher.analyse(decoded)?;
        }
        let mut series = Series::new(in_job(), SERIES_CACHE_BYTES.min(4 * budget.spare_bytes()));
        let (mut sink, mut is_fasta) = (new_sink(), false);
        for (place, &(number, document)) in job.documents.iter().enumerate() {
            let wanted = wanted.unwrap_or(document.len());
            let is_read = searcher.would_read_whole(document, wanted)?;
            let text = is_read.then(|| series.read(place, document)).transpose()?;
            let matches = searcher.search(document, wanted, text)?;
            is_fasta |= matches.is_fasta;
            if matches.count() > 0 {
                sink.add(number, matches, text, &sink_budget)?;
            }
        }
        drop(searcher);
        sink.end_job();
        if !S::KEEPS_MATCHES {
            budget.give_back_all();
        }
        Ok((sink, is_fasta))
    };
    let keep = |(sink, is_fasta)| {
        has_met_fasta |= is_fasta;
        take(sink)
    };
    map_in_order(jobs.into_iter(), || search, keep)?;
    query.check_met_fasta(has_met_fasta)
}
