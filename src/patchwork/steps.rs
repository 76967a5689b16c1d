//! The steps of a patchwork: each is some new text, and then a reference.
//!
//! They are coded in blocks of 32, with a table of where each block starts, so that a read decodes
//! only its own. A source is stored as its distance from where the last one ended, which is small
//! after a small edit.

use std::ops::Range;

use crate::succinct::{Fault, ensure, partition_point, push_leb128, take_leb128};

/// The most references that lead, within one archive, from a byte to where it is stored.
pub(crate) const MAX_DEPTH: u8 = 31;

const STEPS_PER_BLOCK: usize = 32;

/// A step is a byte of flags and up to three numbers.
const MAX_BLOCK_CODE: u64 = STEPS_PER_BLOCK as u64 * 31;

/// The flags above the five bits of depth.
const HAS_NEW_TEXT: u8 = 1 << 5;
const IS_BORROWED: u8 = 1 << 6;
const FROM_OLDER_END: u8 = 1 << 7;

/// A reference within this many bytes of the last one's end continues that source (format rule).
const SAME_SOURCE_BYTES: u64 = 4096;

/// A forward seek first tries this many blocks. More helps longer jumps, but slows short ones.
const NEARBY_BLOCKS: u64 = 4;

const MALFORMED: &str = "the steps of a segment are malformed";

/// Where the bytes of a reference start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// In the archive's own text.
    Own(u64),
    /// In the documents that it borrows from other archives, laid end to end.
    Borrowed(u64),
}

impl Source {
    pub fn advanced(self, bytes: u64) -> Self {
        match self {
            Self::Own(position) => Self::Own(position + bytes),
            Self::Borrowed(position) => Self::Borrowed(position + bytes),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reference {
    pub source: Source,
    pub length: u64,
    /// From 1, and above that of every reference in its source.
    pub depth: u8,
}

/// Some new text, and then a reference. One of the two may be missing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Step {
    pub new_bytes: u64,
    pub reference: Option<Reference>,
}

/// Where a block of steps starts: in the segment's text, in its new text, and in the code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct BlockStart {
    pub text: u64,
    pub new_text: u64,
    pub code: u64,
}

/// Where the last two sources ended, newest first: for own text, and for borrowed. A source is
/// stored as its distance from one of them, since edits leave most references almost adjacent.
#[derive(Clone, Copy, Default)]
struct RecentEnds([[u64; 2]; 2]);

impl RecentEnds {
    #[inline]
    fn note(&mut self, is_borrowed: bool, position: u64, length: u64) {
        let [newest, older] = &mut self.0[usize::from(is_borrowed)];
        if position.abs_diff(*newest) > SAME_SOURCE_BYTES {
            *older = *newest;
        }
        *newest = position + length;
    }
}

/// Blocks of steps, wherever they are kept.
pub(crate) trait Blocks {
    fn block_count(&self) -> u64;

    /// The block after the last starts where everything ends.
    fn block_start(&self, block: u64) -> Result<BlockStart, Fault>;

    /// The same as `block_start(block)?.text`.
    fn text_start(&self, block: u64) -> Result<u64, Fault>;

    fn code(&self, range: Range<u64>) -> Result<&[u8], Fault>;
}

/// Steps in memory, as they are written.
#[derive(Default)]
pub(crate) struct StepList {
    pub(super) starts: Vec<BlockStart>,
    pub(super) code: Vec<u8>,
    pub(super) end: BlockStart,
    count: usize,
    recent: RecentEnds,
}

impl StepList {
    pub fn push(&mut self, step: Step) {
        if self.count.is_multiple_of(STEPS_PER_BLOCK) {
            self.starts.push(self.end);
            self.recent = RecentEnds::default();
        }
        self.count += 1;
        let flags_at = self.code.len();
        self.code.push(0);
        if step.new_bytes > 0 {
            self.code[flags_at] |= HAS_NEW_TEXT;
            push_leb128(&mut self.code, step.new_bytes);
        }
        if let Some(reference) = step.reference {
            self.code[flags_at] |= self.push_reference(reference);
            self.end.text += reference.length;
        }
        self.end.text += step.new_bytes;
        self.end.new_text += step.new_bytes;
        self.end.code = self.code.len() as u64;
    }

    /// Appends a reference's numbers, and returns its flags.
    fn push_reference(&mut self, Reference { source, length, depth }: Reference) -> u8 {
        let (is_borrowed, position) = match source {
            Source::Own(position) => (false, position),
            Source::Borrowed(position) => (true, position),
        };
        let [newest, older] = self.recent.0[usize::from(is_borrowed)];
        let from_older = position.abs_diff(older) < position.abs_diff(newest);
        let distance = position.wrapping_sub(if from_older { older } else { newest }) as i64;
        push_leb128(&mut self.code, length);
        push_leb128(&mut self.code, (distance << 1 ^ distance >> 63) as u64);
        self.recent.note(is_borrowed, position, length);
        depth | (u8::from(is_borrowed) * IS_BORROWED) | (u8::from(from_older) * FROM_OLDER_END)
    }

    pub fn text_length(&self) -> u64 {
        self.end.text
    }

    pub fn memory(&self) -> u64 {
        (self.code.len() + size_of_val(&*self.starts)) as u64
    }
}

impl Blocks for StepList {
    fn block_count(&self) -> u64 {
        self.starts.len() as u64
    }

    #[inline]
    fn block_start(&self, block: u64) -> Result<BlockStart, Fault> {
        Ok(*self.starts.get(block as usize).unwrap_or(&self.end))
    }

    #[inline]
    fn text_start(&self, block: u64) -> Result<u64, Fault> {
        self.block_start(block).map(|start| start.text)
    }

    fn code(&self, range: Range<u64>) -> Result<&[u8], Fault> {
        Ok(&self.code[range.start as usize..range.end as usize])
    }
}

/// Where the bytes of a piece come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// From this offset in the segment's new text.
    New(u64),
    Earlier {
        source: Source,
        depth: u8,
    },
}

/// The halves of steps that make up a range of a segment's text, cut to that range.
pub(crate) struct Pieces<'a, B> {
    blocks: &'a B,
    /// Where the segment starts in its archive.
    origin: u64,
    wanted: Range<u64>,
    next_block: u64,
    code: &'a [u8],
    recent: RecentEnds,
    /// How far decoding has come, and where the open block ends.
    at: BlockStart,
    block_end: BlockStart,
    /// The second half of the last step.
    reference: Option<Reference>,
    /// The half that ends where decoding has come to: where it starts, and its origin.
    last: (u64, Origin),
}

impl<'a, B: Blocks> Pieces<'a, B> {
    /// Gives no pieces until it is told to [seek](Self::seek).
    #[inline]
    pub fn new(blocks: &'a B, origin: u64) -> Self {
        Self {
            blocks,
            origin,
            wanted: 0..0,
            next_block: 0,
            code: &[],
            recent: RecentEnds::default(),
            at: BlockStart::default(),
            block_end: BlockStart::default(),
            reference: None,
            last: (0, Origin::New(0)),
        }
    }

    /// The pieces of `wanted`, which must lie within the segment.
    pub fn of(blocks: &'a B, origin: u64, wanted: Range<u64>) -> Result<Self, Fault> {
        let mut pieces = Self::new(blocks, origin);
        pieces.seek(wanted).map(|()| pieces)
    }

    /// Moves to another range within the segment. A short move forward needs no search.
    #[inline]
    pub fn seek(&mut self, wanted: Range<u64>) -> Result<(), Fault> {
        let position = wanted.start;
        self.wanted = wanted;
        if (self.last.0..self.block_end.text).contains(&position) {
            Ok(())
        } else {
            self.find_block()
        }
    }

    fn find_block(&mut self) -> Result<(), Fault> {
        let (position, count) = (self.wanted.start, self.blocks.block_count());
        let starts_before = |block| Ok(self.blocks.text_start(block)? <= position);
        let is_ahead = self.next_block > 0 && self.block_end.text <= position;
        let near = self.next_block + 1..count.min(self.next_block + NEARBY_BLOCKS);
        let is_near = is_ahead && (near.end == count || !starts_before(near.end)?);
        self.next_block =
            partition_point(if is_near { near } else { 1..count }, starts_before)? - 1;
        self.at = self.blocks.block_start(self.next_block)?;
        (self.block_end, self.code, self.reference) = (self.at, &[], None);
        self.last = (self.at.text, Origin::New(0));
        ensure(self.at.text <= position, MALFORMED)
    }

    /// The length and the origin of the next piece.
    #[inline]
    pub fn next(&mut self) -> Result<Option<(u64, Origin)>, Fault> {
        if self.wanted.is_empty() {
            return Ok(None);
        }
        while self.at.text <= self.wanted.start {
            self.take_half()?;
        }
        let ((start, origin), end) = (self.last, self.wanted.end.min(self.at.text));
        let first = std::mem::replace(&mut self.wanted.start, end);
        let origin = match origin {
            Origin::New(offset) => Origin::New(offset + (first - start)),
            Origin::Earlier { source, depth } => {
                if let Source::Own(position) = source {
                    ensure(
                        position + (self.at.text - start) <= self.origin + start,
                        "a reference points at itself or at later text",
                    )?;
                }
                Origin::Earlier { source: source.advanced(first - start), depth }
            }
        };
        Ok(Some((end - first, origin)))
    }

    /// Moves past the next half of a step, which may have no bytes.
    #[inline(always)]
    fn take_half(&mut self) -> Result<(), Fault> {
        let (length, origin) = match self.reference.take() {
            Some(Reference { source, length, depth }) => {
                (length, Origin::Earlier { source, depth })
            }
            None => {
                let (offset, step) = (self.at.new_text, self.take_step()?);
                self.reference = step.reference;
                self.at.new_text += step.new_bytes;
                (step.new_bytes, Origin::New(offset))
            }
        };
        self.last = (self.at.text, origin);
        self.at.text += length;
        Ok(())
    }

    fn open_block(&mut self) -> Result<(), Fault> {
        let start = self.block_end;
        ensure(
            (self.at.text, self.at.new_text) == (start.text, start.new_text)
                && self.next_block < self.blocks.block_count(),
            MALFORMED,
        )?;
        self.next_block += 1;
        let end = self.blocks.block_start(self.next_block)?;
        ensure(
            start.text < end.text
                && start.new_text <= end.new_text
                && (1..=MAX_BLOCK_CODE).contains(&end.code.wrapping_sub(start.code)),
            MALFORMED,
        )?;
        self.code = self.blocks.code(start.code..end.code)?;
        (self.block_end, self.recent) = (end, RecentEnds::default());
        Ok(())
    }

    /// Decodes the next step, and checks that it fits in its block.
    #[inline(always)]
    fn take_step(&mut self) -> Result<Step, Fault> {
        if self.code.is_empty() {
            self.open_block()?;
        }
        let flags = *self.code.split_off_first().ok_or_else(|| Fault::new(MALFORMED))?;
        let new_bytes = if flags & HAS_NEW_TEXT != 0 { take_leb128(&mut self.code)? } else { 0 };
        let room = self.block_end.text - self.at.text;
        ensure(new_bytes <= room.min(self.block_end.new_text - self.at.new_text), MALFORMED)?;
        let depth = flags & MAX_DEPTH;
        if depth == 0 {
            return Ok(Step { new_bytes, reference: None });
        }
        let (length, folded) = (take_leb128(&mut self.code)?, take_leb128(&mut self.code)?);
        let is_borrowed = flags & IS_BORROWED != 0;
        let base = self.recent.0[usize::from(is_borrowed)][usize::from(flags >= FROM_OLDER_END)];
        let position = base.wrapping_add(folded >> 1 ^ (folded & 1).wrapping_neg());
        ensure(length <= room - new_bytes, MALFORMED)?;
        ensure(position >> 56 == 0, "a reference is out of range")?;
        self.recent.note(is_borrowed, position, length);
        let source = if is_borrowed { Source::Borrowed(position) } else { Source::Own(position) };
        Ok(Step { new_bytes, reference: Some(Reference { source, length, depth }) })
    }
}
