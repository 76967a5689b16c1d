//! From bytes that arrive in any pieces to parts.

use super::request::BatchPart;
use crate::parallel::for_each_in_order;
use crate::server::problem::{Outcome, Problem};
use crate::store::serving::PartList;
use crate::store::{Part, Selector};

/// The most input that is answered in one go, in bytes and in parts. More puts more parts of one
/// document together, and takes about 400 bytes of memory a part.
pub(crate) const BLOCK_BYTES: usize = 2 << 20;
const MAX_PARTS: usize = 32 << 10;

/// Lines that one thread parses in a task. More means fewer hand-overs, but less even sharing.
const LINES_PER_TASK: usize = 1024;

/// In bytes, without the newline. It is enough for the longest path and label, wholly escaped.
const MAX_LINE: usize = 32 << 10;

/// Holds back the unfinished line at the end of each piece of input.
#[derive(Default)]
pub(crate) struct LineSplitter {
    unfinished: Vec<u8>,
}

impl LineSplitter {
    /// The lines that are whole with this piece. An empty piece ends the input.
    pub fn block(&mut self, piece: &[u8]) -> Vec<u8> {
        if piece.is_empty() {
            return std::mem::take(&mut self.unfinished);
        }
        let (whole, rest) = piece.split_at(memchr::memrchr(b'\n', piece).map_or(0, |at| at + 1));
        let block = match whole {
            [] => Vec::new(),
            whole => [&std::mem::take(&mut self.unfinished), whole].concat(),
        };
        // Of a line that is too long, only enough is kept to show that.
        let room = (MAX_LINE + 1).saturating_sub(self.unfinished.len());
        self.unfinished.extend_from_slice(&rest[..rest.len().min(room)]);
        block
    }
}

/// The lines of a block that ask for something, each with the number of lines before it.
pub(crate) fn lines_in(block: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    let ends = memchr::memchr_iter(b'\n', block).chain([block.len()]);
    let lines = ends.scan(0, |start, end| Some(&block[std::mem::replace(start, end + 1)..end]));
    (0..).zip(lines).filter(|(_, line)| line.len() > MAX_LINE || !line.trim_ascii().is_empty())
}

pub(crate) struct LineParser {
    /// The version of a part that names none.
    usual: Selector,
    lines_before: u64,
}

impl LineParser {
    pub fn new(usual: Selector) -> Self {
        Self { usual, lines_before: 0 }
    }

    /// The parts of the next block, in lists that are short enough to be read at once.
    pub fn lists<'a>(
        &mut self,
        block: &'a [u8],
    ) -> impl Iterator<Item = PartList<Problem>> + use<'a> {
        let (usual, first) = (self.usual.clone(), self.lines_before + 1);
        self.lines_before += memchr::memchr_iter(b'\n', block).count() as u64;
        let block =
            block.strip_prefix("\u{FEFF}".as_bytes()).filter(|_| first == 1).unwrap_or(block);
        let mut lines = lines_in(block);
        std::iter::from_fn(move || {
            let lines = Vec::from_iter(lines.by_ref().take(MAX_PARTS));
            let parse = |&(before, line): &(u64, &'a [u8])| parse(line, first + before, &usual);
            let mut parts = PartList::with_capacity(lines.len());
            let tasks = lines.chunks(LINES_PER_TASK);
            for_each_in_order(tasks, |task| task.iter().map(parse).collect(), |it| parts.push(it));
            (!lines.is_empty()).then_some(parts)
        })
    }
}

fn parse<'a>(line: &'a [u8], number: u64, usual: &Selector) -> Outcome<Part<'a>> {
    let malformed =
        |cause: &str| Problem::bad_request(format!("line {number} is no part: {cause}"));
    if line.len() > MAX_LINE {
        return Err(malformed("it is over 32 KiB long"));
    }
    let text = str::from_utf8(line).ok().filter(|_| !line[..line.len().min(2)].contains(&0));
    let text = text.ok_or_else(|| malformed("it is not UTF-8"))?;
    // Serde would also take a list, as the fields in their order.
    if !text.trim_ascii_start().starts_with('{') {
        return Err(malformed(
            "give one JSON object, such as {\"path\": \"a\", \"l\": 0, \"r\": 9}",
        ));
    }
    let part: BatchPart<'_> = serde_json::from_str(text).map_err(|error| {
        malformed(&error.to_string().replace(" at line 1 column", " at column"))
    })?;
    part.into_part(usual)
}
