//! The runs of equally long lines whose ends were taken out.
//!
//! Within a run, a position in the original text maps to one in the stored text by arithmetic. Runs
//! are coded in blocks of 32, with a table of where each block starts in both texts.

use crate::succinct::{
    Bytes, Fault, Packed, RecordReader, RecordWriter, ensure, partition_point, push_leb128,
    take_leb128,
};

const RUNS_PER_BLOCK: u64 = 32;

/// A run is up to four numbers.
const MAX_BLOCK_CODE: u64 = RUNS_PER_BLOCK * 40;

const MALFORMED: &str = "the table of wrapped lines is malformed";

/// A place in the text, by what comes before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct TextPosition {
    pub stored: u64,
    pub original: u64,
    /// The newlines of the original, and how many of those were taken out.
    pub newlines: u64,
    pub removed: u64,
}

/// Lines of one width and one ending, which is 1 byte for `\n` and 2 for `\r\n`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Lines {
    pub width: u64,
    pub ending: u64,
    pub count: u64,
}

impl Lines {
    /// The length of one in the original.
    pub fn period(self) -> u64 {
        self.width + self.ending
    }
}

impl TextPosition {
    /// This and `after_lines` saturate, since the numbers may come from a corrupt file.
    fn after_kept(self, bytes: u64, newlines: u64) -> Self {
        Self {
            stored: self.stored.saturating_add(bytes),
            original: self.original.saturating_add(bytes),
            newlines: self.newlines.saturating_add(newlines),
            removed: self.removed,
        }
    }

    fn after_lines(self, lines: Lines) -> Self {
        Self {
            stored: self.stored.saturating_add(lines.width.saturating_mul(lines.count)),
            original: self.original.saturating_add(lines.period().saturating_mul(lines.count)),
            newlines: self.newlines.saturating_add(lines.count),
            removed: self.removed.saturating_add(lines.count),
        }
    }

    fn fields(self) -> [u64; 4] {
        [self.stored, self.original, self.newlines, self.removed]
    }

    fn is_within(self, end: Self) -> bool {
        self.fields().into_iter().zip(end.fields()).all(|(field, most)| field <= most)
    }
}

/// Runs in memory, as they are written.
#[derive(Default)]
pub(crate) struct RunList {
    /// Where the run before each block ends, and where the block's code starts.
    starts: Vec<(TextPosition, u64)>,
    code: Vec<u8>,
    count: u64,
    /// Where the last run ends, and its lines.
    last: (TextPosition, Lines),
    /// Where the run that is still growing starts, and its lines.
    open: (TextPosition, Lines),
}

impl RunList {
    pub fn add_kept(&mut self, bytes: u64, newlines: u64) {
        self.close();
        self.open.0 = self.open.0.after_kept(bytes, newlines);
    }

    #[inline]
    pub fn add_lines(&mut self, Lines { width, ending, count }: Lines) {
        if (self.open.1.width, self.open.1.ending) != (width, ending) {
            self.close();
            self.open.1 = Lines { width, ending, count: 0 };
        }
        self.open.1.count += count;
    }

    fn close(&mut self) {
        let (start, lines) = self.open;
        if lines.count == 0 {
            return;
        }
        if self.count.is_multiple_of(RUNS_PER_BLOCK) {
            self.starts.push((self.last.0, self.code.len() as u64));
            self.last.1 = Lines::default();
        }
        let (before, shape) = self.last;
        let has_new_shape = (shape.width, shape.ending) != (lines.width, lines.ending);
        push_leb128(
            &mut self.code,
            (start.newlines - before.newlines) << 1 | u64::from(has_new_shape),
        );
        push_leb128(&mut self.code, start.stored - before.stored);
        if has_new_shape {
            push_leb128(&mut self.code, lines.width << 1 | (lines.ending - 1));
        }
        push_leb128(&mut self.code, lines.count);
        self.last = (start.after_lines(lines), lines);
        self.open = (self.last.0, Lines { count: 0, ..lines });
        self.count += 1;
    }

    pub fn memory(&self) -> u64 {
        (self.code.len() + size_of_val(&*self.starts)) as u64
    }

    /// Writes the runs, and returns whether there are any. None is open: kept text follows each.
    pub fn write(self, record: &mut RecordWriter) -> bool {
        record.number(self.code.len() as u64);
        if self.code.is_empty() {
            return false;
        }
        let starts = [self.starts, vec![(self.last.0, self.code.len() as u64)]].concat();
        record.payload(self.code);
        for field in 0..4 {
            let column = Vec::from_iter(starts.iter().map(|start| start.0.fields()[field]));
            Packed::write(record, &column);
        }
        Packed::write(record, &Vec::from_iter(starts.iter().map(|start| start.1)));
        true
    }
}

/// The runs of an archive, read in place.
#[derive(Clone, Copy)]
pub(crate) struct Runs {
    code: u64,
    /// The fields of the [`TextPosition`] before each block, and after the last.
    block_positions: [Packed; 4],
    code_starts: Packed,
    pub end: TextPosition,
}

/// A run, or after the last one no lines at all.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    /// Where the run before it ends.
    pub before: TextPosition,
    pub start: TextPosition,
    pub lines: Lines,
    pub end: TextPosition,
}

/// Gives the runs in order.
pub(crate) struct Cursor<'a> {
    runs: &'a Runs,
    bytes: Bytes<'a>,
    next_block: u64,
    code: &'a [u8],
    at: TextPosition,
    block_end: TextPosition,
    lines: Lines,
}

/// Which field of a [`TextPosition`] to search by.
#[derive(Clone, Copy)]
enum SearchField {
    Stored,
    Original,
    Newlines,
}

impl Runs {
    /// None if no line is wrapped.
    pub fn read(record: &mut RecordReader<'_>, bytes: &Bytes<'_>) -> Result<Option<Self>, Fault> {
        let code_length = record.number()?;
        if code_length == 0 {
            return Ok(None);
        }
        let code = record.payload(code_length, 8)? / 8;
        let block_positions = [
            Packed::read(record)?,
            Packed::read(record)?,
            Packed::read(record)?,
            Packed::read(record)?,
        ];
        let mut runs = Self {
            code,
            block_positions,
            code_starts: Packed::read(record)?,
            end: TextPosition::default(),
        };
        ensure(
            runs.code_starts.len() > 1
                && runs.position_before(bytes, 0)? == TextPosition::default(),
            MALFORMED,
        )?;
        runs.end = runs.position_before(bytes, runs.code_starts.len() - 1)?;
        Ok(Some(runs))
    }

    fn position_before(&self, bytes: &Bytes<'_>, block: u64) -> Result<TextPosition, Fault> {
        let field = |index: usize| self.block_positions[index].get(bytes, block);
        let position = TextPosition {
            stored: field(0)?,
            original: field(1)?,
            newlines: field(2)?,
            removed: field(3)?,
        };
        let is_possible = position.stored + position.removed <= position.original
            && position.original <= position.stored + 2 * position.removed
            && position.removed <= position.newlines;
        ensure(is_possible, MALFORMED).map(|()| position)
    }

    pub fn cursor<'a>(&'a self, bytes: Bytes<'a>, block: u64) -> Result<Cursor<'a>, Fault> {
        let at = self.position_before(&bytes, block)?;
        let lines = Lines::default();
        Ok(Cursor { runs: self, bytes, next_block: block, code: &[], at, block_end: at, lines })
    }

    /// The first run that ends after `target`, and the cursor to the next.
    fn find<'a>(
        &'a self,
        bytes: Bytes<'a>,
        key: SearchField,
        target: u64,
    ) -> Result<(Run, Cursor<'a>), Fault> {
        let is_passed =
            |block| Ok(self.block_positions[key as usize].get(&bytes, block)? <= target);
        let mut cursor =
            self.cursor(bytes, partition_point(1..self.code_starts.len(), is_passed)? - 1)?;
        loop {
            let run = cursor.next()?;
            if run.end.fields()[key as usize] > target {
                return Ok((run, cursor));
            }
        }
    }

    /// Maps an offset in the original to a full position, whose `newlines` is left at 0.
    pub fn at_original(&self, bytes: Bytes<'_>, original: u64) -> Result<TextPosition, Fault> {
        let (Run { before, start, lines, .. }, _) =
            self.find(bytes, SearchField::Original, original)?;
        let (stored, removed) = match original.checked_sub(start.original) {
            None => (before.stored + (original - before.original), before.removed),
            Some(inside) => {
                let (line, column) = (inside / lines.period(), inside % lines.period());
                (start.stored + line * lines.width + column.min(lines.width), start.removed + line)
            }
        };
        Ok(TextPosition { stored, original, newlines: 0, removed })
    }

    /// Where a byte of the stored text is in the original.
    pub fn to_original(self, bytes: Bytes<'_>, stored: u64) -> Result<u64, Fault> {
        let (Run { before, start, lines, .. }, _) =
            self.find(bytes, SearchField::Stored, stored)?;
        Ok(match stored.checked_sub(start.stored) {
            None => before.original + (stored - before.stored),
            Some(inside) => start.original + inside + inside / lines.width * lines.ending,
        })
    }

    /// The position in the original of the newline that has `rank` others before it, if it was
    /// taken out; or else its rank in the stored text.
    pub fn newline(&self, bytes: Bytes<'_>, rank: u64) -> Result<Result<u64, u64>, Fault> {
        let (Run { before, start, lines, .. }, _) =
            self.find(bytes, SearchField::Newlines, rank)?;
        Ok(match rank.checked_sub(start.newlines) {
            None => Err(rank - before.removed),
            Some(line) => Ok(start.original + (line + 1) * lines.period() - 1),
        })
    }

    /// The runs within a range of the original, which no run may cross the ends of.
    pub fn within(
        &self,
        bytes: Bytes<'_>,
        range: std::ops::Range<u64>,
        mut visit: impl FnMut(Run) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (mut run, mut cursor) = self.find(bytes, SearchField::Original, range.start)?;
        while run.start.original < range.end {
            ensure(range.start <= run.start.original && run.end.original < range.end, MALFORMED)?;
            visit(run)?;
            run = cursor.next()?;
        }
        Ok(())
    }

    /// The run that starts at a position of the original, if one does.
    pub fn starting_at(&self, bytes: Bytes<'_>, original: u64) -> Result<Option<Lines>, Fault> {
        let (run, _) = self.find(bytes, SearchField::Original, original)?;
        Ok((run.start.original == original).then_some(run.lines))
    }

    /// Makes `out` the original from `position`. Its last `stored` bytes hold the stored text.
    pub fn put_back(
        &self,
        bytes: Bytes<'_>,
        position: u64,
        out: &mut [u8],
        stored: usize,
    ) -> Result<(), Fault> {
        let (mut run, mut cursor) = self.find(bytes, SearchField::Original, position)?;
        let (mut from, mut to) = (out.len() - stored, 0);
        // Once `to` reaches `from`, all line ends are back, and the rest is already in place.
        while to < from {
            let here = position + to as u64;
            if here >= run.end.original {
                run = cursor.next()?;
                continue;
            }
            let (kept, mut column, period) = match here.checked_sub(run.start.original) {
                None => (run.start.original - here, 0, 0),
                Some(inside) => (0, inside % run.lines.period(), run.lines.period()),
            };
            if kept > 0 {
                let count = kept.min((out.len() - from) as u64) as usize;
                ensure(count > 0, MALFORMED)?;
                out.copy_within(from..from + count, to);
                (from, to) = (from + count, to + count);
                continue;
            }
            let end = (run.end.original - position).min(out.len() as u64) as usize;
            while to < end {
                let letters =
                    run.lines.width.saturating_sub(column).min((end - to) as u64) as usize;
                let ending = &b"\r\n"[2 - (period - column.max(run.lines.width)) as usize..];
                let ending = &ending[..ending.len().min(end - to - letters)];
                ensure(from + letters <= out.len() && to + ending.len() <= from, MALFORMED)?;
                out.copy_within(from..from + letters, to);
                ending.iter().zip(&mut out[to + letters..]).for_each(|(&byte, slot)| *slot = byte);
                (from, to, column) = (from + letters, to + letters + ending.len(), 0);
            }
        }
        Ok(())
    }
}

impl Cursor<'_> {
    pub fn next(&mut self) -> Result<Run, Fault> {
        let before = self.at;
        if self.code.is_empty() {
            ensure(before == self.block_end, MALFORMED)?;
            if self.next_block + 1 == self.runs.code_starts.len() {
                let never = before.after_kept(u64::MAX, u64::MAX);
                return Ok(Run { before, start: never, lines: Lines::default(), end: never });
            }
            self.next_block += 1;
            let code = self.runs.code_starts.span(&self.bytes, self.next_block)?;
            ensure(code.end - code.start <= MAX_BLOCK_CODE, MALFORMED)?;
            self.code = self.bytes.slice(self.runs.code + code.start, code.end - code.start)?;
            (self.block_end, self.lines) =
                (self.runs.position_before(&self.bytes, self.next_block)?, Lines::default());
        }
        let (first, kept) = (take_leb128(&mut self.code)?, take_leb128(&mut self.code)?);
        if first & 1 == 1 {
            let shape = take_leb128(&mut self.code)?;
            (self.lines.width, self.lines.ending) = (shape >> 1, 1 + (shape & 1));
        }
        self.lines.count = take_leb128(&mut self.code)?;
        let start = before.after_kept(kept, first >> 1);
        self.at = start.after_lines(self.lines);
        ensure(
            self.lines.width > 0 && self.lines.count > 0 && self.at.is_within(self.block_end),
            MALFORMED,
        )?;
        Ok(Run { before, start, lines: self.lines, end: self.at })
    }
}
