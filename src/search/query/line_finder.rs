//! Finds the matching lines of plain text, without visiting each line.
//!
//! The pattern is rewritten to run over many lines at once. The regex engine then skips ahead to a
//! literal prefix, and only the line around a match is examined. If every match contains a longer
//! literal than that prefix, the literal is searched for instead.

use regex_automata::Input;
use regex_automata::meta::{Builder, Regex};
use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};

pub(in crate::search) struct LineFinder {
    /// Matches in every line that the pattern matches, perhaps in others, and never across lines.
    candidates: Regex,
    /// Whether `candidates` has no false positives.
    is_exact: bool,
}

fn without(class: &Class, byte: u8) -> Hir {
    let mut class = class.clone();
    match &mut class {
        Class::Unicode(class) => {
            class.difference(&ClassUnicode::new([ClassUnicodeRange::new(byte.into(), byte.into())]))
        }
        Class::Bytes(class) => {
            class.difference(&ClassBytes::new([ClassBytesRange::new(byte, byte)]))
        }
    }
    Hir::class(class)
}

/// The same pattern, with each of its leaves replaced.
fn map_leaves(hir: &Hir, map: &mut dyn FnMut(&Hir) -> Hir) -> Hir {
    let mut all = |parts: &[Hir]| Vec::from_iter(parts.iter().map(|part| map_leaves(part, map)));
    match hir.kind() {
        HirKind::Repetition(repetition) => Hir::repetition(Repetition {
            sub: Box::new(map_leaves(&repetition.sub, map)),
            ..*repetition
        }),
        HirKind::Capture(capture) => map_leaves(&capture.sub, map),
        HirKind::Concat(parts) => Hir::concat(all(parts)),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)),
        _ => map(hir),
    }
}

/// Rewrites a pattern for CRLF lines: `$` may match before a `\r`, and no class matches `\r`.
pub(in crate::search) fn with_crlf(hir: &Hir) -> Hir {
    map_leaves(hir, &mut |leaf| match leaf.kind() {
        HirKind::Class(class) => without(class, b'\r'),
        HirKind::Look(Look::End | Look::EndLF) => {
            let sub = Box::new(Hir::literal(*b"\r"));
            Hir::concat(vec![
                Hir::repetition(Repetition { min: 0, max: Some(1), greedy: true, sub }),
                leaf.clone(),
            ])
        }
        _ => leaf.clone(),
    })
}

fn within_lines(hir: &Hir, is_exact: &mut bool) -> Hir {
    map_leaves(hir, &mut |hir| match hir.kind() {
        HirKind::Class(class) => without(class, b'\n'),
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Look(_) => {
            // Drop two kinds of assertion. A CRLF anchor matches after a single line's final `\r`,
            // but not inside `\r\n`. A Unicode word boundary would send whole chunks to the slowest
            // engine.
            let looks = hir.properties().look_set();
            let is_left_out = looks.contains_anchor_crlf() || looks.contains_word_unicode();
            *is_exact &= !is_left_out;
            if is_left_out { Hir::empty() } else { hir.clone() }
        }
        _ => hir.clone(),
    })
}

/// A shorter literal occurs in too many lines to be a useful filter.
const MIN_LITERAL_BYTES: usize = 3;

/// The longest literal that every match holds, which is likely to be the rarest.
fn required_literal(hir: &Hir) -> &[u8] {
    match hir.kind() {
        HirKind::Literal(literal) => &literal.0,
        HirKind::Repetition(repetition) if repetition.min > 0 => required_literal(&repetition.sub),
        HirKind::Capture(capture) => required_literal(&capture.sub),
        HirKind::Concat(parts) => {
            parts.iter().map(required_literal).max_by_key(|literal| literal.len()).unwrap_or(&[])
        }
        _ => &[],
    }
}

impl LineFinder {
    /// None if the rewritten pattern is too large.
    pub fn new(builder: &Builder, pattern: &Hir) -> Option<Self> {
        let (mut is_exact, literal) = (true, required_literal(pattern));
        let prefixes = Extractor::new().extract(pattern);
        let prefix = prefixes.min_literal_len().unwrap_or(0);
        if literal.len() >= MIN_LITERAL_BYTES.max(prefix + 1) {
            let candidates = builder.build_from_hir(&Hir::literal(literal)).ok()?;
            return Some(Self { candidates, is_exact: false });
        }
        let candidates = builder.build_from_hir(&within_lines(pattern, &mut is_exact)).ok()?;
        Some(Self { candidates, is_exact })
    }
}

/// Visits the end of each line that `regex` matches. `text` must consist of whole lines.
pub(in crate::search) fn find_lines(
    finder: Option<&LineFinder>,
    regex: &Regex,
    text: &[u8],
    visit: &mut dyn FnMut(usize),
) {
    let (lines, mut from) = (text.strip_suffix(b"\n").unwrap_or(text), 0);
    while from < text.len() {
        let rest = Input::new(lines).range(from..).earliest(true);
        let inside = match finder.map(|finder| finder.candidates.search_half(&rest)) {
            Some(Some(found)) => found.offset(),
            Some(None) => return,
            None => from,
        };
        let end = memchr::memchr(b'\n', &lines[inside..]).map_or(lines.len(), |at| inside + at);
        let start = || memchr::memrchr(b'\n', &lines[..inside]).map_or(0, |at| at + 1);
        if finder.is_some_and(|finder| finder.is_exact) || regex.is_match(&lines[start()..end]) {
            visit(end);
        }
        from = end + 1;
    }
}
