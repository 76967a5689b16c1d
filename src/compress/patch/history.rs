//! All the text compressed so far, and all that was lent, in a form that can be read back.
//!
//! It keeps the steps of each patchwork and the tables of each grammar, as far as memory allows.
//! The patchwork that is being written is its last segment.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::lent::{Address, FIRST_LENT, LentDocuments};
use super::scratch::Scratch;
use crate::cache::Budget;
use crate::compress::route::input::Input;
use crate::format::Format;
use crate::grammar::StoredGrammar;
use crate::patchwork::{Origin, Pieces, Reference, Step, StepList};
use crate::succinct::Bytes;

/// A stretch of text, and where a reference to it can point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fragment {
    /// None if its source is not available for references.
    pub address: Option<Address>,
    pub length: u64,
    /// The depth of a reference to `address`.
    pub depth: u8,
    /// Whether the bytes are known to be stored at the address itself.
    pub is_direct: bool,
}

impl Fragment {
    fn direct(address: Address, length: u64) -> Self {
        Self { address: Some(address), length, depth: 1, is_direct: true }
    }
}

enum Form {
    Grammar { tables: Vec<u8>, grammar: Box<StoredGrammar> },
    Patchwork { steps: StepList, scratch_offset: u64 },
}

struct FinishedSegment {
    text: Range<u64>,
    form: Form,
}

impl FinishedSegment {
    fn memory(&self) -> u64 {
        match &self.form {
            Form::Grammar { tables, .. } => tables.len() as u64,
            Form::Patchwork { steps, .. } => steps.memory(),
        }
    }
}

pub(super) struct History {
    pub lent: LentDocuments,
    pub scratch: Scratch,
    /// For the blocks of grammars that are read much.
    pub cache: Arc<Budget>,
    finished: VecDeque<FinishedSegment>,
    memory: u64,
    memory_limit: u64,
    /// Where the open patchwork starts.
    open_start: u64,
    steps: StepList,
    /// Not yet among the steps, since what comes next may lengthen it.
    pub last_step: Step,
    pub new_text: Vec<u8>,
}

impl History {
    pub fn new(scratch: Scratch, memory_limit: u64) -> Self {
        Self {
            lent: LentDocuments::default(),
            scratch,
            cache: Budget::new(0),
            finished: VecDeque::new(),
            memory: 0,
            memory_limit,
            open_start: 0,
            steps: StepList::default(),
            last_step: Step::default(),
            new_text: Vec::new(),
        }
    }

    pub fn memory(&self) -> u64 {
        self.memory
    }

    pub fn open_steps(&self) -> &StepList {
        &self.steps
    }

    pub fn add_new_text(&mut self, bytes: &[u8]) {
        if self.last_step.reference.is_some() && !bytes.is_empty() {
            self.end_step();
        }
        self.last_step.new_bytes += bytes.len() as u64;
        self.new_text.extend_from_slice(bytes);
    }

    pub fn add_reference(&mut self, address: Address, length: u64, depth: u8) {
        let source = self.lent.source_of(address);
        let start = self.open_start + self.steps.text_length() + self.last_step.new_bytes;
        if let Some(last) = &mut self.last_step.reference {
            let continues = last.source.advanced(last.length) == source
                && match address {
                    ..FIRST_LENT => address + length <= start,
                    _ => self.lent.document_at(address).start < address,
                };
            if continues {
                (last.length, last.depth) = (last.length + length, last.depth.max(depth));
                return;
            }
            self.end_step();
        }
        self.last_step.reference = Some(Reference { source, length, depth });
    }

    pub fn end_step(&mut self) {
        let step = std::mem::take(&mut self.last_step);
        if step.new_bytes > 0 || step.reference.is_some() {
            self.steps.push(step);
        }
    }

    /// Ends the open patchwork, whose last step must be ended, and returns its new text.
    pub fn end_patchwork(&mut self, is_last: bool) -> Arc<Vec<u8>> {
        let (steps, scratch_offset) = (std::mem::take(&mut self.steps), self.scratch.end());
        let new_text = Arc::new(std::mem::take(&mut self.new_text));
        if !is_last {
            self.scratch.append(Arc::clone(&new_text));
            self.remember(steps.text_length(), Form::Patchwork { steps, scratch_offset });
        }
        new_text
    }

    /// Adds a stored grammar, where no patchwork is open.
    pub fn add_grammar(&mut self, tables: Vec<u8>, format: Format, length: u64) {
        match StoredGrammar::open(&Bytes::trusted(&tables), format, Arc::clone(&self.cache)) {
            Ok(grammar) => {
                self.remember(length, Form::Grammar { tables, grammar: Box::new(grammar) })
            }
            Err(_) => (self.open_start, self.finished) = (self.open_start + length, [].into()),
        }
    }

    fn remember(&mut self, length: u64, form: Form) {
        let past = FinishedSegment { text: self.open_start..self.open_start + length, form };
        (self.open_start, self.memory) = (past.text.end, self.memory + past.memory());
        self.finished.push_back(past);
        while self.memory > self.memory_limit
            && let Some(oldest) = self.finished.pop_front()
        {
            self.memory -= oldest.memory();
        }
    }

    fn is_forgotten(&self, address: Address) -> bool {
        address < self.finished.front().map_or(self.open_start, |oldest| oldest.text.start)
    }

    /// The finished segment that holds a position which is not forgotten. None for the open one.
    fn finished_at(&self, position: u64) -> Option<&FinishedSegment> {
        self.finished.get(self.finished.partition_point(|past| past.text.end <= position))
    }

    /// Ends the last step if a read up to `end` needs it in the step list.
    fn flush_step_before(&mut self, end: Address) {
        if (self.open_start + self.steps.text_length() + 1..FIRST_LENT).contains(&end) {
            self.end_step();
        }
    }

    /// Fills `out` with the text at an address, unless that is forgotten or unreadable.
    pub fn read(&mut self, input: &Input, address: Address, out: &mut [u8]) -> Option<()> {
        let (mut next, mut waiting) = (Some((address, out)), Vec::new());
        while let Some((address, out)) = next {
            if self.is_forgotten(address) {
                return None;
            }
            if address >= FIRST_LENT {
                let (lender, loan, offset) = self.lent.locate(address)?;
                lender.read(loan, offset, out)?;
            } else if let Some(held) = input.from(address) {
                let (part, rest) = out.split_at_mut(held.len().min(out.len()));
                part.copy_from_slice(&held[..part.len()]);
                waiting.extend((!rest.is_empty()).then_some((address + part.len() as u64, rest)));
            } else {
                self.flush_step_before(address + out.len() as u64);
                self.read_segment(address, out, &mut waiting)?;
            }
            next = waiting.pop();
        }
        Some(())
    }

    /// Reads what one segment stores of a range, and leaves the rest `waiting`.
    fn read_segment<'a>(
        &self,
        position: u64,
        mut out: &'a mut [u8],
        waiting: &mut Vec<(Address, &'a mut [u8])>,
    ) -> Option<()> {
        let past = self.finished_at(position);
        if let Some(FinishedSegment { text, .. }) = past {
            let beyond = out.split_off_mut((text.end - position) as usize..);
            waiting.extend(beyond.filter(|rest| !rest.is_empty()).map(|rest| (text.end, rest)));
        }
        let start = past.map_or(self.open_start, |past| past.text.start);
        let (steps, scratch_offset) = match past.map(|past| &past.form) {
            None => (&self.steps, None),
            Some(Form::Patchwork { steps, scratch_offset }) => (steps, Some(scratch_offset)),
            Some(Form::Grammar { tables, grammar }) => {
                return grammar.over(Bytes::trusted(tables)).read(position - start, out).ok();
            }
        };
        let wanted = position - start..position - start + out.len() as u64;
        let mut pieces = Pieces::of(steps, start, wanted).ok()?;
        while let Some((length, origin)) = pieces.next().ok()? {
            let part = out.split_off_mut(..length as usize)?;
            match (origin, scratch_offset) {
                (Origin::New(offset), Some(first)) => self.scratch.read(first + offset, part)?,
                (Origin::New(offset), None) => {
                    part.copy_from_slice(&self.new_text[offset as usize..][..part.len()])
                }
                (Origin::Earlier { source, .. }, _) => {
                    waiting.push((self.lent.address_of_source(source), part))
                }
            }
        }
        Some(())
    }

    /// The depth that a reference to a range would have.
    pub fn depth_of(&mut self, range: Range<Address>) -> Option<u8> {
        let mut deepest = 0;
        self.visit(range, false, |fragment| {
            deepest = deepest.max(if fragment.is_direct { 0 } else { fragment.depth });
        })?;
        Some(deepest + 1)
    }

    /// Visits what a range is made of: its own stored bytes, and the sources of its references.
    pub fn visit(
        &mut self,
        mut range: Range<Address>,
        with_sources: bool,
        mut visit: impl FnMut(Fragment),
    ) -> Option<()> {
        if range.start >= FIRST_LENT {
            let (lender, loan, offset) = self.lent.locate(range.start)?;
            let wanted = offset..offset + (range.end - range.start);
            for piece in lender.pieces(loan, wanted, with_sources)? {
                let address = piece.source.map(|(loan, at)| self.lent.address_of(loan) + at);
                visit(match piece.depth {
                    0 => Fragment::direct(range.start, piece.length),
                    depth => Fragment { address, length: piece.length, depth, is_direct: false },
                });
                range.start += piece.length;
            }
            return Some(());
        }
        self.flush_step_before(range.end);
        if self.is_forgotten(range.start) {
            return None;
        }
        while !range.is_empty() {
            let past = self.finished_at(range.start);
            let text = past.map_or(self.open_start..range.end, |past| past.text.clone());
            let end = range.end.min(text.end);
            let steps = match past.map(|past| &past.form) {
                None => &self.steps,
                Some(Form::Patchwork { steps, .. }) => steps,
                Some(Form::Grammar { .. }) => {
                    visit(Fragment::direct(range.start, end - range.start));
                    range.start = end;
                    continue;
                }
            };
            let wanted = range.start - text.start..end - text.start;
            let mut pieces = Pieces::of(steps, text.start, wanted).ok()?;
            while let Some((length, origin)) = pieces.next().ok()? {
                visit(match origin {
                    Origin::New(_) => Fragment::direct(range.start, length),
                    Origin::Earlier { source, depth } => {
                        let address = with_sources.then(|| self.lent.address_of_source(source));
                        Fragment { address, length, depth, is_direct: false }
                    }
                });
                range.start += length;
            }
        }
        Some(())
    }
}
