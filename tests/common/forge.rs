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

fn archive_in_version(version: u8, profile: u8, segments: &[Segment], directory: &[u8]) -> Vec<u8> {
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

    let segments = [Segment { body: record.finish(), length, newlines }];
    archive(DEFAULT_PROFILE, &segments, &directory(&segments, &[length], &[checksum.into()]))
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

/// A patchwork of one block of steps, one frame at most, and no mark but at its ends. It claims to
/// hold `text`.
pub fn patchwork(text: &[u8], steps: &[Step], frame: &[u8]) -> Segment {
    let (mut code, mut ends) = (Record::default(), [0u64; 2]);
    for &Step(new_bytes, reference) in steps {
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
    let (length, newlines) =
        (text.len() as u64, text.iter().filter(|&&byte| byte == b'\n').count() as u64);
    let mut record = Record::default();
    record.numbers(&[length, newlines, steps.iter().map(|step| step.0).sum()]);
    (0..3).for_each(|_| record.packed(&[]));
    record.numbers(&[code.numbers.len() as u64]);
    record.payloads.extend(code.numbers);
    record.sorted(&[0, length]);
    record.sorted(&[0, newlines]);
    record.packed(&[frame.len() as u64][..usize::from(!frame.is_empty())]);
    record.numbers(&[0, 0, frame.len() as u64]);
    record.payloads.extend(frame);
    Segment { body: record.finish(), length, newlines }
}

/// An archive of format 2 with one document, all in patchworks.
pub fn archive_of_patchworks(
    segments: &[Segment],
    checksum: u32,
    borrowed_ends: &[u64],
) -> Vec<u8> {
    let mut record = Record::default();
    record.numbers(&[segments.len() as u64]);
    for segment in segments {
        record.numbers(&[1, segment.body.len() as u64, segment.length, segment.newlines]);
    }
    record.numbers(&[0]);
    record.sorted(&[segments.iter().map(|segment| segment.length).fold(0, u64::saturating_add)]);
    record.packed(&[checksum.into()]);
    record.packed(borrowed_ends);
    record.numbers(&[0]);
    archive_in_version(2, DEFAULT_PROFILE, segments, &record.finish())
}
