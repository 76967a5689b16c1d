//! Where the tables of the row lie, and how one block or one code is read from them.

use super::classes::{Class, Decoder, DecoderTable, Kind, MAX_WORD, decoder_table};
use crate::extent::Extent;
use crate::grammar::TableSizes;
use crate::grammar::marks::NewlineMarks;
use crate::succinct::code_block::{BLOCK_BITS, BLOCK_BYTES, Block, MOST_STARTS, Window};
use crate::succinct::huffman::MAX_CODE_BITS;
use crate::succinct::{Bytes, Fault, Packed, RecordReader, ensure, mask, partition_point};

pub(super) const BAD_CODE: &str = "a code of a grammar is malformed";
pub(super) const BAD_POSITION: &str = "a block of a grammar is not at its place in the text";

/// Starts are numbered in 31 bits.
const MAX_BLOCKS: u64 = 1 << 25;

pub(in crate::grammar) struct Layout {
    pub extent: Extent,
    pub sizes: TableSizes,
    pub code_count: u64,
    pub marks: NewlineMarks,
    /// Start `i` of block `b` has the number `b * starts_per_block + i`.
    pub(super) starts_per_block: u32,
    /// 2^64 / `starts_per_block`, rounded up. Multiplying by it divides in a third of the time.
    reciprocal: u64,
    decoders: Box<DecoderTable>,
    /// Where in the text each block begins.
    positions: Packed,
    /// Byte offsets.
    pub(super) dictionary_end: u64,
    blocks: u64,
    pub(super) literals: u64,
    /// A padded copy of the last block, which the file stores without padding.
    last_block: Box<Window>,
}

impl Layout {
    /// Takes constant time.
    pub fn read(bytes: &Bytes<'_>) -> Result<Self, Fault> {
        let record = &mut RecordReader::new(bytes)?;
        let (extent, mut sizes) = (Extent::read(record)?, TableSizes::default());
        let code_count = record.number()?;
        let starts_per_block = record.number_up_to(MOST_STARTS.into())? as u32;
        let classes = (0..record.number_up_to(1 << MAX_CODE_BITS)?).map(|_| Class::read(record));
        let classes = classes.collect::<Result<Vec<_>, _>>()?;
        let entries = classes.iter().map(|(c, _)| c.entry_size() as u64 * u64::from(c.first));
        sizes.words = entries.sum();
        let dictionary = record.payload(sizes.words, 8)? / 8;
        let positions = record.measured(&mut sizes.samples, Packed::read)?;
        let marks = record.measured(&mut sizes.newlines, |r| NewlineMarks::read(r, extent))?;
        let length = record.number()?;
        let blocks = record.payload(length, 8)? / 8;
        sizes.bitmap = record.number_up_to(length)?;
        sizes.symbols = length - sizes.bitmap;
        sizes.literals = record.number_up_to(u32::MAX.into())?;
        let literals = record.payload(sizes.literals, 8)? / 8;
        record.finish()?;

        let (count, dictionary_end) = (positions.len(), dictionary + sizes.words);
        let has_blocks = count == length.div_ceil(BLOCK_BYTES as u64).clamp(1, MAX_BLOCKS);
        let fits = code_count <= 8 * length && starts_per_block > 1 && dictionary_end < 1 << 31;
        let fits = fits && (1..=count * BLOCK_BYTES as u64).contains(&length);
        ensure(has_blocks && fits, "the tables of a grammar disagree in size")?;
        let (last, mut last_block) = ((count - 1) * BLOCK_BYTES as u64, Box::new([0; _]));
        let stored = bytes.slice(blocks + last, length - last)?;
        last_block[..stored.len()].copy_from_slice(stored);
        let decoders = decoder_table(&classes, dictionary as u32)?;
        Ok(Self {
            extent,
            sizes,
            code_count,
            marks,
            starts_per_block,
            reciprocal: u64::MAX / u64::from(starts_per_block) + 1,
            decoders,
            positions,
            dictionary_end,
            blocks,
            literals,
            last_block,
        })
    }

    pub fn block_count(&self) -> u32 {
        self.positions.len() as u32
    }

    pub(super) fn offset_of(&self, block: u32) -> u64 {
        self.blocks + u64::from(block) * BLOCK_BYTES as u64
    }
}

/// A bit in a block.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub block: Block<'a>,
    /// The number of the next block's first start, from which distances count back.
    pub origin: u32,
    pub bit: usize,
}

/// Where a code's text comes from, and its length.
pub(super) type Code = (Source, u64);

#[derive(Clone, Copy)]
pub(super) enum Source {
    /// The offset of a word or a literal.
    Stored(u64),
    /// The number of a start.
    Rule(u32),
    Run(u8),
}

/// A stored grammar, ready for reads. Every value read is validated before use.
#[derive(Clone, Copy)]
pub(in crate::grammar) struct Row<'a> {
    pub layout: &'a Layout,
    pub(super) bytes: Bytes<'a>,
    /// The bytes up to the dictionary's end, and a word's worth more if there are that many.
    pub(super) dictionary: &'a [u8],
    decoders: &'a DecoderTable,
}

impl<'a> Row<'a> {
    /// Checks the whole dictionary, of which even a short read uses many places.
    #[inline]
    pub fn new(layout: &'a Layout, bytes: Bytes<'a>) -> Result<Self, Fault> {
        let end = bytes.len().min(layout.dictionary_end + MAX_WORD as u64);
        Ok(Self { layout, bytes, dictionary: bytes.slice(0, end)?, decoders: &layout.decoders })
    }

    /// A cursor at the first bit of a block.
    #[inline(always)]
    pub(super) fn cursor(&self, number: u32) -> Result<Cursor<'a>, Fault> {
        ensure(number < self.layout.block_count(), BAD_CODE)?;
        let block = Block(match number + 1 == self.layout.block_count() {
            true => &self.layout.last_block,
            false => self.bytes.array(self.layout.offset_of(number))?,
        });
        Ok(Cursor { block, origin: (number + 1) * self.layout.starts_per_block, bit: 0 })
    }

    /// The block of a start, and its index there. The top bit of its number is ignored.
    #[inline(always)]
    pub(super) fn locate(&self, start: u32) -> (u32, u32) {
        let (start, per_block) = (start & (u32::MAX >> 1), self.layout.starts_per_block);
        let block = ((u128::from(start) * u128::from(self.layout.reciprocal)) >> 64) as u32;
        (block, start - block * per_block)
    }

    /// Where in the text a block begins, or the last one ends.
    #[inline(always)]
    pub(super) fn position_of(&self, block: u32) -> Result<u64, Fault> {
        match block == self.layout.block_count() {
            true => Ok(self.layout.extent.bytes),
            false => self.layout.positions.get(&self.bytes, block.into()),
        }
    }

    /// The block that holds a position, searching from `first`, and the offset in its text.
    pub(super) fn seek(&self, first: u32, position: u64) -> Result<(u32, u64), Fault> {
        let is_reached = |block| Ok(self.position_of(block as u32)? <= position);
        let (mut later, mut step) = (u64::from(first) + 1..self.layout.block_count().into(), 1);
        // Most rules end within a block or two, so try those first.
        while first > 0 && later.start + step <= later.end {
            match is_reached(later.start + step - 1)? {
                true => (later.start, step) = (later.start + step, 4 * step),
                false => later.end = later.start + step - 1,
            }
        }
        let block = partition_point(later, is_reached)? as u32 - 1;
        Ok((block, position.checked_sub(self.position_of(block)?).ok_or(BAD_POSITION)?))
    }

    #[inline(always)]
    pub(super) fn class_of(&self, bits: u64) -> &'a Decoder {
        &self.decoders[bits as usize % self.decoders.len()]
    }

    /// The start and the length of a frequent rule or an ordinary reference.
    #[inline(always)]
    pub(super) fn rule(&self, class: &Decoder, bits: u64, origin: u32) -> Option<(u32, u32)> {
        if class.kind == Kind::Reference {
            let (distance, length) = class.reference(bits);
            return Some((origin.wrapping_sub(distance), length));
        }
        let offset = (class.kind == Kind::Frequent).then(|| class.entry_offset(bits))?;
        let entry = u64::from_le_bytes(*self.dictionary.get(offset..offset + 8)?.first_chunk()?);
        Some((entry as u32 & 0xFF_FFFF, 1 + u32::from((entry >> 24) as u16)))
    }

    /// Decodes a code, and moves past it. None at the end of the block.
    #[inline(always)]
    pub(super) fn next_code(&self, cursor: &mut Cursor<'_>) -> Result<Option<Code>, Fault> {
        let (Cursor { block, origin, bit }, bits) = (*cursor, cursor.block.peek(cursor.bit));
        let class = self.class_of(bits);
        cursor.bit += usize::from(class.total_bits);
        ensure(cursor.bit <= BLOCK_BITS, BAD_CODE)?;
        if class.kind == Kind::Word {
            let source = Source::Stored(class.entry_offset(bits) as u64);
            return Ok(Some((source, class.entry_size.into())));
        }
        if let Some((start, length)) = self.rule(class, bits, origin) {
            return Ok(Some((Source::Rule(start), length.into())));
        }
        let (first, second) = (class.first(bits), block.peek(bit + class.second_bit()));
        let length = 1 + (second & mask(class.second_bits.into()));
        let source = match class.kind {
            Kind::EndOfBlock => return Ok(None),
            Kind::WideReference => Source::Rule(origin.wrapping_sub(first as u32 + 1)),
            Kind::Literal => Source::Stored(self.layout.literals + first),
            Kind::Run => Source::Run(first as u8),
            _ => return Err(Fault::new(BAD_CODE)),
        };
        Ok(Some((source, length)))
    }
}
