//! Fills a buffer with text, following references through segments and archives.
//!
//! Each reference becomes a task for its part of the buffer, so no chain of them uses the stack.

use std::sync::Arc;

use super::series::{Known, address};
use crate::archive::open::Contents;
use crate::archive::segment::{Opened, PatchworkSegment, Segment};
use crate::patchwork::{FRAME_SIZE, MAX_DEPTH, Origin, Patchwork, Pieces, Source, Stay};
use crate::succinct::{Fault, ensure};
use crate::{Error, Result};

/// How many frames one read holds on to, whether or not the cache does.
const HELD_FRAMES: usize = 8;

/// Why a read stopped.
enum Halt {
    Failed(Error),
    /// It might have had to wait for the disk, or take long.
    NotAtHand,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// What is left to a read that must not wait.
struct Allowance {
    frames: u32,
    tasks: u32,
}

struct Task<'a> {
    contents: &'a Contents,
    position: u64,
    out: &'a mut [u8],
    /// The deepest reference that it may meet in this archive.
    depth: u8,
}

struct HeldFrame<'a> {
    segment: &'a PatchworkSegment,
    number: u64,
    text: Arc<Vec<u8>>,
}

struct Gather<'a> {
    waiting: Vec<Task<'a>>,
    /// The latest used is last.
    frames: Vec<HeldFrame<'a>>,
    allowance: Option<Allowance>,
    /// Only a stream has this.
    known: Option<&'a Known>,
}

/// Positions here are in the whole text, and the caller has checked them.
impl Contents {
    #[inline]
    pub fn read(&self, position: u64, out: &mut [u8]) -> Result<()> {
        if let Some(segment) = self.segments_from(position).first()
            && let Some(Opened::Grammar(grammar)) = segment.if_open()
            && position + out.len() as u64 <= segment.end().bytes
        {
            return self.believed(grammar.read(position - segment.before.bytes, out));
        }
        self.read_knowing(position, out, None)
    }

    pub fn read_knowing(&self, position: u64, out: &mut [u8], known: Option<&Known>) -> Result<()> {
        match self.gather(position, out, None, known) {
            Err(Halt::Failed(outage @ Error::Unavailable { .. })) => Err(outage),
            Err(Halt::Failed(error)) => {
                // The damage may be a lender's, and opening this archive afresh finds that anew.
                self.mark_stale();
                Err(error)
            }
            _ => Ok(()),
        }
    }

    /// Reads only if that is quick, and takes no byte from the disk that was not read before.
    /// Whatever goes wrong is left for [`Self::read`] to report.
    #[cfg(feature = "cli")]
    pub fn read_if_at_hand(&self, position: u64, out: &mut [u8]) -> bool {
        // A few hundred microseconds of work.
        let allowance = Allowance { frames: 8, tasks: 2048 };
        self.gather(position, out, Some(allowance), None).is_ok()
    }

    fn gather(
        &self,
        position: u64,
        out: &mut [u8],
        allowance: Option<Allowance>,
        known: Option<&Known>,
    ) -> Result<(), Halt> {
        let mut gather = Gather { waiting: Vec::new(), frames: Vec::new(), allowance, known };
        let mut next = Some(Task { contents: self, position, out, depth: MAX_DEPTH });
        while let Some(task) = next {
            let earlier = gather.waiting.len();
            gather.run(task)?;
            // In the order of the text, which is mostly that of the frames.
            gather.waiting[earlier..].reverse();
            next = gather.waiting.pop();
        }
        Ok(())
    }
}

impl<'a> Gather<'a> {
    fn spend(&mut self, what: fn(&mut Allowance) -> &mut u32) -> Result<(), Halt> {
        if let Some(left) = self.allowance.as_mut().map(what) {
            *left = left.checked_sub(1).ok_or(Halt::NotAtHand)?;
        }
        Ok(())
    }

    /// A read that must not wait refuses unchecked blocks, which says nothing against the archive.
    #[inline]
    fn believed<T>(&self, contents: &Contents, outcome: Result<T, Fault>) -> Result<T, Halt> {
        outcome.map_err(|fault| match self.allowance {
            Some(_) => Halt::NotAtHand,
            None => contents.damaged(contents.source.check_intact().err().unwrap_or(fault)).into(),
        })
    }

    fn run(
        &mut self,
        Task { contents, mut position, mut out, depth }: Task<'a>,
    ) -> Result<(), Halt> {
        self.spend(|allowance| &mut allowance.tasks)?;
        for segment in contents.segments_from(position) {
            if out.is_empty() {
                break;
            }
            let count = (segment.end().bytes - position).min(out.len() as u64);
            let (part, rest) = out.split_at_mut(count as usize);
            self.read_segment(segment, Task { contents, position, out: part, depth })?;
            (position, out) = (position + count, rest);
        }
        self.believed(contents, contents.source.check_intact())
    }

    fn read_segment(&mut self, segment: &'a Segment, task: Task<'a>) -> Result<(), Halt> {
        let (contents, must_not_wait) = (task.contents, self.allowance.is_some());
        let opened = match must_not_wait {
            true => segment.if_open().ok_or(Halt::NotAtHand)?,
            false => contents.open(segment)?,
        };
        match opened {
            Opened::Grammar(grammar) if must_not_wait && !grammar.is_cached() => {
                Err(Halt::NotAtHand)
            }
            Opened::Grammar(grammar) => self
                .believed(contents, grammar.read(task.position - segment.before.bytes, task.out)),
            Opened::Patchwork(opened) => self.read_patchwork(opened, segment.before.bytes, task),
        }
    }

    fn read_patchwork(
        &mut self,
        segment: &'a PatchworkSegment,
        origin: u64,
        Task { contents, position, mut out, depth: deepest }: Task<'a>,
    ) -> Result<(), Halt> {
        let patchwork = match self.allowance {
            Some(_) => segment.patchwork_as_far_as_checked(),
            None => segment.patchwork(),
        };
        // What one reference points at, others are likely to.
        let stay =
            if self.known.is_some() && deepest == MAX_DEPTH { Stay::Brief } else { Stay::Long };
        let wanted = position - origin..position - origin + out.len() as u64;
        let mut pieces = self.believed(contents, Pieces::new(&patchwork, origin, wanted))?;
        while let Some((length, origin)) = self.believed(contents, pieces.next())? {
            let (part, rest) = out.split_at_mut(length as usize);
            out = rest;
            match origin {
                Origin::New(offset) => {
                    self.copy_new(contents, segment, &patchwork, (offset, stay), part)?
                }
                Origin::Earlier { source, depth } => {
                    let is_shallower = ensure(depth <= deepest, "a reference has the wrong depth");
                    self.believed(contents, is_shallower)?;
                    let task = self.follow(contents, source, depth, part)?;
                    match self.known.and_then(|known| {
                        known.get(address(task.contents, task.position), task.out.len())
                    }) {
                        Some(text) => task.out.copy_from_slice(text),
                        None => self.waiting.push(task),
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn follow(
        &self,
        contents: &'a Contents,
        source: Source,
        depth: u8,
        out: &'a mut [u8],
    ) -> Result<Task<'a>, Halt> {
        let position = match source {
            Source::Own(position) => return Ok(Task { contents, position, out, depth: depth - 1 }),
            Source::Borrowed(position) => position,
        };
        let (number, length, offset) =
            self.believed(contents, contents.locate_borrowed(position, out.len() as u64))?;
        let document = match self.allowance {
            Some(_) => contents.borrowed_if_found(number).ok_or(Halt::NotAtHand)?,
            None => contents.borrowed_document(number, length)?,
        };
        let (contents, start) = document.place_in_archive();
        Ok(Task { contents, position: start + offset, out, depth: MAX_DEPTH })
    }

    fn copy_new(
        &mut self,
        contents: &Contents,
        segment: &'a PatchworkSegment,
        patchwork: &Patchwork<'_>,
        (mut offset, stay): (u64, Stay),
        mut out: &mut [u8],
    ) -> Result<(), Halt> {
        while !out.is_empty() {
            let frame =
                self.frame(contents, segment, patchwork, offset / FRAME_SIZE as u64, stay)?;
            let text = &frame[offset as usize % FRAME_SIZE..];
            let (part, rest) = out.split_at_mut(text.len().min(out.len()));
            part.copy_from_slice(&text[..part.len()]);
            (offset, out) = (offset + part.len() as u64, rest);
        }
        Ok(())
    }

    #[inline]
    fn frame(
        &mut self,
        contents: &Contents,
        segment: &'a PatchworkSegment,
        patchwork: &Patchwork<'_>,
        number: u64,
        stay: Stay,
    ) -> Result<&[u8], Halt> {
        let is_it =
            |held: &HeldFrame<'_>| held.number == number && std::ptr::eq(held.segment, segment);
        if let Some(index) = self.frames.iter().rposition(is_it) {
            self.frames[index..].rotate_left(1);
        } else {
            let text = match segment.frames.get(number) {
                Some(text) => text,
                None => {
                    self.spend(|allowance| &mut allowance.frames)?;
                    self.believed(contents, segment.load_frame(patchwork, number, stay))?
                }
            };
            if self.frames.len() == HELD_FRAMES {
                self.frames.remove(0);
            }
            self.frames.push(HeldFrame { segment, number, text });
        }
        Ok(&self.frames[self.frames.len() - 1].text)
    }
}
