//! Finds the matching lines of plain text, without visiting each line.
//!
//! The pattern is rewritten so that it can run over many lines at once. The regex engine then skips
//! ahead to a literal of it, and only the line around a match is looked at. Where it finds none to
//! skip to, the longest literal that every match holds is looked for instead.

use regex_automata::Input;
use regex_automata::meta::{Builder, Regex};
use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};

pub(super) struct LineFinder {
    /// It matches within every line that the pattern matches, and never across lines.
    candidates: Regex,
    /// Whether it matches in no other line.
    is_exact: bool,
}

fn within_lines(hir: &Hir, is_exact: &mut bool) -> Hir {
    match hir.kind() {
        HirKind::Empty | HirKind::Literal(_) => hir.clone(),
        HirKind::Class(Class::Unicode(class)) => {
            let mut class = class.clone();
            class.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]));
            Hir::class(Class::Unicode(class))
        }
        HirKind::Class(Class::Bytes(class)) => {
            let mut class = class.clone();
            class.difference(&ClassBytes::new([ClassBytesRange::new(b'\n', b'\n')]));
            Hir::class(Class::Bytes(class))
        }
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Look(_) => {
            // Between `\r` and `\n` a lone line has an end, and many lines have none. And a Unicode
            // word boundary would send whole chunks to the slowest engine.
            let looks = hir.properties().look_set();
            let is_left_out = looks.contains_anchor_crlf() || looks.contains_word_unicode();
            *is_exact &= !is_left_out;
            if is_left_out { Hir::empty() } else { hir.clone() }
        }
        HirKind::Repetition(repetition) => Hir::repetition(Repetition {
            sub: Box::new(within_lines(&repetition.sub, is_exact)),
            ..*repetition
        }),
        HirKind::Capture(capture) => within_lines(&capture.sub, is_exact),
        HirKind::Concat(parts) => {
            Hir::concat(parts.iter().map(|part| within_lines(part, is_exact)).collect())
        }
        HirKind::Alternation(parts) => {
            Hir::alternation(parts.iter().map(|part| within_lines(part, is_exact)).collect())
        }
    }
}

/// A shorter literal is in too many lines to be worth looking for.
const SHORTEST_LITERAL: usize = 3;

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
        if literal.len() >= SHORTEST_LITERAL.max(prefix + 1) {
            let candidates = builder.build_from_hir(&Hir::literal(literal)).ok()?;
            return Some(Self { candidates, is_exact: false });
        }
        let candidates = builder.build_from_hir(&within_lines(pattern, &mut is_exact)).ok()?;
        Some(Self { candidates, is_exact })
    }
}

/// Visits the end of each line of `text` that `regex` matches. `text` must start a line, and end one.
pub(super) fn find_lines(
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
