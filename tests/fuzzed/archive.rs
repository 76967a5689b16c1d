//! Archives of grammars, in both layouts and both profiles.
//!
//! An input is a directory and then segments, as [`chunks`] parts them. A directory that starts
//! with 0xFF is a body. Any other lists the lengths of documents, and the body is made to fit. A
//! segment of the paper profile starts with its length and newlines.
//!
//! Few mutations of those are sound, so an input that starts with 0xFE lists a sound grammar's rules.

use gcis::Archive;

use crate::answers::{self, chunks, short_text};
use crate::forge::{self, Listing, Segment, take_numbers};

pub fn default_profile(input: &[u8]) {
    check(1, forge::DEFAULT_PROFILE, input);
}

pub fn format_3(input: &[u8]) {
    check(3, forge::DEFAULT_PROFILE, input);
}

pub fn paper_profile(input: &[u8]) {
    check(1, forge::PAPER_PROFILE, input);
}

fn segment(profile: u8, chunk: &[u8]) -> Option<Segment> {
    let (mut rest, is_paper) = (chunk, profile == forge::PAPER_PROFILE);
    let &[length, newlines] = take_numbers(&mut rest, if is_paper { 2 } else { 3 }).last_chunk()?;
    Some(Segment {
        body: if is_paper { rest } else { chunk }.to_vec(),
        length,
        newlines,
        is_patchwork: false,
    })
}

/// Each byte picks a symbol, counting back from the newest. A rule that is out of order is dropped.
fn sound_archive(picks: &[u8]) -> Option<Archive> {
    let mut symbols = Vec::from_iter("éab\n".bytes().map(|byte| (u32::from(byte), 1u64)));
    let mut rules = Vec::new();
    for pair in picks.as_chunks::<2>().0 {
        let [left, right] =
            pair.map(|pick| symbols[symbols.len() - 1 - usize::from(pick) % symbols.len()]);
        if (symbols[symbols.len() - 1].1..=1 << 48).contains(&(left.1 + right.1)) {
            symbols.push((256 + rules.len() as u32, left.1 + right.1));
            rules.push([left.0, right.0]);
        }
    }
    let archive =
        (!rules.is_empty()).then(|| Archive::from_bytes(forge::archive_of_pairs(&rules)).unwrap());
    archive.inspect(|archive| archive.verify().unwrap())
}

fn open(version: u8, profile: u8, input: &[u8]) -> Option<Archive> {
    if let (1, forge::DEFAULT_PROFILE, [0xFE, picks @ ..]) = (version, profile, input) {
        return sound_archive(picks);
    }
    let chunks = chunks(input);
    let segments: Vec<_> = chunks[1..].iter().filter_map(|chunk| segment(profile, chunk)).collect();
    let open = |directory: &[u8]| {
        Archive::from_bytes(forge::archive_in_version(version, profile, &segments, directory))
    };
    if let [0xFF, directory @ ..] = chunks[0] {
        return open(directory).ok();
    }
    let total = segments.iter().map(|segment| segment.length).fold(0, u64::saturating_add);
    let mut ends = take_numbers(&mut { chunks[0] }, 8);
    (1..ends.len()).for_each(|index| ends[index] = ends[index].saturating_add(ends[index - 1]));
    ends.push(total);
    let directory = |checksums: &[u64]| match version {
        1 => forge::directory(&segments, &ends, checksums),
        _ => {
            let listing = Listing { document_ends: &ends, checksums, ..Listing::default() };
            forge::directory_in_format_3(&segments, &listing)
        }
    };
    let unchecked = open(&directory(&ends)).ok()?;
    let checksum = |index| {
        let text = unchecked.document(index).ok().and_then(|document| short_text(&document));
        crc32fast::hash(&text.unwrap_or_default()).into()
    };
    let checksums: Vec<_> = (0..ends.len() as u64).map(checksum).collect();
    open(&directory(&checksums)).ok()
}

fn check(version: u8, profile: u8, input: &[u8]) {
    open(version, profile, input).inspect(|archive| _ = answers::check(archive, input));
}
