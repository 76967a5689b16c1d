//! Fills a buffer with text, following references through segments and archives.
//!
//! References are followed a level at a time. All that one level asks for is sorted by its place,
//! so that a document's steps are decoded once, in order, however many small pieces of it are
//! wanted. The frames come last, also in order, so that each is looked up once.

use super::kept_texts::{KeptTexts, address};
use crate::archive::open::Contents;
use crate::archive::segment::{Opened, PatchworkSegment, Segment};
use crate::cache::Admission;
use crate::patchwork::{FRAME_SIZE, MAX_DEPTH, Origin, Pieces, Source};
use crate::succinct::{Fault, ensure};
use crate::{Error, Result, nonblocking};

/// Bytes read in one pass. More takes memory for lists of pieces; less decodes more steps twice.
const MAX_PASS_BYTES: usize = 512 << 10;

/// The estimated time for one piece on one level, charged to a non-blocking attempt.
const PIECE_COST_NANOS: u64 = 40;

/// A part of the buffer, and the text that belongs there.
struct Task<'a> {
    contents: &'a Contents,
    position: u64,
    out: &'a mut [u8],
    /// The deepest reference that it may meet in this archive.
    depth: u8,
}

/// A part of the buffer, and the new text of a patchwork that belongs there.
struct FrameCopy<'a> {
    contents: &'a Contents,
    segment: &'a PatchworkSegment,
    offset: u64,
    out: &'a mut [u8],
    admission: Admission,
}

struct Gather<'a> {
    next_level: Vec<Task<'a>>,
    copies: Vec<FrameCopy<'a>>,
    /// The last borrowed document looked up: the borrowing archive, the document's range among its
    /// loans, the lending archive, and the document's start there.
    last_loan: Option<(&'a Contents, std::ops::Range<u64>, &'a Contents, u64)>,
    /// Recently read texts to copy from. `Some` also marks this as a streaming read.
    kept: Option<&'a KeptTexts>,
}

/// Positions here are in the whole text, and the caller has checked them.
impl Contents {
    #[inline]
    pub fn read(&self, position: u64, out: &mut [u8]) -> Result<()> {
        if let Some(segment) = self.segments_from(position).first()
            && let Some(Opened::Grammar(opened)) = segment.if_open()
            && position + out.len() as u64 <= segment.end().bytes
        {
            return self.check_read(opened.grammar().read(position - segment.before.bytes, out));
        }
        self.read_reusing(position, out, None)
    }

    pub fn read_reusing(
        &self,
        position: u64,
        out: &mut [u8],
        kept: Option<&KeptTexts>,
    ) -> Result<()> {
        let mut parts = (position..).step_by(MAX_PASS_BYTES).zip(out.chunks_mut(MAX_PASS_BYTES));
        let read = |(position, out)| {
            let mut gather =
                Gather { next_level: Vec::new(), copies: Vec::new(), last_loan: None, kept };
            gather.run(Task { contents: self, position, out, depth: MAX_DEPTH })
        };
        parts.try_for_each(read).inspect_err(|error| {
            // The damage may be in a lender. Reopening this archive reopens its lenders too.
            if !matches!(error, Error::Unavailable { .. }) {
                self.mark_stale();
            }
        })
    }
}

/// Turns a fault into an error. If the file was lost, reports that instead, as the real cause.
#[inline]
fn checked<T>(contents: &Contents, outcome: Result<T, Fault>) -> Result<T> {
    outcome.map_err(|fault| contents.damaged(contents.source.check_intact().err().unwrap_or(fault)))
}

impl<'a> Gather<'a> {
    fn run(&mut self, first: Task<'a>) -> Result<()> {
        let mut level = Vec::new();
        self.read_in_segment(first, &mut std::iter::empty().peekable())?;
        while !self.next_level.is_empty() {
            nonblocking::spend(PIECE_COST_NANOS * self.next_level.len() as u64)?;
            std::mem::swap(&mut level, &mut self.next_level);
            // The tasks are mostly in long ascending runs, which the stable sort exploits.
            level.sort_by_key(|task| address(task.contents, task.position));
            let mut tasks = level.drain(..).peekable();
            while let Some(task) = tasks.next() {
                self.read_in_segment(task, &mut tasks)?;
            }
        }
        self.copy_from_frames()
    }

    /// Does a task, and those that `follow` in the same patchwork.
    fn read_in_segment(
        &mut self,
        task: Task<'a>,
        follow: &mut std::iter::Peekable<impl Iterator<Item = Task<'a>>>,
    ) -> Result<()> {
        let contents = task.contents;
        let segment = &contents.segments_from(task.position)[0];
        let origin = segment.before.bytes;
        match contents.open(segment)? {
            Opened::Grammar(opened) => {
                let Task { position, out, .. } = self.cut_to(segment, task);
                checked(contents, opened.grammar().read(position - origin, out))?;
            }
            Opened::Patchwork(opened) => {
                let patchwork = opened.patchwork();
                let mut pieces = Pieces::new(&patchwork, origin);
                let is_here = |task: &Task<'_>| {
                    std::ptr::eq(task.contents, contents) && task.position < segment.end().bytes
                };
                for task in
                    std::iter::once(task).chain(std::iter::from_fn(|| follow.next_if(is_here)))
                {
                    let task = self.cut_to(segment, task);
                    let start = task.position - origin;
                    checked(contents, pieces.seek(start..start + task.out.len() as u64))?;
                    self.divide(task, opened, || checked(contents, pieces.next()))?;
                }
            }
        }
        contents.check_read(Ok(()))
    }

    /// Leaves what lies past the segment for the next level.
    #[inline]
    fn cut_to(&mut self, segment: &Segment, task: Task<'a>) -> Task<'a> {
        let inside = (segment.end().bytes - task.position).min(task.out.len() as u64);
        let (out, rest) = task.out.split_at_mut(inside as usize);
        if !rest.is_empty() {
            self.next_level.push(Task { position: segment.end().bytes, out: rest, ..task });
        }
        Task { out, ..task }
    }

    /// Turns a task into copies from frames, and into tasks of the next level.
    #[inline]
    fn divide(
        &mut self,
        Task { contents, mut out, depth: deepest, .. }: Task<'a>,
        segment: &'a PatchworkSegment,
        mut next_piece: impl FnMut() -> Result<Option<(u64, Origin)>>,
    ) -> Result<()> {
        // A stream reads its own frames once, but frames reached by a reference tend to recur.
        let is_passing = self.kept.is_some() && deepest == MAX_DEPTH;
        let admission = if is_passing { Admission::Stream } else { Admission::Miss };
        while let Some((length, origin)) = next_piece()? {
            let (part, rest) = out.split_at_mut(length as usize);
            out = rest;
            match origin {
                Origin::New(offset) => {
                    self.copies.push(FrameCopy { contents, segment, offset, out: part, admission })
                }
                Origin::Earlier { source, depth } => {
                    checked(contents, ensure(depth <= deepest, "a reference has the wrong depth"))?;
                    let task = self.follow(contents, source, depth, part)?;
                    let at = address(task.contents, task.position);
                    match self.kept.and_then(|kept| kept.get(at, task.out.len())) {
                        Some(text) => task.out.copy_from_slice(text),
                        None => self.next_level.push(task),
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn follow(
        &mut self,
        contents: &'a Contents,
        source: Source,
        depth: u8,
        out: &'a mut [u8],
    ) -> Result<Task<'a>> {
        let position = match source {
            Source::Own(position) => return Ok(Task { contents, position, out, depth: depth - 1 }),
            Source::Borrowed(position) => position,
        };
        let end = position + out.len() as u64;
        let (place, lender, start) = match &self.last_loan {
            Some((borrower, place, lender, start))
                if std::ptr::eq(*borrower, contents)
                    && place.start <= position
                    && end <= place.end =>
            {
                (place.start, *lender, *start)
            }
            _ => {
                let (number, length, offset) =
                    checked(contents, contents.locate_borrowed(position, out.len() as u64))?;
                let (lender, start) = contents.borrowed_document(number, length)?;
                let place = position - offset;
                self.last_loan = Some((contents, place..place + length, lender, start));
                (place, lender, start)
            }
        };
        Ok(Task { contents: lender, position: start + (position - place), out, depth: MAX_DEPTH })
    }

    fn copy_from_frames(&mut self) -> Result<()> {
        let order = |copy: &FrameCopy<'_>| (std::ptr::from_ref(copy.segment).addr(), copy.offset);
        self.copies.sort_by_key(order);
        for copies in self.copies.chunk_by_mut(|a, b| std::ptr::eq(a.segment, b.segment)) {
            let (contents, segment) = (copies[0].contents, copies[0].segment);
            let mut held = None;
            for FrameCopy { offset, out, admission, .. } in copies {
                while !out.is_empty() {
                    let number = *offset / FRAME_SIZE as u64;
                    let (_, frame) = match held.take().filter(|(held, _)| *held == number) {
                        Some(same) => held.insert(same),
                        None => held.insert((
                            number,
                            checked(contents, segment.frame(number, *admission))?,
                        )),
                    };
                    let text = &frame[*offset as usize % FRAME_SIZE..];
                    let count = text.len().min(out.len());
                    let (part, rest) = std::mem::take(out).split_at_mut(count);
                    part.copy_from_slice(&text[..count]);
                    (*offset, *out) = (*offset + count as u64, rest);
                }
            }
        }
        Ok(())
    }
}
