//! A pattern, compiled.

use std::sync::{Arc, OnceLock};

use regex_automata::hybrid::dfa::DFA;
use regex_automata::meta::{Builder, Regex};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_syntax::hir::{Hir, HirKind};

use super::line_finder::{LineFinder, find_lines};
use super::literal::Literal;
use crate::{Error, Result};

/// The regex crate's default limit. A larger one accepts bigger patterns, and costs memory.
const MAX_COMPILED_BYTES: usize = 10 << 20;

/// The lazy DFA's cache. Once it is full, lines that need new states go to the slower full engine.
const DFA_CACHE_BYTES: usize = 16 << 20;

pub(in crate::search) struct LinePattern {
    pub automaton: DFA,
    pub regex: Regex,
    pub hir: Hir,
    /// The pattern as the user wrote it.
    pub text: Vec<u8>,
    pub is_for_crlf: bool,
    /// Built when plain text is first searched.
    finder: OnceLock<Option<LineFinder>>,
}

#[derive(Clone)]
pub(in crate::search) enum Pattern {
    Lines(Arc<LinePattern>),
    Occurrences(Arc<Literal>),
    Motif(Arc<Literal>),
}

impl Pattern {
    /// None for lines.
    pub fn literal(&self) -> Option<&Literal> {
        match self {
            Self::Lines(_) => None,
            Self::Occurrences(literal) | Self::Motif(literal) => Some(literal),
        }
    }

    /// Visits the end of each hit inside `text`, which for a line pattern must be whole lines.
    pub fn find_all(&self, text: &[u8], visit: &mut dyn FnMut(usize)) {
        match self {
            Self::Occurrences(literal) | Self::Motif(literal) => literal.find_all(text, visit),
            Self::Lines(lines) => {
                let finder = lines.finder.get_or_init(|| LineFinder::new(&builder(), &lines.hir));
                find_lines(finder.as_ref(), &lines.regex, text, visit);
            }
        }
    }
}

fn builder() -> Builder {
    let config = Regex::config()
        .utf8_empty(false)
        .nfa_size_limit(Some(MAX_COMPILED_BYTES))
        .dfa(false)
        .onepass(false);
    let mut builder = Regex::builder();
    builder.configure(config);
    builder
}

pub(in crate::search) fn bad(pattern: &[u8], reason: impl ToString) -> Error {
    Error::BadPattern {
        pattern: String::from_utf8_lossy(pattern).chars().take(200).collect(),
        reason: reason.to_string(),
    }
}

fn has_newline(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.contains(&b'\n'),
        kind => kind.subs().iter().any(has_newline),
    }
}

impl LinePattern {
    pub fn new(pattern: &[u8], fixed: bool, ignore_case: bool) -> Result<Self> {
        let escape = |chunk: std::str::Utf8Chunk<'_>| {
            let bytes = chunk.invalid().iter().map(|byte| format!(r"(?-u:\x{byte:02X})"));
            regex_syntax::escape(chunk.valid()) + &bytes.collect::<String>()
        };
        let text = match fixed {
            true => pattern.utf8_chunks().map(escape).collect(),
            false => String::from_utf8(pattern.to_vec())
                .map_err(|_| bad(pattern, r"it is not UTF-8; write a byte as (?-u:\xFF)"))?,
        };
        let parsed = regex_syntax::ParserBuilder::new()
            .utf8(false)
            .case_insensitive(ignore_case)
            .build()
            .parse(&text);
        let hir = parsed.map_err(|error| match error {
            regex_syntax::Error::Parse(error) => {
                bad(pattern, format!("{} at byte {}", error.kind(), error.span().start.offset))
            }
            regex_syntax::Error::Translate(error) => bad(pattern, error.kind()),
            error => bad(pattern, error),
        })?;
        if has_newline(&hir) {
            return Err(bad(
                pattern,
                "no line holds a newline; search for offsets to match across lines",
            ));
        }
        Self::compile(pattern, hir, false)
    }

    pub fn compile(pattern: &[u8], hir: Hir, is_for_crlf: bool) -> Result<Self> {
        let config = thompson::Config::new()
            .utf8(false)
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(MAX_COMPILED_BYTES));
        let nfa = thompson::Compiler::new()
            .configure(config)
            .build_from_hir(&hir)
            .map_err(|error| bad(pattern, error))?;
        // Clearing the cache would invalidate the states memoised for rules, so fail instead.
        let config = DFA::config()
            .unicode_word_boundary(true)
            .cache_capacity(DFA_CACHE_BYTES)
            .skip_cache_capacity_check(true)
            .minimum_cache_clear_count(Some(0));
        let automaton = DFA::builder()
            .configure(config)
            .build_from_nfa(nfa)
            .map_err(|error| bad(pattern, error))?;
        let regex = builder().build_from_hir(&hir).map_err(|error| bad(pattern, error))?;
        Ok(Self {
            automaton,
            regex,
            hir,
            text: pattern.to_vec(),
            is_for_crlf,
            finder: OnceLock::new(),
        })
    }
}
