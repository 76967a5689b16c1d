//! Takes text slice by slice, and decides where its marks go and where a patchwork ends.

use super::history::History;
use super::matcher::{Matcher, Slice};
use super::packer::Packer;
use super::scratch::{MakeFile, Scratch};
use crate::Error;
use crate::compress::anchors::{Anchors, Key, Scanner};
use crate::compress::options::Limits;
use crate::compress::output::Sink;
use crate::compress::route::input::Input;
use crate::compress::route::probe::Composition;
use crate::compress::{Lender, Likeness, Loan};
use crate::extent::Extent;
use crate::patchwork::{MAX_MARK_GAP, Marks, Tables};

/// Bytes between newline marks. More makes smaller tables, but finding a line reads more.
const MARK_GAP: u64 = 64 << 10;

/// Inside a reference of at least this many bytes, marks are `MAX_MARK_GAP` apart. That keeps a
/// small edit of a huge document small, but slows finding a line.
const SPARSE_MARKS_FROM: u64 = 8 << 20;

/// Bytes of a lent document read at once for its anchors. More takes memory; less, more reads.
const LENT_CHUNK: u64 = 256 << 10;

pub(in crate::compress) struct Patcher {
    limits: Limits,
    matcher: Matcher,
    packer: Packer,
    /// Of the open patchwork.
    extent: Extent,
    marks: Marks,
}

impl Patcher {
    pub fn new(limits: Limits, make_file: MakeFile) -> Self {
        let history =
            History::new(Scratch::new(make_file, 2 * limits.new_text), limits.segment_tables);
        Self {
            limits,
            matcher: Matcher::new(history, Anchors::within(limits.anchors)),
            packer: Packer::new(limits.threads, limits.is_best),
            extent: Extent::default(),
            marks: Marks::default(),
        }
    }

    pub fn borrow_from(&mut self, lender: Box<dyn Lender>) {
        self.matcher.history.lent.lender = Some(lender);
    }

    /// The documents that references point at, in the order in which the archive numbers them.
    pub fn borrowed(&self) -> Vec<Loan> {
        self.matcher.history.lent.borrowed()
    }

    pub fn anchors(&self) -> &Anchors {
        &self.matcher.anchors
    }

    /// Indexes the anchors of a lent document, so that later text can refer to it.
    pub fn lend(&mut self, loan: Loan) {
        let Matcher { history, anchors, .. } = &mut self.matcher;
        let (address, mut scanner) = (history.lent.address_of(loan), Scanner::default());
        if !history.lent.needs_anchors(loan) {
            return;
        }
        let Some(lender) = &mut history.lent.lender else { return };
        let mut buffer = vec![0; loan.length.min(LENT_CHUNK) as usize];
        for start in (0..loan.length).step_by(LENT_CHUNK as usize) {
            let chunk = &mut buffer[..(loan.length - start).min(LENT_CHUNK) as usize];
            if lender.read(loan, start, chunk).is_none() {
                return;
            }
            scanner.scan(chunk, |key, at| _ = anchors.insert(key, address + start + at as u64));
        }
    }

    /// Indexes a grammar that has just been written, so that later text can refer to it.
    pub fn add_grammar(&mut self, tables: Vec<u8>, length: u64, anchors: &[(Key, u64)]) {
        self.matcher.history.add_grammar(tables, self.limits.format, length);
        anchors.iter().for_each(|&(key, position)| _ = self.matcher.anchors.insert(key, position));
    }

    /// Frees what it can for a grammar, and returns the memory that it still takes.
    pub fn release_memory(&mut self, sink: &mut Sink<'_>) -> Result<u64, Error> {
        self.end_patchwork(false, sink)?;
        self.packer.flush(0, sink)?;
        let Matcher { history, anchors, .. } = &mut self.matcher;
        history.cache.set_limit(0);
        history.scratch.hold_at_most(0);
        Ok(history.memory() + anchors.memory())
    }

    /// Begins to measure the text from `position` on.
    pub fn begin_stretch(&mut self, position: u64) {
        self.matcher.history.cache.set_limit(self.limits.cache);
        (self.matcher.measured_from, self.matcher.composition) = (position, Composition::default());
    }

    pub fn composition(&self) -> Composition {
        self.matcher.composition
    }

    /// Adds the input's next slice, which starts at `position`, and returns its length.
    pub fn add(&mut self, input: &Input, position: u64, sink: &mut Sink<'_>) -> Result<u64, Error> {
        if input.starts_document(position) {
            self.begin_document(input, position);
        }
        let text = input.slice_from(position);
        self.matcher.add(Slice { input, position, text });
        self.mark(text);
        let history = &self.matcher.history;
        let tables = history.open_steps().memory() + 16 * self.marks.count() as u64;
        if history.new_text.len() as u64 + 4 * tables + self.limits.window as u64
            > self.limits.new_text
        {
            self.end_patchwork(false, sink)?;
        }
        Ok(text.len() as u64)
    }

    fn begin_document(&mut self, input: &Input, position: u64) {
        let like = input.likeness_at(position).map(|likeness| match likeness {
            Likeness::Own(start) => input.document_at(start),
            Likeness::Lent(loan) => {
                self.lend(loan);
                let address = self.matcher.history.lent.address_of(loan);
                address..address + loan.length
            }
        });
        if self.matcher.history.last_step.reference.is_some() {
            self.matcher.history.end_step();
        }
        self.matcher.begin_document(like);
        self.marks.push(self.extent);
    }

    fn mark(&mut self, mut text: &[u8]) {
        let reference = self.matcher.history.last_step.reference;
        let is_very_long = reference.is_some_and(|reference| reference.length >= SPARSE_MARKS_FROM);
        let gap = if is_very_long { MAX_MARK_GAP } else { MARK_GAP };
        while !text.is_empty() {
            if self.extent.bytes >= self.marks.last_position() + gap {
                self.marks.push(self.extent);
            }
            let room = self.marks.last_position() + gap - self.extent.bytes;
            let (part, rest) = text.split_at(text.len().min(room as usize));
            (self.extent, text) = (self.extent + Extent::of(part), rest);
        }
    }

    fn end_patchwork(&mut self, is_last: bool, sink: &mut Sink<'_>) -> Result<(), Error> {
        if self.extent.bytes == 0 {
            return Ok(());
        }
        let (history, extent) = (&mut self.matcher.history, std::mem::take(&mut self.extent));
        let mut marks = std::mem::take(&mut self.marks);
        marks.push(extent);
        history.end_step();
        let tables = Tables::new(extent, history.open_steps(), &marks);
        self.packer.submit((tables, extent), history.end_patchwork(is_last), sink)
    }

    pub fn finish(&mut self, sink: &mut Sink<'_>) -> Result<(), Error> {
        self.end_patchwork(true, sink)?;
        self.packer.flush(0, sink)
    }
}
