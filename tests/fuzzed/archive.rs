//! Any archive gives errors or answers; and one that verifies gives the same answers every way.
//!
//! An input is a directory and then segments, with [`SEPARATOR`] between. A directory that starts
//! with 0xFF is a body. Any other lists the lengths of documents, and the body is made to fit. A
//! segment of the paper profile starts with its length and newlines.
//!
//! Few mutations of those are sound, so an input that starts with 0xFE lists a sound grammar's rules.

use std::sync::LazyLock;
use std::time::Duration;

use gcis::Error::{SearchMemory, SearchTimeout};
use gcis::search::Query;
use gcis::{Archive, Document};

use crate::forge::{self, Segment, take_numbers};

const SEPARATOR: &[u8] = b"\n--\n";

/// A longer text is only sampled.
const SHORT: u64 = 20_000;

/// The last gives the full regex engine each line that is not ASCII, so only a timeout bounds it.
static QUERIES: LazyLock<[Query; 3]> = LazyLock::new(|| {
    let slow = Query::regex(r"\bb").map(|query| query.timeout(Duration::from_secs(1)));
    let queries = [Query::occurrences("aba"), Query::regex("(?-u)a.*b$"), slow];
    queries.map(|query| query.unwrap().memory(1 << 20))
});

pub fn default_profile(input: &[u8]) {
    check(forge::DEFAULT_PROFILE, input);
}

pub fn paper_profile(input: &[u8]) {
    check(forge::PAPER_PROFILE, input);
}

pub fn chunks(mut input: &[u8]) -> Vec<&[u8]> {
    let mut chunks = Vec::new();
    while let Some(end) = input.windows(SEPARATOR.len()).position(|window| window == SEPARATOR) {
        chunks.push(&input[..end]);
        input = &input[end + SEPARATOR.len()..];
    }
    [chunks, vec![input]].concat()
}

fn segment(profile: u8, chunk: &[u8]) -> Option<Segment> {
    let (mut rest, is_paper) = (chunk, profile == forge::PAPER_PROFILE);
    let &[length, newlines] = take_numbers(&mut rest, if is_paper { 2 } else { 3 }).last_chunk()?;
    Some(Segment { body: if is_paper { rest } else { chunk }.to_vec(), length, newlines })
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

fn open(profile: u8, input: &[u8]) -> Option<Archive> {
    if let (forge::DEFAULT_PROFILE, [0xFE, picks @ ..]) = (profile, input) {
        return sound_archive(picks);
    }
    let chunks = chunks(input);
    let segments: Vec<_> = chunks[1..].iter().filter_map(|chunk| segment(profile, chunk)).collect();
    let open =
        |directory: &[u8]| Archive::from_bytes(forge::archive(profile, &segments, directory));
    if let [0xFF, directory @ ..] = chunks[0] {
        return open(directory).ok();
    }
    let total = segments.iter().map(|segment| segment.length).fold(0, u64::saturating_add);
    let mut ends = take_numbers(&mut { chunks[0] }, 8);
    (1..ends.len()).for_each(|index| ends[index] = ends[index].saturating_add(ends[index - 1]));
    ends.push(total);
    let unchecked = open(&forge::directory(&segments, &ends, &ends)).ok()?;
    let checksum = |index| {
        let text = unchecked.document(index).ok().and_then(|document| short_text(&document));
        crc32fast::hash(&text.unwrap_or_default()).into()
    };
    let checksums: Vec<_> = (0..ends.len() as u64).map(checksum).collect();
    open(&forge::directory(&segments, &ends, &checksums)).ok()
}

fn short_text(document: &Document) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    (document.len() <= SHORT)
        .then(|| document.write_range(0..document.len(), &mut text).ok())??;
    Some(text)
}

fn check(profile: u8, input: &[u8]) {
    let Some(archive) = open(profile, input) else { return };
    let is_sound = archive.verify().is_ok();
    let documents = (0..archive.document_count().min(4)).map(|index| archive.document(index));
    let documents: gcis::Result<Vec<_>> = documents.chain([Ok(archive.text())]).collect();
    assert!(archive.info().is_ok() && documents.is_ok() || !is_sound);
    let documents = documents.unwrap_or_default();

    let answers = || documents.iter().map(|document| sample(document).ok()).collect::<Vec<_>>();
    let by_descent = answers();
    archive.warm().ok();
    assert!(answers() == by_descent && by_descent.iter().all(Option::is_some) || !is_sound);

    for (index, document) in documents.iter().enumerate() {
        // No hit spans two documents, so the plain text says nothing of their concatenation.
        let text = short_text(document).filter(|_| is_sound && index + 1 < documents.len());
        let found = search(document);
        assert!(
            !is_sound || matches!(found, Ok(_) | Err(SearchMemory { .. } | SearchTimeout { .. }))
        );
        if let (Some(text), Ok(counts)) = (text, found) {
            compare(document, &text, counts);
        }
    }
}

/// Bytes and lines from the start, the middle and the end.
fn sample(document: &Document) -> gcis::Result<Vec<Vec<u8>>> {
    let (length, mut answers) = (document.len(), Vec::new());
    for eighths in [0, 3, 8].into_iter().filter(|_| length > 0) {
        let l = (length - 1) * eighths / 8;
        answers.push(document.extract(l, (l + 700).min(length - 1))?);
        let line = document.line_count()?.saturating_sub(1) * eighths / 8 + 1;
        answers.push(format!("{:?}", document.line_range(line, line + 1)?).into_bytes());
    }
    Ok(answers)
}

/// The number of hits of each query, with some of them listed on the way.
fn search(document: &Document) -> gcis::Result<Vec<u64>> {
    let count = |query| {
        let matches = document.search(query)?;
        let mut hits = matches.hits().take(3).chain(matches.hits_from(matches.count() / 2).take(3));
        hits.try_for_each(|hit| hit.map(drop))?;
        assert_eq!(document.count(query)?, matches.count());
        Ok(matches.count())
    };
    QUERIES.iter().map(count).collect()
}

fn compare(document: &Document, text: &[u8], counts: Vec<u64>) {
    let lines: Vec<_> = text.split_inclusive(|&byte| byte == b'\n').collect();
    assert_eq!(document.line_count().unwrap(), lines.len() as u64);
    for (number, line) in (1..).zip(&lines).step_by(lines.len() / 5 + 1) {
        assert_eq!(document.lines(number, number).unwrap(), *line);
    }
    assert_eq!(counts[0], text.windows(3).filter(|window| window == b"aba").count() as u64);
    for (query, &count) in QUERIES.iter().zip(&counts).skip(1) {
        let lines = lines.iter().map(|line| line.strip_suffix(b"\n").unwrap_or(line));
        assert_eq!(count, lines.filter(|line| query.find_in(line).next().is_some()).count() as u64);
    }
}
