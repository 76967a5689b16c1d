//! Searches documents one after another, analysing each grammar once if they come in order.

use std::sync::Arc;

use super::query::encoding::Decoding;
use super::query::literal::Literal;
use super::query::pattern::Pattern;
use super::results::events::{Event, EventKind};
use super::results::matches::{Found, Hits, Matches, line_start};
use super::rules::analysis::{Analysis, Scan};
use super::rules::decoded::Decoded;
use super::rules::line_machine::LineMachine;
use super::rules::literal_machine::LiteralMachine;
use super::rules::machine::{Crossing, Machine};
use super::text::motif;
use super::text::scan::{Progress, Scanner};
use super::{Budget, Query};
use crate::archive::{SegmentPart, SegmentText};
use crate::extent::Extent;
use crate::grammar::{Draft, Symbol};
use crate::succinct::Fault;
use crate::{Document, Result};

/// Analysing a symbol takes about as long as extracting this many bytes. A larger value favours
/// reading the text over analysing the grammar.
const BYTES_PER_SYMBOL: u64 = 2;

/// A longer document is read in chunks, which saves memory but cannot reuse earlier documents.
const MAX_WHOLE_BYTES: u64 = 8 << 20;

enum AnyMachine {
    Lines(Box<LineMachine>),
    Literal(LiteralMachine),
    Motif(Arc<Literal>),
}

pub(super) struct Searcher<'a> {
    machine: AnyMachine,
    context: Context<'a>,
}

struct Context<'a> {
    query: &'a Query,
    budget: &'a Budget,
    lists: bool,
    scanner: Scanner<'a>,
    wanted: u64,
    /// The analysis of the most recent grammar.
    current: Option<Analysis>,
}

impl<'a> Searcher<'a> {
    /// If `lists` is false, the [`Matches`] hold only a count.
    pub fn new(query: &'a Query, budget: &'a Budget, lists: bool) -> Self {
        let machine = match &query.pattern {
            Pattern::Lines(pattern) => {
                AnyMachine::Lines(Box::new(LineMachine::new(Arc::clone(pattern))))
            }
            Pattern::Occurrences(literal) => {
                AnyMachine::Literal(LiteralMachine::new(Arc::clone(literal)))
            }
            Pattern::Motif(motif) => AnyMachine::Motif(Arc::clone(motif)),
        };
        let scanner = Scanner { pattern: &query.pattern, budget, lists };
        Self {
            machine,
            context: Context { query, budget, lists, scanner, wanted: 0, current: None },
        }
    }

    /// Analyses rules in advance, for the documents that will be searched first.
    pub fn analyse(&mut self, decoded: Decoded) -> Result<()> {
        self.context.current = Some(match &mut self.machine {
            AnyMachine::Lines(machine) => self.context.analysis_of(decoded, &mut **machine)?,
            AnyMachine::Literal(machine) => self.context.analysis_of(decoded, machine)?,
            AnyMachine::Motif(_) => return Ok(()),
        });
        Ok(())
    }

    /// Whether a document is best read whole, and given to [`Self::search`] with its text.
    pub fn would_read_whole(&self, document: &Document, wanted: u64) -> Result<bool> {
        let longest = MAX_WHOLE_BYTES.min(self.context.budget.spare_bytes());
        if !(1..=longest).contains(&document.len())
            || self.context.query.is_for_motif()
            || !document.is_single()
        {
            return Ok(false);
        }
        Ok(document.is_wrapped()
            || match document.segment_at(0)? {
                SegmentPart::Text(_) => true,
                SegmentPart::Grammar(segment, _) => {
                    !self.context.is_worth_analysing(&segment, wanted)
                }
            })
    }

    /// `wanted` is how many bytes will be searched in the grammar that the document starts in.
    pub fn search(
        &mut self,
        document: &Document,
        wanted: u64,
        text: Option<&[u8]>,
    ) -> Result<Matches> {
        self.context.wanted = wanted;
        let mut matches = Matches::new(document.clone(), self.context.query);
        if let Some(decoding) = self.context.decoding_of(document, text)? {
            let Context { query, budget, lists, .. } = &self.context;
            return decoding.search(query, text, &mut matches, budget, *lists).map(|()| matches);
        }
        let mut origin = Extent::default();
        for member in document.members() {
            origin = match &mut self.machine {
                AnyMachine::Lines(machine) => {
                    self.context.search(&mut **machine, &member?, text, origin, &mut matches)?
                }
                AnyMachine::Literal(machine) => {
                    self.context.search(machine, &member?, text, origin, &mut matches)?
                }
                AnyMachine::Motif(motif) => {
                    let (member, Context { budget, lists, .. }) = (member?, &self.context);
                    motif::search(motif, &member, origin.bytes, &mut matches, budget, *lists)?;
                    origin + Extent { bytes: member.len(), newlines: 0 }
                }
            };
        }
        document.check_intact().map(|()| matches)
    }
}

impl Drop for Searcher<'_> {
    fn drop(&mut self) {
        if let AnyMachine::Lines(machine) = &self.machine {
            self.context.budget.give_back(machine.memory());
        }
    }
}

fn first_byte(draft: &Draft, mut symbol: Symbol) -> u8 {
    while let Some(&child) = draft.children(symbol).first() {
        symbol = child;
    }
    u8::try_from(symbol).unwrap_or_else(|_| draft.literal(symbol)[0])
}

/// Whether the line that ends at `end` matches, by the full regex engine.
fn confirm(query: &Query, budget: &Budget, document: &Document, end: u64) -> Result<bool> {
    let start = line_start(document, 0, end)?;
    // Charge for the slowest regex engine, at 8 steps a byte.
    budget.work(64 + 8 * (end - start))?;
    budget.take(end - start)?;
    let found = query.find_in(&document.to_vec(start..end)?).next().is_some();
    budget.give_back(end - start);
    Ok(found)
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        self.budget.give_back(self.current.as_ref().map_or(0, |analysis| analysis.memory));
    }
}

impl Context<'_> {
    /// Adds the hits of a document at `origin` in `matches.document()`, and returns its end.
    fn search<M: Machine>(
        &mut self,
        machine: &mut M,
        document: &Document,
        text: Option<&[u8]>,
        origin: Extent,
        matches: &mut Matches,
    ) -> Result<Extent> {
        let (query, budget) = (self.query, self.budget);
        let (at, state) = (Extent::default(), machine.at_document_start());
        let mut progress =
            Progress { document, text, origin, at, state, count: 0, found: &mut matches.found };
        budget.work(64)?;
        while progress.at.bytes < document.len() {
            // The rules of a wrapped document lack its line ends.
            let part = match text.is_some() || document.is_wrapped() {
                true => SegmentPart::Text(document.len()),
                false => document.segment_at(progress.at.bytes)?,
            };
            let left = match part {
                SegmentPart::Text(left) => left,
                SegmentPart::Grammar(segment, offset) => {
                    let left = segment.grammar().extent().bytes - offset;
                    let own = left.min(document.len() - progress.at.bytes);
                    if self.is_worth_analysing(
                        &segment,
                        if progress.at.bytes == 0 { self.wanted.max(own) } else { own },
                    ) {
                        self.search_grammar(machine, &mut progress, segment, offset)?;
                        continue;
                    }
                    left
                }
            };
            let end = document.len().min(progress.at.bytes + left);
            let confirm = |end| confirm(query, budget, document, end);
            self.scanner.scan(machine, &mut progress, end, &confirm)?;
        }
        let Progress { at, state, count, .. } = progress;
        matches.count += count;
        if let Some(crossing) = machine.at_document_end(state).filter(|_| at.bytes > 0)
            && document.extract(at.bytes - 1, at.bytes - 1)? != b"\n"
            && (matches!(crossing, Crossing::Line) || confirm(query, budget, document, at.bytes)?)
        {
            matches.count += 1;
            let hits = Hits::Event(Event { at: origin + at, what: EventKind::Hit }, None);
            matches.found.push(Found { hits, floor: origin.bytes });
        }
        Ok(origin + at)
    }

    fn decoding_of(&self, document: &Document, text: Option<&[u8]>) -> Result<Option<Decoding>> {
        if let Some(text) = text {
            return Ok(self.query.decoding_for(text));
        }
        // Rule out a byte-order mark from the decoded rules, which is much faster than a read.
        if let Some(analysis @ Analysis { parts, .. }) =
            self.current.as_ref().filter(|_| !document.is_empty() && !document.is_wrapped())
            && let SegmentPart::Grammar(segment, offset) = document.segment_at(0)?
            && segment.is_same(&analysis.segment)
            && let Ok(part) = parts.binary_search_by_key(&offset, |part| part.0)
            && first_byte(&analysis.draft, parts[part].1) < 0xEF
        {
            return Ok(self.query.decoding_for(&[]));
        }
        self.query.decoding_of(document)
    }

    fn is_worth_analysing(&self, segment: &SegmentText, wanted: u64) -> bool {
        wanted >= BYTES_PER_SYMBOL * segment.grammar().rules_and_symbols().1
            || self.current.as_ref().is_some_and(|analysis| analysis.segment.is_same(segment))
    }

    /// Searches the document's part that starts at `offset` in a grammar.
    fn search_grammar<M: Machine>(
        &mut self,
        machine: &mut M,
        progress: &mut Progress<'_>,
        segment: SegmentText,
        offset: u64,
    ) -> Result<()> {
        let (query, budget, Progress { document, origin, at, .. }) =
            (self.query, self.budget, &*progress);
        let (analysis, symbol) =
            self.part_at(machine, segment, offset, document.len() - at.bytes)?;
        let mut scan = Scan::new(progress.state);
        let confirm = |end| confirm(query, budget, document, at.bytes + end);
        analysis.read_part(machine, symbol, &mut scan, &confirm, budget)?;
        budget.take((scan.node.events.len() * size_of::<Found>()) as u64)?;
        let (start, floor) = (*origin + *at, origin.bytes);
        progress.found.extend(scan.node.events.into_iter().map(|event| Found {
            hits: Hits::Event(
                Event { at: start + event.at, ..event },
                Some(Arc::clone(&analysis.nodes)),
            ),
            floor,
        }));
        progress.at = progress.at + analysis.extent(symbol);
        (progress.state, progress.count) = (scan.state, progress.count + scan.node.count);
        Ok(())
    }

    fn analysis_of<M: Machine>(&self, decoded: Decoded, machine: &mut M) -> Result<Analysis> {
        let confirm = |text: &Document, end| confirm(self.query, self.budget, text, end);
        let mut analysis = Analysis::new(decoded, machine, self.lists, &confirm, self.budget)?;
        if self.query.is_for_history && self.query.is_for_lines() {
            analysis.add_line_sets(self.budget)?;
        }
        Ok(analysis)
    }

    /// The symbol that starts at `offset`, where a document has `left` more bytes.
    fn part_at<M: Machine>(
        &mut self,
        machine: &mut M,
        segment: SegmentText,
        offset: u64,
        left: u64,
    ) -> Result<(&Analysis, Symbol)> {
        let analysis = match self.current.take() {
            Some(analysis) if analysis.segment.is_same(&segment) => analysis,
            stale => {
                self.budget.give_back(stale.map_or(0, |stale| stale.memory));
                self.analysis_of(Decoded::whole(segment, self.budget)?, machine)?
            }
        };
        let analysis @ Analysis { parts, .. } = &*self.current.insert(analysis);
        let part =
            parts.binary_search_by_key(&offset, |part| part.0).ok().map(|index| parts[index].1);
        let symbol = part.filter(|&s| analysis.draft.length(s) <= left);
        let symbol = symbol
            .ok_or_else(|| analysis.segment.damaged(Fault::new("a document ends inside a rule")))?;
        Ok((analysis, symbol))
    }
}

impl Document {
    /// The number of hits, found without listing them.
    pub fn count(&self, query: &Query) -> Result<u64> {
        Ok(self.find_hits(query, &query.budget(), false)?.count())
    }

    /// The hits, ready to be listed. None spans two of an archive's documents.
    pub fn search(&self, query: &Query) -> Result<Matches> {
        self.find_hits(query, &query.budget(), true)
    }

    pub(crate) fn find_hits(&self, query: &Query, budget: &Budget, lists: bool) -> Result<Matches> {
        let matches = Searcher::new(query, budget, lists).search(self, self.len(), None)?;
        query.check_met_fasta(matches.is_fasta).map(|()| matches)
    }
}
