//! The unit of parallel work: a buffer of input, and where in it the documents lie.

use super::cutter::{Cuts, Cutter, LEVELS};
use super::first_level::Kernel;

/// The part of one document that a window holds.
#[derive(Clone, Copy, Debug)]
pub(in crate::compress) struct Span {
    pub start: usize,
    pub end: usize,
    /// Where the document's bytes stop. Those from `end` on are only looked at.
    pub lookahead_end: usize,
    pub starts_at_top_cut: bool,
    pub ends_document: bool,
}

/// Windows depend on the input alone, not on how it was delivered or who parses it.
#[derive(Default)]
pub(in crate::compress) struct Window {
    pub bytes: Vec<u8>,
    pub spans: Vec<Span>,
    /// Where the unfinished document starts.
    open_start: usize,
    open_at_top_cut: bool,
}

impl Window {
    pub fn end_document(&mut self) {
        self.close_span(self.bytes.len(), true);
        self.open_at_top_cut = false;
    }

    fn close_span(&mut self, end: usize, ends_document: bool) {
        self.spans.push(Span {
            start: self.open_start,
            end,
            lookahead_end: self.bytes.len(),
            starts_at_top_cut: self.open_at_top_cut,
            ends_document,
        });
        self.open_start = end;
    }

    /// Ends this window near the end of its bytes, and starts `next` with the rest.
    pub fn spill_into(&mut self, next: &mut Window, kernel: Kernel) {
        next.bytes.clear();
        next.spans.clear();
        next.open_start = 0;
        next.open_at_top_cut = self.open_at_top_cut;
        let search_from = self.bytes.len() - self.bytes.len() / 32;
        if self.open_start < search_from {
            let (edge, is_top_cut) = find_edge(kernel, &self.bytes, search_from);
            self.close_span(edge, false);
            next.open_at_top_cut = is_top_cut;
        }
        next.bytes.extend_from_slice(&self.bytes[self.open_start..]);
    }
}

/// Where to end a window: at the first top cut after `from`, which does not affect the grammar.
/// Failing that, at the highest-level cut, which keeps the windows of periodic text in phase.
fn find_edge(kernel: Kernel, text: &[u8], from: usize) -> (usize, bool) {
    let mut cuts = Cuts::default();
    let mut cutter = Cutter::new(kernel, text, from);
    while cuts[LEVELS - 1].is_empty() && !cutter.is_done() {
        cutter.step(&mut cuts);
    }
    let edge = cuts.iter().rev().find_map(|level| level.first());
    (edge.map_or(from, |&cut| cut as usize), !cuts[LEVELS - 1].is_empty())
}
