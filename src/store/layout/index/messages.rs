//! The messages of an index, compressed in blocks. They stay compressed while indexes are merged,
//! since a long history's messages can be larger than all its documents.

use std::sync::{Arc, Mutex, PoisonError};

use zstd::bulk::Compressor;

use crate::patchwork::{pack, unpack};
use crate::store::names::MAX_MESSAGE;
use crate::succinct::{
    Bytes, Fault, Packed, RecordReader, RecordWriter, Strings, ensure, partition_point,
    push_leb128, take_leb128,
};

/// The most text in a block of several messages. More compresses better, but one message reads
/// slower: this much takes about a millisecond.
const BLOCK_BYTES: usize = 1 << 20;
/// The most messages in a block. More short ones would be slow to take apart, and save little.
const BLOCK_MESSAGES: u64 = 8192;
/// What the format allows.
const MAX_BLOCK_TEXT: u64 = ((128 << 10) + MAX_MESSAGE + 16) as u64;
/// Higher levels make smaller indexes and slower commits.
const ZSTD_LEVEL: i32 = 9;
/// For a long block of prose, which is one that shrinks less than eightfold. It gains a twelfth
/// there, at 3 MB/s. Generated messages gain nothing, and there can be gigabytes of them.
const PROSE_LEVEL: i32 = 19;
const PROSE_RATIO: usize = 8;

const MALFORMED: &str = "a block of messages is malformed";

/// Consecutive messages, each after its length.
#[derive(Clone)]
struct Block {
    count: u64,
    text_length: u64,
    stored: Vec<u8>,
}

impl Block {
    fn of(count: u64, text: &[u8]) -> Self {
        let at_level = |level| {
            Compressor::new(level).map_or_else(|_| text.to_vec(), |mut zstd| pack(&mut zstd, text))
        };
        let mut stored = at_level(ZSTD_LEVEL);
        if text.len() >= BLOCK_BYTES / 2 && stored.len() > text.len() / PROSE_RATIO {
            stored = at_level(PROSE_LEVEL);
        }
        Self { count, text_length: text.len() as u64, stored }
    }

    fn messages(&self) -> Result<Vec<String>, Fault> {
        let text = unpack(&self.stored, self.text_length as usize, None)?;
        let (mut rest, mut messages) = (text.as_slice(), Vec::new());
        for _ in 0..self.count {
            let length = take_leb128(&mut rest)?;
            let bytes = rest.split_off(..length as usize).filter(|_| length <= MAX_MESSAGE as u64);
            let message = bytes.and_then(|bytes| str::from_utf8(bytes).ok());
            messages.push(message.ok_or_else(|| Fault::new(MALFORMED))?.to_owned());
        }
        ensure(rest.is_empty(), MALFORMED).map(|()| messages)
    }
}

/// Messages in memory, as an index is built or merged.
#[derive(Clone, Default)]
pub(crate) struct Messages {
    blocks: Vec<Block>,
    /// The messages after the last block, not yet compressed.
    open: Vec<u8>,
    open_count: u64,
}

impl Messages {
    pub fn push(&mut self, message: &str) {
        if self.open.len() + message.len() > BLOCK_BYTES || self.open_count == BLOCK_MESSAGES {
            self.close();
        }
        push_leb128(&mut self.open, message.len() as u64);
        self.open.extend_from_slice(message.as_bytes());
        self.open_count += 1;
    }

    fn open_block(&self) -> Option<Block> {
        (self.open_count > 0).then(|| Block::of(self.open_count, &self.open))
    }

    fn close(&mut self) {
        self.blocks.extend(self.open_block());
        (self.open, self.open_count) = (Vec::new(), 0);
    }

    /// Short blocks are joined, and the others taken as they are.
    fn push_block(&mut self, block: Block) -> Result<(), Fault> {
        if block.text_length < BLOCK_BYTES as u64 / 2 && block.count < BLOCK_MESSAGES / 2 {
            block.messages()?.iter().for_each(|message| self.push(message));
        } else {
            self.close();
            self.blocks.push(block);
        }
        Ok(())
    }

    pub fn append(&mut self, later: Self) {
        self.close();
        self.blocks.extend(later.blocks);
        (self.open, self.open_count) = (later.open, later.open_count);
    }

    pub fn remove(&mut self, row: u64) -> Result<(), Fault> {
        self.close();
        let mut first = 0;
        for block in std::mem::take(&mut self.blocks) {
            let rows = first..first + block.count;
            first = rows.end;
            if !rows.contains(&row) {
                self.close();
                self.blocks.push(block);
                continue;
            }
            let others = rows.zip(block.messages()?).filter(|(other, _)| *other != row);
            others.for_each(|(_, message)| self.push(&message));
        }
        Ok(())
    }

    pub fn stored_bytes(&self) -> u64 {
        (self.blocks.iter().map(|block| block.stored.len()).sum::<usize>() + self.open.len()) as u64
    }

    pub fn texts(&self) -> Result<Vec<String>, Fault> {
        let blocks = self.blocks.iter().cloned().chain(self.open_block());
        let messages = blocks.map(|block| block.messages()).collect::<Result<Vec<_>, _>>()?;
        Ok(messages.into_iter().flatten().collect())
    }

    pub fn write(&self, record: &mut RecordWriter) -> Result<(), Fault> {
        let mut joined = Self::default();
        self.blocks.iter().cloned().try_for_each(|block| joined.push_block(block))?;
        joined.append(Self { blocks: Vec::new(), open: self.open.clone(), ..*self });
        joined.close();
        let blocks = || joined.blocks.iter();
        let totals = |field: fn(&Block) -> u64| {
            Vec::from_iter(blocks().scan(0, |total, block| {
                *total += field(block);
                Some(*total)
            }))
        };
        let stored_ends = totals(|block| block.stored.len() as u64);
        Packed::write(record, &totals(|block| block.count));
        Packed::write(record, &Vec::from_iter(blocks().map(|block| block.text_length)));
        Packed::write(record, &stored_ends);
        record.number(stored_ends.last().copied().unwrap_or(0));
        joined.blocks.into_iter().for_each(|block| record.payload(block.stored));
        Ok(())
    }
}

pub(super) struct StoredBlocks {
    row_ends: Packed,
    text_lengths: Packed,
    stored_ends: Packed,
    offset: u64,
    /// The block last read and its messages, since versions are mostly read in order.
    latest: Mutex<Option<(u64, Arc<Vec<String>>)>>,
}

/// Messages in an index that is read in place.
pub(super) enum StoredMessages {
    /// As format 1 has them.
    Plain(Strings),
    Blocks(StoredBlocks),
}

impl StoredBlocks {
    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        let (row_ends, text_lengths) = (Packed::read(record)?, Packed::read(record)?);
        let (stored_ends, size) = (Packed::read(record)?, record.number()?);
        let offset = record.payload(size, 8)? / 8;
        Ok(Self { row_ends, text_lengths, stored_ends, offset, latest: Mutex::default() })
    }

    fn block(&self, bytes: &Bytes<'_>, number: u64) -> Result<Block, Fault> {
        let rows = self.row_ends.span(bytes, number)?;
        let stored = self.stored_ends.span(bytes, number)?;
        let (count, text_length) = (rows.end - rows.start, self.text_lengths.get(bytes, number)?);
        let stored_length = stored.end - stored.start;
        ensure(
            count.max(stored_length) <= text_length && text_length <= MAX_BLOCK_TEXT,
            MALFORMED,
        )?;
        let stored = bytes.slice(self.offset + stored.start, stored_length)?.to_vec();
        Ok(Block { count, text_length, stored })
    }

    fn get(&self, bytes: &Bytes<'_>, row: u64) -> Result<String, Fault> {
        let is_passed = |block| Ok(self.row_ends.get(bytes, block)? <= row);
        let number = partition_point(0..self.row_ends.len(), is_passed)?;
        let latest = || self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let known = latest().clone().filter(|(block, _)| *block == number);
        let messages = match known {
            Some((_, messages)) => messages,
            None => Arc::new(self.block(bytes, number)?.messages()?),
        };
        let message = messages[(row - self.row_ends.span(bytes, number)?.start) as usize].clone();
        *latest() = Some((number, messages));
        Ok(message)
    }
}

impl StoredMessages {
    pub fn get(&self, bytes: &Bytes<'_>, row: u64) -> Result<String, Fault> {
        match self {
            Self::Plain(strings) => strings.get(bytes, row),
            Self::Blocks(blocks) => blocks.get(bytes, row),
        }
    }

    /// Loads every message, and fails unless there are `count`.
    pub fn load(&self, bytes: &Bytes<'_>, count: u64) -> Result<Messages, Fault> {
        let mut messages = Messages::default();
        match self {
            Self::Plain(strings) => {
                for row in 0..count {
                    let message = strings.get(bytes, row)?;
                    ensure(message.len() <= MAX_MESSAGE, MALFORMED)?;
                    messages.push(&message);
                }
            }
            Self::Blocks(stored) => {
                let blocks = (0..stored.row_ends.len()).map(|number| stored.block(bytes, number));
                messages.blocks = blocks.collect::<Result<_, _>>()?;
                let found: u64 = messages.blocks.iter().map(|block| block.count).sum();
                ensure(found == count, MALFORMED)?;
            }
        }
        Ok(messages)
    }
}
