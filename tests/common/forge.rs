//! Writes archives from `docs/format.md` alone, with valid checksums whatever they hold.

#![allow(dead_code, reason = "each test binary uses some")]

pub const DEFAULT_PROFILE: u8 = 0;
pub const PAPER_PROFILE: u8 = 1;

fn width(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// Up to `count` numbers from the front of `bytes`.
pub fn take_numbers(bytes: &mut &[u8], count: usize) -> Vec<u64> {
    let number = || {
        let (digits, rest) = bytes.split_at(bytes.iter().position(|&byte| byte < 0x80)? + 1);
        *bytes = rest;
        Some(digits.iter().rev().fold(0, |value, &digit| value << 7 | u64::from(digit & 0x7F)))
    };
    std::iter::from_fn(number).take(count).collect()
}

#[derive(Default)]
struct Record {
    numbers: Vec<u8>,
    payloads: Vec<u8>,
}

impl Record {
    fn numbers(&mut self, values: &[u64]) {
        for &value in values {
            let digits = width(value).div_ceil(7).max(1);
            let digit = |at: u32| (value >> (7 * at)) as u8 & 0x7F | u8::from(at + 1 < digits) << 7;
            self.numbers.extend((0..digits).map(digit));
        }
    }

    /// Takes each field as its value and its width.
    fn payload(&mut self, fields: impl IntoIterator<Item = (u64, u32)>) {
        let (mut pending, mut count) = (0u128, 0);
        for (value, width) in fields {
            (pending, count) =
                (pending | u128::from(value & ((1 << width) - 1)) << count, count + width);
            while count >= 8 {
                self.payloads.push(pending as u8);
                (pending, count) = (pending >> 8, count - 8);
            }
        }
        self.payloads.extend((count > 0).then_some(pending as u8));
    }

    fn packed(&mut self, values: &[u64]) {
        self.numbers(&[values.len() as u64, 32]);
        self.payload(values.iter().map(|&value| (value, 32)));
    }

    /// With a base of 0 and the widest split, each value is simply its field.
    fn sorted(&mut self, values: &[u64]) {
        let code_bits = 56 * values.len() as u64;
        self.numbers(&[values.len() as u64, 0, code_bits]);
        let offsets = (0..code_bits).step_by(56 * 128);
        self.payload(offsets.flat_map(|offset| [(offset, width(code_bits)), (55, 6)]));
        self.payload(values.chunks(128).flat_map(|block| {
            block.iter().map(|&value| (value, 55)).chain(block.iter().map(|_| (1, 1)))
        }));
    }

    fn finish(self) -> Vec<u8> {
        let mut head = Self::default();
        head.numbers(&[self.numbers.len() as u64]);
        [head.numbers, self.numbers, self.payloads].concat()
    }
}

/// A body at this offset of its file, and its checksums.
pub fn part(version: u8, offset: usize, body: &[u8]) -> Vec<u8> {
    let checksum = |(offset, block): (u64, &[u8])| {
        crc32fast::hash(&[&offset.to_le_bytes(), block].concat()).to_le_bytes()
    };
    let start = if version == 1 { offset } else { offset + 4 * body.len().div_ceil(4096) };
    let blocks = (start as u64..).step_by(4096).zip(body.chunks(4096));
    let checksums = Vec::from_iter(blocks.flat_map(checksum));
    if version == 1 { [body, &checksums] } else { [&checksums, body] }.concat()
}

pub struct Segment {
    pub body: Vec<u8>,
    pub length: u64,
    pub newlines: u64,
    pub is_patchwork: bool,
}

pub fn directory(segments: &[Segment], document_ends: &[u64], checksums: &[u64]) -> Vec<u8> {
    let mut record = Record::default();
    record.numbers(&[segments.len() as u64]);
    for segment in segments {
        record.numbers(&[segment.body.len() as u64, segment.length, segment.newlines]);
    }
    record.numbers(&[0]);
    record.sorted(document_ends);
    record.packed(checksums);
    record.finish()
}

pub fn archive(profile: u8, segments: &[Segment], directory: &[u8]) -> Vec<u8> {
    archive_in_version(1, profile, segments, directory)
}

pub fn archive_in_version(
    version: u8,
    profile: u8,
    segments: &[Segment],
    directory: &[u8],
) -> Vec<u8> {
    let sealed = |bytes: &[u8]| [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat();
    let mut file = sealed(&[b"\x89GCIS\r\n\x1A", &[version, 0, profile, 0][..]].concat());
    segments.iter().for_each(|segment| file.extend(part(version, file.len(), &segment.body)));
    let place = [file.len() as u64, directory.len() as u64].map(u64::to_le_bytes);
    [&file, &part(version, file.len(), directory), &sealed(place.as_flattened()), &b"SICG"[..]]
        .concat()
}

/// A sound archive of one document. The rules are pairs in order of length, and the last is the
/// start.
pub fn archive_of_pairs(rules: &[[u32; 2]]) -> Vec<u8> {
    let byte = |byte: u8| (1, u64::from(byte == b'\n'), crc32fast::hash(&[byte]));
    let mut symbols: Vec<(u64, u64, u32)> = (0..=255).map(byte).collect();
    for rule in rules {
        let [left, right] = rule.map(|symbol| symbols[symbol as usize]);
        let mut checksum = crc32fast::Hasher::new_with_initial_len(left.2, left.0);
        checksum.combine(&crc32fast::Hasher::new_with_initial_len(right.2, right.0));
        symbols.push((left.0 + right.0, left.1 + right.1, checksum.finalize()));
    }
    let (count, (length, newlines, checksum)) = (rules.len() as u64, symbols[symbols.len() - 1]);
    let lengths: Vec<u64> = symbols[256..].iter().map(|rule| rule.0).collect();
    let uncounted = lengths.partition_point(|&length| length <= 64);

    let mut record = Record::default();
    record.numbers(&[length, newlines, count, 255 + count, uncounted as u64, 2 * count, count]);
    record.payload(rules.iter().map(|_| (0b10, 2)));
    record.packed(&Vec::from_iter((0..count).step_by(256)));
    record.packed(&Vec::from_iter(0..count.div_ceil(256)));
    record.sorted(&Vec::from_iter(rules.iter().map(|rule| rule[0].into())));
    for band in 9..=width(255 + count) {
        let in_band = (256..).zip(rules).filter(|&(number, _)| width(number) == band);
        record.numbers(&[in_band.clone().count() as u64]);
        record.payload(in_band.map(|(_, rule)| (rule[1].into(), band)));
    }
    record.sorted(&lengths);
    let mut totals = vec![0];
    symbols[256 + uncounted..]
        .iter()
        .for_each(|rule| totals.push(totals[totals.len() - 1] + rule.1));
    record.sorted(&totals);
    (0..2).for_each(|_| record.packed(&[]));
    (0..2).for_each(|_| record.sorted(&[0]));
    record.numbers(&[0]);

    let segments = [Segment { body: record.finish(), length, newlines, is_patchwork: false }];
    archive(DEFAULT_PROFILE, &segments, &directory(&segments, &[length], &[checksum.into()]))
}

/// An archive of format 3 that is one block, and claims this text. Each code is a start: the letter
/// `a`, or else the start and the length of a rule.
pub fn archive_of_codes(text: &[u8], codes: &[Option<(u64, u64)>]) -> Vec<u8> {
    const PER_BLOCK: u64 = 42;
    let (length, count) = (text.len() as u64, codes.len() as u64);
    let fields = Vec::from_iter(codes.iter().map(|code| match *code {
        None => (0b00, 2),
        Some((start, length)) => (0b10 | (PER_BLOCK - start - 1) << 2 | (length - 1) << 8, 38),
    }));
    let mut bit = 22 + 8 * count;
    let starts = Vec::from_iter(fields.iter().map(|&(_, width)| (bit, bit += u64::from(width)).0));
    let bitmap = (0..).zip(&starts).map(|(index, bit)| 1 << ((bit >> 7) + index)).sum();
    let header = [(count, 6), (bitmap, 16 + count as u32)].into_iter();
    let mut block = Record::default();
    block.payload(
        header
            .chain(starts.iter().map(|bit| (bit % 128, 7)))
            .chain(fields)
            .chain([(0b01, 2), (0, 56)]),
    );

    let mut record = Record::default();
    record.numbers(&[length, 0, count, PER_BLOCK, 3, 16, 1, 1, 16 + 3, 6, 30, 16 + 5, 0, 0]);
    record.payloads.push(b'a');
    record.packed(&[0]);
    record.numbers(&[20]);
    record.sorted(&vec![0; text.len().div_ceil(1 << 20)]);
    record.numbers(&[block.payloads.len() as u64, 0, 0]);
    record.payloads.extend(block.payloads);

    let segments = [Segment { body: record.finish(), length, newlines: 0, is_patchwork: false }];
    let checksums = &[crc32fast::hash(text).into()];
    let listing = Listing { document_ends: &[length], checksums, ..Listing::default() };
    archive_in_version(3, DEFAULT_PROFILE, &segments, &directory_in_format_3(&segments, &listing))
}

/// A sound archive of two bytes, doubled so many times. It takes about a kilobyte.
pub fn doubled(pair: [u8; 2], times: u32) -> Vec<u8> {
    let doublings = (256..256 + times).map(|rule| [rule, rule]);
    archive_of_pairs(&Vec::from_iter([pair.map(u32::from)].into_iter().chain(doublings)))
}

/// A step of a patchwork: so many new bytes, and then perhaps a reference.
#[derive(Clone, Copy)]
pub struct Step(pub u64, pub Option<Reference>);

#[derive(Clone, Copy)]
pub struct Reference {
    pub source: u64,
    pub length: u64,
    pub depth: u8,
    pub is_borrowed: bool,
}

/// A patchwork's new text as it is stored.
#[derive(Default)]
pub struct Frames<'a> {
    pub dictionary_length: u64,
    pub dictionary: &'a [u8],
    pub frames: Vec<&'a [u8]>,
}

pub fn newlines_in(text: &[u8]) -> u64 {
    text.iter().filter(|&&byte| byte == b'\n').count() as u64
}

/// A patchwork of one frame at most, and no mark but at its ends. It claims to hold `text`.
pub fn patchwork(text: &[u8], steps: &[Step], frame: &[u8]) -> Segment {
    let frames = Vec::from_iter((!frame.is_empty()).then_some(frame));
    patchwork_in_frames(text, steps, &Frames { frames, ..Frames::default() })
}

pub fn patchwork_in_frames(text: &[u8], steps: &[Step], frames: &Frames<'_>) -> Segment {
    patchwork_with_marks(&[(0, 0), (text.len() as u64, newlines_in(text))], steps, frames)
}

fn code_of(block: &[Step]) -> Vec<u8> {
    let (mut code, mut ends) = (Record::default(), [0u64; 2]);
    for &Step(new_bytes, reference) in block {
        let flags = reference.map_or(0, |r| r.depth | u8::from(r.is_borrowed) << 6);
        code.numbers.push(flags | u8::from(new_bytes > 0) << 5);
        code.numbers(&[new_bytes][..usize::from(new_bytes > 0)]);
        if let Some(Reference { source, length, is_borrowed, .. }) = reference {
            let end = &mut ends[usize::from(is_borrowed)];
            let distance =
                source.wrapping_sub(std::mem::replace(end, source.wrapping_add(length))) as i64;
            code.numbers(&[length, (distance << 1 ^ distance >> 63) as u64]);
        }
    }
    code.numbers
}

/// A mark is a position and the newlines before it. The last says how long the text is.
pub fn patchwork_with_marks(marks: &[(u64, u64)], steps: &[Step], frames: &Frames<'_>) -> Segment {
    let (mut code, mut starts) = (Vec::new(), Vec::new());
    let (mut text, mut new_text) = (0, 0);
    for block in steps.chunks(32) {
        starts.push([text, new_text, code.len() as u64]);
        code.extend(code_of(block));
        for Step(new_bytes, reference) in block {
            new_text += new_bytes;
            text += new_bytes + reference.map_or(0, |reference| reference.length);
        }
    }
    let (length, newlines) = marks[marks.len() - 1];
    let mut record = Record::default();
    record.numbers(&[length, newlines, new_text]);
    for field in 0..3 {
        record.packed(&Vec::from_iter(starts.iter().skip(1).map(|start| start[field])));
    }
    record.numbers(&[code.len() as u64]);
    record.payloads.extend(code);
    record.sorted(&Vec::from_iter(marks.iter().map(|mark| mark.0)));
    record.sorted(&Vec::from_iter(marks.iter().map(|mark| mark.1)));
    let Frames { dictionary_length, dictionary, frames } = frames;
    record.packed(&Vec::from_iter((1..=frames.len()).map(|n| frames[..n].concat().len() as u64)));
    record.numbers(&[*dictionary_length, dictionary.len() as u64, frames.concat().len() as u64]);
    record.payloads.extend([dictionary, &frames.concat()[..]].concat());
    Segment { body: record.finish(), length, newlines, is_patchwork: true }
}

/// So much stored text with its newlines, and then lines whose ends are to be put back.
#[derive(Clone, Copy)]
pub struct Run {
    pub kept: u64,
    pub kept_newlines: u64,
    pub width: u64,
    pub is_crlf: bool,
    pub count: u64,
}

/// What a directory of format 2 lists beside its segments.
#[derive(Default)]
pub struct Listing<'a> {
    pub document_ends: &'a [u64],
    pub checksums: &'a [u64],
    pub borrowed_ends: &'a [u64],
    pub runs: &'a [Run],
    /// Only with runs.
    pub stored_checksums: &'a [u64],
}

fn write_runs(record: &mut Record, runs: &[Run]) {
    let (mut code, mut rows) = (Record::default(), vec![[0u64; 5]]);
    for block in runs.chunks(32) {
        let mut row = rows[rows.len() - 1];
        for &Run { kept, kept_newlines, width, is_crlf, count } in block {
            code.numbers(&[kept_newlines << 1 | 1, kept, width << 1 | u64::from(is_crlf), count]);
            let stored = kept + width * count;
            let original = stored + count * (1 + u64::from(is_crlf));
            let growth = [stored, original, kept_newlines + count, count];
            row.iter_mut().zip(growth).for_each(|(total, more)| *total += more);
        }
        row[4] = code.numbers.len() as u64;
        rows.push(row);
    }
    record.numbers(&[code.numbers.len() as u64]);
    if !runs.is_empty() {
        record.payloads.extend(code.numbers);
        (0..5).for_each(|field| record.packed(&Vec::from_iter(rows.iter().map(|row| row[field]))));
    }
}

pub fn directory_in_format_2(segments: &[Segment], listing: &Listing<'_>) -> Vec<u8> {
    directory_record(segments, listing).finish()
}

/// It claims that all the text is ASCII.
pub fn directory_in_format_3(segments: &[Segment], listing: &Listing<'_>) -> Vec<u8> {
    let mut record = directory_record(segments, listing);
    record.numbers(&[0]);
    record.finish()
}

fn directory_record(segments: &[Segment], listing: &Listing<'_>) -> Record {
    let mut record = Record::default();
    record.numbers(&[segments.len() as u64]);
    for Segment { body, length, newlines, is_patchwork } in segments {
        record.numbers(&[u64::from(*is_patchwork), body.len() as u64, *length, *newlines]);
    }
    record.numbers(&[0]);
    record.sorted(listing.document_ends);
    record.packed(listing.checksums);
    record.packed(listing.borrowed_ends);
    write_runs(&mut record, listing.runs);
    if !listing.runs.is_empty() {
        record.packed(listing.stored_checksums);
    }
    record
}

pub fn archive_in_format_2(segments: &[Segment], directory: &[u8]) -> Vec<u8> {
    archive_in_version(2, DEFAULT_PROFILE, segments, directory)
}

/// An archive of format 2 with one document.
pub fn archive_of_patchworks(
    segments: &[Segment],
    checksum: u32,
    borrowed_ends: &[u64],
) -> Vec<u8> {
    let length = segments.iter().map(|segment| segment.length).fold(0, u64::saturating_add);
    let listing = Listing {
        document_ends: &[length],
        checksums: &[checksum.into()],
        borrowed_ends,
        ..Listing::default()
    };
    archive_in_format_2(segments, &directory_in_format_2(segments, &listing))
}
