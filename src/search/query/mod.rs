//! What to look for, and how much the search may cost.

pub(super) mod encoding;
mod line_finder;
pub(super) mod literal;
pub(super) mod pattern;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use encoding_rs::{Encoding, UTF_8};

use super::budget::Budget;
use crate::Document;
use crate::{Error, Result};
use encoding::{AssumedEncoding, Decoding};
use line_finder::with_crlf;
use literal::Literal;
use pattern::{LinePattern, Pattern, bad};

const MAX_PATTERN_BYTES: usize = 128 << 10;

/// A compiled pattern, with limits. Patterns are at most 128 KiB long.
#[derive(Clone)]
pub struct Query {
    pub(super) pattern: Pattern,
    pub(super) assumption: AssumedEncoding,
    pub(super) timeout: Option<Duration>,
    pub(super) memory: u64,
    pub(super) cancelled: Option<Arc<AtomicBool>>,
    pub(super) is_for_history: bool,
    pub(super) uses_index: bool,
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

    /// Fails a motif search that saw no FASTA, which would otherwise look like "no matches".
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
        if pattern.len() > MAX_PATTERN_BYTES {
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
            assumption: AssumedEncoding::Encoded(UTF_8),
            timeout: None,
            memory: u64::MAX,
            cancelled: None,
            is_for_history: false,
            uses_index: true,
        })
    }

    /// Treats `\r\n` as a line end, so that `$` matches before the `\r`. Fails unless the query is
    /// for lines.
    pub fn crlf(self) -> Result<Self> {
        let lines = self.for_lines("--crlf")?;
        let pattern = LinePattern::compile(&lines.text, with_crlf(&lines.hir), true)?;
        Ok(Self { pattern: Pattern::Lines(Arc::new(pattern)), ..self })
    }

    /// Decodes the documents that have no byte-order mark from this encoding, such as `latin1`,
    /// `utf-16le` or `shift_jis`. With `none` marks are ignored too, and `auto` is the default.
    /// Fails unless the query is for lines.
    pub fn encoding(self, label: &str) -> Result<Self> {
        self.for_lines("an encoding")?;
        let unknown = || Error::BadName {
            kind: "text encoding",
            name: label.chars().take(100).collect(),
            reason: "give a name from the WHATWG Encoding Standard, such as latin1 or utf-16le",
        };
        let assumption = match label {
            "none" => AssumedEncoding::Bytes,
            "auto" => AssumedEncoding::Encoded(UTF_8),
            _ => AssumedEncoding::Encoded(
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

    /// Fails a search soon after the flag is set.
    pub(crate) fn cancelled_by(self, cancelled: Option<Arc<AtomicBool>>) -> Self {
        Self { cancelled, ..self }
    }

    /// How to decode a document that starts with `lead`. None if its bytes are searched directly.
    pub(super) fn decoding_for(&self, lead: &[u8]) -> Option<Decoding> {
        let AssumedEncoding::Encoded(assumed) = self.assumption else { return None };
        let (encoding, mark) = Encoding::for_bom(lead).unwrap_or((assumed, 0));
        (self.is_for_lines() && (encoding != UTF_8 || mark > 0))
            .then_some(Decoding { encoding, mark: mark as u64 })
    }

    pub(crate) fn decoding_of(&self, document: &Document) -> Result<Option<Decoding>> {
        // In concatenated documents, the first one's byte-order mark says nothing about the rest.
        let length = if document.is_single() { document.len().min(3) } else { 0 };
        Ok(self.decoding_for(&document.to_vec(0..length)?))
    }

    /// The limits of one search, whose time starts now.
    pub(crate) fn budget(&self) -> Budget {
        Budget::starting_now(self.timeout, self.memory, self.cancelled.clone())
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

crate::debug::brief_debug!(Query, |it| for_lines: it.is_for_lines());
