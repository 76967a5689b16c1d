//! What must hold of any archive, and the splitting of inputs that the checks share.

use std::sync::LazyLock;
use std::time::Duration;

use gcis::Error::{SearchMemory, SearchTimeout};
use gcis::search::Query;
use gcis::{Archive, Document};

const SEPARATOR: &[u8] = b"\n--\n";

/// A longer text is only sampled.
const SHORT: u64 = 4000;

/// The last gives the full regex engine each line that is not ASCII, so only a timeout bounds it.
static QUERIES: LazyLock<[Query; 3]> = LazyLock::new(|| {
    let queries = [Query::occurrences("aba"), Query::regex("(?-u)a.*b$"), Query::regex(r"\bb")];
    queries.map(|query| query.unwrap().memory(1 << 20).timeout(Duration::from_millis(2)))
});

pub fn chunks(mut input: &[u8]) -> Vec<&[u8]> {
    let mut chunks = Vec::new();
    while let Some(end) = memchr::memmem::find(input, SEPARATOR) {
        chunks.push(&input[..end]);
        input = &input[end + SEPARATOR.len()..];
    }
    [chunks, vec![input]].concat()
}

pub fn short_text(document: &Document) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    (document.len() <= SHORT)
        .then(|| document.write_range(0..document.len(), &mut text).ok())??;
    Some(text)
}

/// Any archive gives errors or answers; and one that verifies gives the same answers every way.
/// Says whether it verifies. The input only chooses the query.
pub fn check(archive: &Archive, input: &[u8]) -> bool {
    let is_sound = archive.verify().is_ok();
    let documents = (0..archive.document_count().min(3)).map(|index| archive.document(index));
    let joined = (archive.document_count() != 1).then(|| Ok(archive.text()));
    let documents: gcis::Result<Vec<_>> = documents.chain(joined).collect();
    assert!(archive.info().is_ok() && documents.is_ok() || !is_sound);
    let documents = documents.unwrap_or_default();

    let answers = || documents.iter().map(|document| sample(document).ok()).collect::<Vec<_>>();
    let by_descent = answers();
    archive.warm().ok();
    assert!(answers() == by_descent && by_descent.iter().all(Option::is_some) || !is_sound);

    let choice = input.len() % QUERIES.len();
    for (index, document) in (0..).zip(&documents) {
        let found = search(document, &QUERIES[choice]);
        assert!(
            !is_sound || matches!(found, Ok(_) | Err(SearchMemory { .. } | SearchTimeout { .. }))
        );
        // No hit spans two documents, so the plain text says nothing of their concatenation.
        let is_single = index < archive.document_count().min(3);
        if let (Some(text), Ok(count)) =
            ((is_sound && is_single).then(|| short_text(document)).flatten(), found)
        {
            compare(document, &text, choice, count);
        }
    }
    is_sound
}

/// Bytes and lines from the start, the middle and the end.
fn sample(document: &Document) -> gcis::Result<Vec<(Vec<u8>, std::ops::Range<u64>)>> {
    let (length, lines) = (document.len(), document.line_count()?);
    let at = |eighths: u64| {
        let l = (length - 1) * eighths / 8;
        let line = lines.saturating_sub(1) * eighths / 8 + 1;
        Ok((document.extract(l, (l + 200).min(length - 1))?, document.line_range(line, line + 1)?))
    };
    [0, 3, 8].into_iter().filter(|_| length > 0).map(at).collect()
}

/// The number of hits, with some of them listed on the way.
fn search(document: &Document, query: &Query) -> gcis::Result<u64> {
    let matches = document.search(query)?;
    let mut hits = matches.hits().take(3).chain(matches.hits_from(matches.count() / 2).take(3));
    hits.try_for_each(|hit| hit.map(drop))?;
    assert_eq!(document.count(query)?, matches.count());
    Ok(matches.count())
}

fn compare(document: &Document, text: &[u8], choice: usize, count: u64) {
    let lines: Vec<_> = text.split_inclusive(|&byte| byte == b'\n').collect();
    assert_eq!(document.line_count().unwrap(), lines.len() as u64);
    for (number, line) in (1..).zip(&lines).step_by(lines.len() / 5 + 1) {
        assert_eq!(document.lines(number, number).unwrap(), *line);
    }
    let is_decoded = [&b"\xFF\xFE"[..], b"\xFE\xFF", b"\xEF\xBB\xBF"].map(|m| text.starts_with(m));
    let lines = lines.iter().map(|line| line.strip_suffix(b"\n").unwrap_or(line));
    let expected = match choice {
        0 => text.windows(3).filter(|window| window == b"aba").count(),
        _ if is_decoded.contains(&true) => return,
        _ => lines.filter(|line| QUERIES[choice].find_in(line).next().is_some()).count(),
    };
    assert_eq!(count, expected as u64);
}
