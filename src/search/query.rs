//! What to look for, and how much the search may cost.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use encoding_rs::{Encoding, UTF_8};
use regex_automata::hybrid::dfa::DFA;
use regex_automata::meta::{Builder, Regex};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_syntax::hir::{Hir, HirKind};

use super::decoding::Assumption;
use super::line_finder::{LineFinder, find_lines, with_crlf};
use super::literal::Literal;
use crate::{Error, Result};

const MAX_PATTERN: usize = 128 << 10;

/// The most that a pattern may compile to, as in the regex crate.
const MAX_COMPILED: usize = 10 << 20;

/// Once its states fill this, the automaton leaves new cases to the full regex engine.
const AUTOMATON_CACHE: usize = 16 << 20;

pub(super) struct LinePattern {
    pub automaton: DFA,
    pub regex: Regex,
    pub hir: Hir,
    /// As it was given.
    pub text: Vec<u8>,
    is_for_crlf: bool,
    /// Built when plain text is first searched.
    finder: OnceLock<Option<LineFinder>>,
}

#[derive(Clone)]
pub(super) enum Pattern {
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

    /// Visits the end of each hit that lies wholly in `text`. For lines, `text` must start one and end one.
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
        .nfa_size_limit(Some(MAX_COMPILED))
        .dfa(false)
        .onepass(false);
    let mut builder = Regex::builder();
    builder.configure(config);
    builder
}

/// A compiled pattern, with limits. Patterns are at most 128 KiB long.
#[derive(Clone)]
pub struct Query {
    pub(super) pattern: Pattern,
    pub(super) assumption: Assumption,
    pub(super) timeout: Option<Duration>,
    pub(super) memory: u64,
    pub(super) cancelled: Option<Arc<AtomicBool>>,
    pub(super) is_for_history: bool,
    pub(super) uses_index: bool,
}

fn bad(pattern: &[u8], reason: impl ToString) -> Error {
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

impl Query {
    /// The lines that match a regular expression, in the syntax of the regex crate. Each line is
    /// matched alone, without its `\n`, as ripgrep does.
    pub fn regex(pattern: &str) -> Result<Self> {
        Self::new(pattern.as_bytes(), false, false, false)
    }

    /// The lines that hold these bytes.
    pub fn fixed(literal: impl AsRef<[u8]>) -> Result<Self> {
        Self::new(literal.as_ref(), true, false, false)
    }

    /// Every occurrence of these bytes, overlapping ones and those across newlines too.
    pub fn occurrences(literal: impl AsRef<[u8]>) -> Result<Self> {
        Self::new(literal.as_ref(), true, false, true)
    }

    /// Every occurrence of these bases in the sequences of FASTA documents, wherever their lines
    /// break. Only the strand that is written is searched, and other documents are passed over.
    pub fn motif(bases: impl AsRef<[u8]>, ignore_case: bool) -> Result<Self> {
        let bases = bases.as_ref();
        if !bases.iter().all(u8::is_ascii_graphic) {
            return Err(bad(bases, "a motif has no blanks or line ends"));
        }
        let mut query = Self::new(bases, true, ignore_case, true)?;
        if let Pattern::Occurrences(literal) = &query.pattern {
            query.pattern = Pattern::Motif(Arc::clone(literal));
        }
        Ok(query)
    }

    /// Refuses a search for a motif that met no FASTA, lest that pass for finding nothing.
    pub(crate) fn check_met_fasta(&self, has_met: bool) -> Result<()> {
        match self.pattern {
            Pattern::Motif(_) if !has_met => Err(Error::NotFasta {
                reason: "nothing that was searched starts with \">\"".to_owned(),
            }),
            _ => Ok(()),
        }
    }

    /// From the flags `-F`, `-i` and `--offsets`.
    pub(crate) fn new(
        pattern: &[u8],
        fixed: bool,
        ignore_case: bool,
        occurrences: bool,
    ) -> Result<Self> {
        if pattern.len() > MAX_PATTERN {
            return Err(bad(pattern, "it is over 128 KiB long"));
        }
        let has_case = |c: char| !c.is_ascii() && (c.is_lowercase() || c.is_uppercase());
        let pattern = match occurrences {
            false => Pattern::Lines(Arc::new(LinePattern::new(pattern, fixed, ignore_case)?)),
            true if pattern.is_empty() => return Err(bad(pattern, "it is empty")),
            true if ignore_case && String::from_utf8_lossy(pattern).contains(has_case) => {
                return Err(bad(pattern, "offsets can ignore the case of ASCII letters only"));
            }
            true => Pattern::Occurrences(Arc::new(Literal::new(pattern, ignore_case))),
        };
        Ok(Self {
            pattern,
            assumption: Assumption::Encoded(UTF_8),
            timeout: None,
            memory: u64::MAX,
            cancelled: None,
            is_for_history: false,
            uses_index: true,
        })
    }

    /// Takes a `\r` before a line's `\n` for a part of the line end, so that `$` matches before it.
    /// Only a query for lines can.
    pub fn crlf(self) -> Result<Self> {
        let lines = self.for_lines("--crlf")?;
        let pattern = LinePattern::compile(&lines.text, with_crlf(&lines.hir), true)?;
        Ok(Self { pattern: Pattern::Lines(Arc::new(pattern)), ..self })
    }

    /// Decodes the documents that have no byte-order mark from this encoding, such as `latin1`,
    /// `utf-16le` or `shift_jis`. With `none` even a mark is only bytes, and `auto` is the default.
    /// Only a query for lines can.
    pub fn encoding(self, label: &str) -> Result<Self> {
        self.for_lines("an encoding")?;
        let unknown = || Error::BadName {
            kind: "text encoding",
            name: label.chars().take(100).collect(),
            reason: "give a name from the WHATWG Encoding Standard, such as latin1 or utf-16le",
        };
        let assumption = match label {
            "none" => Assumption::Bytes,
            "auto" => Assumption::Encoded(UTF_8),
            _ => Assumption::Encoded(
                Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown)?,
            ),
        };
        Ok(Self { assumption, ..self })
    }

    fn for_lines(&self, what: &str) -> Result<Arc<LinePattern>> {
        match &self.pattern {
            Pattern::Lines(lines) => Ok(Arc::clone(lines)),
            Pattern::Occurrences(literal) | Pattern::Motif(literal) => Err(bad(
                literal.bytes(),
                format!("offsets are of the bytes as they are, and do not go with {what}"),
            )),
        }
    }

    /// From the flags `--crlf` and `-E`.
    #[cfg(feature = "cli")]
    pub(crate) fn for_text(self, crlf: bool, encoding: Option<&str>) -> Result<Self> {
        encoding.into_iter().try_fold(if crlf { self.crlf()? } else { self }, Self::encoding)
    }

    /// Searches a collection as if it had no search index. That finds the same, more slowly.
    #[must_use]
    pub fn no_index(self) -> Self {
        Self { uses_index: false, ..self }
    }

    /// Fails a search that takes longer. Listing its hits afterwards is not counted.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Fails a search whose tables would take more bytes. Unless set, there is no limit.
    #[must_use]
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Fails a search soon after `flag` is set.
    #[cfg(feature = "cli")]
    pub(crate) fn cancelled_by(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancelled: Some(flag), ..self }
    }

    /// Only the distinct lines of each document are wanted.
    pub(crate) fn for_history(&self) -> Self {
        Self { is_for_history: true, ..self.clone() }
    }

    pub(super) fn is_for_motif(&self) -> bool {
        matches!(self.pattern, Pattern::Motif(_))
    }

    pub(crate) fn is_for_lines(&self) -> bool {
        matches!(self.pattern, Pattern::Lines(_))
    }

    /// Where in a line, given without its `\n`, the pattern matches. For highlighting; a query
    /// for occurrences gives nothing.
    pub fn find_in<'a>(&'a self, line: &'a [u8]) -> impl Iterator<Item = Range<usize>> {
        let pattern = match &self.pattern {
            Pattern::Lines(pattern) => Some(pattern),
            Pattern::Occurrences(_) | Pattern::Motif(_) => None,
        };
        let end = line.len()
            - usize::from(pattern.is_some_and(|p| p.is_for_crlf) && line.ends_with(b"\r"));
        let all = pattern.into_iter().flat_map(move |pattern| pattern.regex.find_iter(line));
        all.map(move |found| found.start().min(end)..found.end().min(end))
    }
}

impl LinePattern {
    fn new(pattern: &[u8], fixed: bool, ignore_case: bool) -> Result<Self> {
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

    fn compile(pattern: &[u8], hir: Hir, is_for_crlf: bool) -> Result<Self> {
        let config = thompson::Config::new()
            .utf8(false)
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(MAX_COMPILED));
        let nfa = thompson::Compiler::new()
            .configure(config)
            .build_from_hir(&hir)
            .map_err(|error| bad(pattern, error))?;
        // Clearing the cache would void the states that rules remember, so it must fail instead.
        let config = DFA::config()
            .unicode_word_boundary(true)
            .cache_capacity(AUTOMATON_CACHE)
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

    /// Whether a `\r` at the end of a line could keep it from matching.
    #[cfg(feature = "cli")]
    pub fn looks_for_bare_end(&self) -> bool {
        use regex_syntax::hir::Look;
        let looks = self.hir.properties().look_set();
        !self.is_for_crlf && (looks.contains(Look::End) || looks.contains(Look::EndLF))
    }

    #[cfg(feature = "cli")]
    pub fn is_ascii(&self) -> bool {
        self.text.is_ascii()
    }
}

impl std::fmt::Debug for Query {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Query").field("for_lines", &self.is_for_lines()).finish_non_exhaustive()
    }
}
