//! Works out which grams every match of a pattern must hold.
//!
//! While part of a pattern matches only a few strings, they are tracked exactly, so that grams can
//! span parts. Beyond that, their grams are recorded and only their last bytes are kept.

use std::collections::BTreeSet;

use encoding_rs::UTF_8;
use regex_syntax::hir::{Class, Hir, HirKind};

use super::grams::{GRAM, fold, is_printable, slot_of};
use crate::search::Query;
use crate::search::query::encoding::AssumedEncoding;
use crate::search::query::pattern::Pattern;

/// The most alternatives tracked exactly. More give tighter requirements, and more lookups.
const MAX_STRINGS: usize = 16;

/// A longer string is cut to its last bytes. A larger value copies more for each further part.
const MAX_STRING_BYTES: usize = 32;

/// The most grams of a string, or parts of a sequence, to require. More terms rule out more
/// documents, but each costs a lookup.
const MAX_TERMS: usize = 48;

/// A class with more members matches anything. A larger value enumerates more, rarely to any gain.
const MAX_CLASS_SIZE: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Requirement {
    Gram {
        slot: u32,
        is_printable: bool,
    },
    /// With no parts, anything meets it.
    All(Vec<Requirement>),
    /// With no choices, nothing does.
    Any(Vec<Requirement>),
}

/// Folded, as grams are.
type Strings = BTreeSet<Vec<u8>>;

enum Matched {
    OneOf(Strings),
    Meeting(Requirement),
}

impl Requirement {
    const ALWAYS_MET: Self = Self::All(Vec::new());

    /// None if an index cannot help the query.
    pub fn of(query: &Query) -> Option<Self> {
        let is_ascii_only = match query.assumption {
            _ if !query.uses_index => return None,
            AssumedEncoding::Bytes => false,
            AssumedEncoding::Encoded(encoding) if encoding == UTF_8 => false,
            // In single-byte encodings, ASCII characters are stored as themselves.
            AssumedEncoding::Encoded(encoding) if encoding.is_single_byte() => true,
            AssumedEncoding::Encoded(_) => return None,
        };
        let analyser = Analyser { is_ascii_only };
        let requirement = match &query.pattern {
            Pattern::Lines(lines) => analyser.requirement(analyser.matched(&lines.hir)),
            Pattern::Occurrences(literal) => analyser.of_string(&folded(literal.bytes())),
            // Line ends may lie anywhere in a motif.
            Pattern::Motif(_) => return None,
        };
        (requirement != Self::ALWAYS_MET).then_some(requirement)
    }

    fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut parts = Vec::from_iter(parts.into_iter().filter(|part| *part != Self::ALWAYS_MET));
        if parts.len() > MAX_TERMS {
            let step = parts.len().div_ceil(MAX_TERMS);
            parts = parts.into_iter().step_by(step).collect();
        }
        Self::All(parts)
    }

    fn any(choices: impl IntoIterator<Item = Self>) -> Self {
        let choices = Vec::from_iter(choices);
        if choices.contains(&Self::ALWAYS_MET) { Self::ALWAYS_MET } else { Self::Any(choices) }
    }
}

fn folded(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().copied().map(fold).collect()
}

fn only_empty() -> Strings {
    Strings::from([Vec::new()])
}

fn members(class: &Class) -> Option<Strings> {
    let members: Vec<Vec<u8>> = match class {
        Class::Unicode(class) => {
            let letters = class.iter().flat_map(|range| range.start()..=range.end());
            letters
                .take(MAX_CLASS_SIZE + 1)
                .map(|letter| folded(letter.to_string().as_bytes()))
                .collect()
        }
        Class::Bytes(class) => {
            let bytes = class.iter().flat_map(|range| range.start()..=range.end());
            bytes.take(MAX_CLASS_SIZE + 1).map(|byte| vec![fold(byte)]).collect()
        }
    };
    let strings = (members.len() <= MAX_CLASS_SIZE).then(|| Strings::from_iter(members))?;
    (strings.len() <= MAX_STRINGS).then_some(strings)
}

#[derive(Clone, Copy)]
struct Analyser {
    is_ascii_only: bool,
}

impl Analyser {
    fn of_string(self, string: &[u8]) -> Requirement {
        let usable =
            string.array_windows::<GRAM>().filter(|gram| !self.is_ascii_only || gram.is_ascii());
        Requirement::all(usable.filter_map(|&gram| {
            let slot = slot_of(u32::from_be_bytes(gram))?;
            Some(Requirement::Gram { slot, is_printable: gram.into_iter().all(is_printable) })
        }))
    }

    fn of_strings(self, strings: &Strings) -> Requirement {
        Requirement::any(strings.iter().map(|string| self.of_string(string)))
    }

    fn requirement(self, matched: Matched) -> Requirement {
        match matched {
            Matched::OneOf(strings) => self.of_strings(&strings),
            Matched::Meeting(requirement) => requirement,
        }
    }

    /// Recursion is safe here, since the parser limits nesting.
    fn matched(self, hir: &Hir) -> Matched {
        let anything = Matched::Meeting(Requirement::ALWAYS_MET);
        match hir.kind() {
            HirKind::Empty | HirKind::Look(_) => Matched::OneOf(only_empty()),
            HirKind::Literal(literal) => Matched::OneOf([folded(&literal.0)].into()),
            HirKind::Class(class) => members(class).map_or(anything, Matched::OneOf),
            HirKind::Capture(capture) => self.matched(&capture.sub),
            HirKind::Concat(parts) => self.sequence(parts.iter().map(|part| self.matched(part))),
            HirKind::Alternation(choices) => {
                self.choice(choices.iter().map(|one| self.matched(one)).collect())
            }
            HirKind::Repetition(repetition) => match (repetition.min, repetition.max) {
                (0, Some(1)) => {
                    self.choice(vec![self.matched(&repetition.sub), Matched::OneOf(only_empty())])
                }
                (0, _) => anything,
                _ => Matched::Meeting(self.requirement(self.matched(&repetition.sub))),
            },
        }
    }

    fn choice(self, choices: Vec<Matched>) -> Matched {
        let count = |choice: &Matched| match choice {
            Matched::OneOf(strings) => strings.len(),
            Matched::Meeting(_) => MAX_STRINGS + 1,
        };
        if choices.iter().map(count).sum::<usize>() > MAX_STRINGS {
            return Matched::Meeting(Requirement::any(
                choices.into_iter().map(|one| self.requirement(one)),
            ));
        }
        let strings = choices.into_iter().flat_map(|choice| match choice {
            Matched::OneOf(strings) => strings,
            Matched::Meeting(_) => Strings::new(),
        });
        Matched::OneOf(strings.collect())
    }

    fn sequence(self, parts: impl Iterator<Item = Matched>) -> Matched {
        // The text so far ends with one of `ends`. If `required` is empty, it equals one of them.
        let (mut required, mut ends) = (Vec::new(), only_empty());
        for part in parts {
            let next = match part {
                Matched::OneOf(next) => next,
                Matched::Meeting(requirement) => {
                    required.extend([self.of_strings(&ends), requirement]);
                    ends = only_empty();
                    continue;
                }
            };
            let fit = |ends: &Strings| ends.len() * next.len() <= MAX_STRINGS;
            if !fit(&ends) || ends.iter().any(|end| end.len() > MAX_STRING_BYTES) {
                required.push(self.of_strings(&ends));
                let last_bytes = |end: &Vec<u8>| end[end.len().saturating_sub(GRAM - 1)..].to_vec();
                ends = Some(ends.iter().map(last_bytes).collect())
                    .filter(fit)
                    .unwrap_or_else(only_empty);
            }
            let joined =
                ends.iter().flat_map(|end| next.iter().map(|more| [&end[..], more].concat()));
            ends = joined.collect();
        }
        if required.is_empty() {
            return Matched::OneOf(ends);
        }
        required.push(self.of_strings(&ends));
        Matched::Meeting(Requirement::all(required))
    }
}

#[test]
fn patterns_require_their_literals_and_no_more() {
    fn is_met(requirement: &Requirement, text: &str) -> bool {
        let mut grams =
            text.as_bytes().array_windows().map(|gram| u32::from_be_bytes(gram.map(fold)));
        match requirement {
            Requirement::Gram { slot, .. } => grams.any(|gram| slot_of(gram) == Some(*slot)),
            Requirement::All(parts) => parts.iter().all(|part| is_met(part, text)),
            Requirement::Any(choices) => choices.iter().any(|choice| is_met(choice, text)),
        }
    }
    let of = |pattern: &str| Requirement::of(&Query::regex(pattern).unwrap());
    for (pattern, matching, other) in [
        ("grey heron", "a grey heron", "grey, heron"),
        ("(?i)kestrels_nests_kisses", "\u{212A}EſTRELS_NESTS_KISSES", "kestrels_nets_kisses"),
        (r"wren\w+(finch|robin)s?\b", "wren_robins", "wren_robots"),
        ("ab(cd|ef)gh", "abefgh", "abcd efgh"),
        ("v[0-9]\\.[0-9]rc", "v1.2rc", "v1-2rc"),
        ("(heron)+|egret", "egret", "hero"),
    ] {
        let requirement = of(pattern).unwrap();
        assert!(is_met(&requirement, matching) && !is_met(&requirement, other), "{pattern}");
    }
    assert!(
        ["", "abc", r"\w+", "heron|ab", "(heron)*", "he.on"].into_iter().all(|p| of(p).is_none())
    );
}
