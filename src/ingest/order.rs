//! Orders names as version numbers and dates.
//!
//! A name is cut into numbers and words. What comes before the first number is compared as text.
//! After it, the kind of each piece decides first, in the order of [`Piece`].

use std::cmp::Ordering;

use super::name_dates::{Date, Token, date_in, tokens};

/// Earliest first.
const PRE_RELEASES: [&[&str]; 6] = [
    &["dev", "snapshot", "nightly"],
    &["alpha", "a"],
    &["beta", "b"],
    &["milestone", "m", "ea"],
    &["pre", "preview"],
    &["rc", "cr", "c"],
];
/// In semantic versioning, any word after `1.2.3-` marks a pre-release. Unknown words sort by name,
/// with this index of `PRE_RELEASES`.
const OTHER_PRE_RELEASES: usize = 3;

/// Words after `1.2.3-` that name a platform or a kind of file, and not a pre-release.
const VARIANTS: [&str; 40] = [
    "aarch", "all", "amd", "any", "arm", "bin", "copy", "cp", "darwin", "doc", "docs", "final",
    "full", "ga", "i", "linux", "lts", "mac", "macos", "noarch", "osx", "py", "release", "source",
    "sources", "src", "stable", "win", "windows", "x",
    // These introduce a packager's revision number.
    "build", "deb", "el", "fc", "fix", "r", "rev", "revision", "ubuntu", "update",
];
const POST_RELEASES: [&str; 6] = ["post", "patch", "p", "pl", "sp", "hotfix"];

/// The digit count, then the digits without leading zeros, so any length compares correctly.
type Number = (usize, String);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Piece {
    PreRelease(usize, String),
    End,
    /// Such as a platform or a suffix.
    Word(String),
    /// The `a` of 2024a, or `post`.
    Later(String),
    /// After a hyphen or a plus: 1.0-2 comes before 1.0.1.
    Revision(Number),
    Number(Number),
}

fn number(digits: &str) -> Number {
    let digits = digits.trim_start_matches('0');
    (digits.len(), digits.to_owned())
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    /// The letters before the first number, in lower case and without a last `v`.
    stem: String,
    pieces: Vec<Piece>,
}

fn key(name: &str, order: &VersionOrder) -> Key {
    let mut tokens = tokens(name);
    if let Some(Date { place, fields, .. }) = order.date_in(&tokens) {
        let field = |value: u32| Token { separator: "-".to_owned(), text: value.to_string() };
        tokens.splice(place, fields.map(field));
    }
    let (words, rest) =
        tokens.split_at(tokens.iter().take_while(|token| !token.is_number()).count());
    let has_v =
        !rest.is_empty() && words.last().is_some_and(|word| word.text.eq_ignore_ascii_case("v"));
    let words = &words[..words.len() - usize::from(has_v)];
    let stem = words.iter().map(|word| word.text.to_lowercase()).collect();
    let mut pieces = Vec::new();
    for (index, token) in rest.iter().enumerate() {
        let word = token.text.to_lowercase();
        // A lone letter marks a pre-release only before a number: 1.0a1, but 2024a.
        let is_numbered =
            rest.get(index + 1).is_some_and(|next| next.is_number() && next.separator.is_empty());
        let stage = PRE_RELEASES.iter().position(|names| names.contains(&word.as_str()));
        let follows_semver = index == 3
            && token.separator == "-"
            && rest[1..3].iter().all(|part| part.is_number() && part.separator == ".");
        let is_other = follows_semver
            && !VARIANTS.iter().chain(&POST_RELEASES).any(|known| *known == word)
            && !order.shared_words.contains(&word);
        let stage =
            stage.filter(|_| word.len() > 1 || is_numbered).map(|stage| (stage, String::new()));
        let piece = match stage.or_else(|| is_other.then(|| (OTHER_PRE_RELEASES, word.clone()))) {
            _ if token.is_number() && index > 0 && matches!(&*token.separator, "-" | "+") => {
                Piece::Revision(number(&word))
            }
            _ if token.is_number() => Piece::Number(number(&word)),
            Some((stage, word)) => {
                // 1.0.0-rc1 comes before 1.0 too.
                while pieces.len() > 1
                    && pieces.pop_if(|last| *last == Piece::Number(number(""))).is_some()
                {
                }
                Piece::PreRelease(stage, word)
            }
            None if token.separator.is_empty() || POST_RELEASES.contains(&word.as_str()) => {
                Piece::Later(word)
            }
            None => Piece::Word(word),
        };
        pieces.push(piece);
    }
    pieces.push(Piece::End);
    Key { stem, pieces }
}

/// How one set of names is ordered.
#[derive(Clone, Default)]
pub(super) struct VersionOrder {
    is_month_first: bool,
    /// Some name has a number before its year that is no month, as in `week-13-2024`.
    lacks_months: bool,
    /// Words that every name has after its first number, which therefore mark no pre-release.
    shared_words: Vec<String>,
    /// The names do not show whether the day or the month is first, and the order depends on it.
    pub is_guessed: bool,
}

impl VersionOrder {
    pub fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let names = Vec::from_iter(names.into_iter().map(tokens));
        let is_shared = |word: &String| {
            names.iter().all(|name| {
                name.iter()
                    .skip_while(|token| !token.is_number())
                    .any(|token| token.text.to_lowercase() == *word)
            })
        };
        let shared_words = names
            .iter()
            .take(1)
            .flatten()
            .map(|token| token.text.to_lowercase())
            .filter(is_shared)
            .collect();
        let dates = names.iter().filter_map(|name| date_in(name));
        let mut dates =
            Vec::from_iter(dates.filter(|date| date.is_ambiguous).map(|date| date.fields));
        dates.sort_unstable();
        let [is_month_first, is_day_first] =
            [1, 2].map(|field| dates.iter().any(|date| date[field] > 12));
        let matters = !dates.is_sorted_by_key(|&[year, month, day]| [year, day, month]);
        let mut all = names.iter().filter_map(|name| date_in(name));
        Self {
            lacks_months: all.any(|date| date.is_bare_month && !(1..=12).contains(&date.fields[1])),
            shared_words,
            is_month_first,
            is_guessed: matters && !is_month_first && !is_day_first,
        }
    }

    /// The date in one name, with its day and month resolved as the whole set implies.
    pub fn date_in(&self, tokens: &[Token]) -> Option<Date> {
        let mut date = date_in(tokens).filter(|date| !(date.is_bare_month && self.lacks_months))?;
        if date.is_ambiguous && self.is_month_first {
            date.fields.swap(1, 2);
        }
        Some(date)
    }

    pub fn sort<T>(&self, items: &mut [T], name: impl Fn(&T) -> &str) {
        items.sort_by_cached_key(|item| (key(name(item), self), name(item).to_owned()));
    }

    /// None if they are not numbered names of one series.
    pub fn compare(&self, a: &str, b: &str) -> Option<Ordering> {
        let [a, b] = [a, b].map(|name| key(name, self));
        (a.stem == b.stem && a.pieces.len().min(b.pieces.len()) > 1).then(|| a.cmp(&b))
    }
}

#[test]
fn names_sort_as_people_mean_them() {
    for series in [
        "v1 v1-copy v2 v10 v99999999999999999999999",
        "w-1.0rc1.tar.gz w-1.0.tar.gz w-1.0-2.zip w-1.0.1.tgz w-1.1.tar.xz w-1.10.tar.gz",
        "1.0.dev3 1.0a1 1.0-alpha.2 1.0b2 1.0b10 1.0.0-RC1 1.0 1.0.post1 1.0.1 v1.2 2.0-m01 2.0 nightly",
        "tz2023d.tar.gz tz2024.tar.gz tz2024a.tar.gz tz2024b.tar.gz tz2024z.tar.gz tz2024za.tar.gz",
        "p-1.0rc1-py3-none-any.whl p-1.0-py3-none-any.whl p-1.0.post1-py3-none-any.whl p-1.0.1-py3-none-any.whl",
        "d-1.0.csv.gz d-1.0a.csv.gz d-1.0.1.csv.gz",
        "2023-12-31.csv 2024-1-2.csv 2024-01-02T09.csv 2024-01-10.csv",
        "r-31.12.2023 r-01.01.2024 r-15.01.2024 r-02.02.2024",
        "12-31-2023.csv 01-02-2024.csv 01-15-2024.csv 02-01-2024.csv",
        "Heron_Tools-5.0.4 heron-tools-5.0.5 Heron.Tools-5.0.6 herontools-5.1",
        "a-13.3.9 a-13.4.0-beta.2 a-13.4.0-canary.1 a-13.4.0-canary.10 a-13.4.0-next.2 a-13.4.0-rc.0 a-13.4.0 a-13.4.0-linux",
        "a-1.0.0rc1-musl a-1.0.0-musl a-1.0.1-musl",
        "r_11-2023.csv r_12-2023.csv r_1-2024.csv r_02-2024.csv",
        "Q4-2023 Q1-2024",
        "week-01-2024 week-12-2024 week-13-2024 week-100-2024",
        "next-2.0.0-next.1 next-2.0.0 next-2.0.0-r1",
        "v1-2024 v2-2023",
        "s-Dec-2023 s-2024-Jan s-3-February-2024 s-Apr-1-2024",
    ] {
        let expected = Vec::from_iter(series.split(' '));
        let mut names = Vec::from_iter(expected.iter().copied().rev());
        let order = VersionOrder::of(names.clone());
        order.sort(&mut names, |name| name);
        assert_eq!((names, order.is_guessed), (expected, false));
    }
    assert!(VersionOrder::of(["01-02-2024", "02-01-2024"]).is_guessed);
}
