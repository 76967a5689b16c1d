//! Orders names as version numbers and dates.
//!
//! A name is cut into numbers and words. What comes before the first number is compared as text.
//! After it, the kind of each piece decides first, in the order of [`Piece`].

use std::cmp::Ordering;

use super::names::{without_compression, without_tar, without_zip};

/// Earliest first.
const PRE_RELEASES: [&[&str]; 6] = [
    &["dev", "snapshot", "nightly"],
    &["alpha", "a"],
    &["beta", "b"],
    &["milestone", "m", "ea"],
    &["pre", "preview"],
    &["rc", "cr", "c"],
];
const POST_RELEASES: [&str; 6] = ["post", "patch", "p", "pl", "sp", "hotfix"];

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Digits without leading zeros, after their count, so that any length compares rightly.
type Number = (usize, String);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Piece {
    PreRelease(usize),
    End,
    /// Such as a platform or a suffix.
    Word(String),
    /// The `a` of 2024a, or `post`.
    Later(String),
    /// After a hyphen or a plus: 1.0-2 comes before 1.0.1.
    Revision(Number),
    Number(Number),
}

/// Digits or letters, and the other characters before them.
#[derive(Clone)]
struct Token {
    separator: String,
    text: String,
}

impl Token {
    fn is_number(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit())
    }

    fn value_in(&self, range: std::ops::RangeInclusive<u32>) -> Option<u32> {
        self.text.parse().ok().filter(|value| range.contains(value))
    }

    fn month(&self) -> Option<u32> {
        let text = self.text.to_ascii_lowercase();
        let is_it = |month: &&str| text.len() >= 3 && month.starts_with(&text);
        MONTHS.iter().position(is_it).map(|index| index as u32 + 1)
    }
}

fn tokens(name: &str) -> Vec<Token> {
    let mut rest =
        without_tar(name).or(without_zip(name)).or(without_compression(name)).unwrap_or(name);
    let mut tokens = Vec::new();
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit() || c.is_alphabetic()) {
        let (separator, text) = rest.split_at(start);
        let is_number = text.starts_with(|c: char| c.is_ascii_digit());
        let ends = |c: char| if is_number { !c.is_ascii_digit() } else { !c.is_alphabetic() };
        let (text, later) = text.split_at(text.find(ends).unwrap_or(text.len()));
        tokens.push(Token { separator: separator.to_owned(), text: text.to_owned() });
        rest = later;
    }
    tokens
}

/// A date that does not sort as it is written.
struct Date {
    place: std::ops::Range<usize>,
    /// The year, and then the month and the day.
    fields: [u32; 3],
    /// Whether the last two may be the other way round.
    is_ambiguous: bool,
}

fn date_in(tokens: &[Token]) -> Option<Date> {
    let is_year = |token: &Token| token.text.len() == 4 && token.value_in(1900..=2099).is_some();
    let at = tokens.iter().position(is_year)?;
    let year = tokens[at].value_in(1900..=2099)?;
    let [first, second, next] =
        [at.checked_sub(2), at.checked_sub(1), Some(at + 1)].map(|index| tokens.get(index?));
    let day = |token: Option<&Token>| token.filter(|t| t.text.len() <= 2)?.value_in(1..=31);
    let month = |token: Option<&Token>| token?.month();
    let date =
        |place, month, day| Some(Date { place, fields: [year, month, day], is_ambiguous: false });
    if let Some((month, day)) = month(second).zip(day(first)).or(month(first).zip(day(second))) {
        return date(at - 2..at + 1, month, day);
    }
    if let Some(month) = month(second) {
        return date(at - 1..at + 1, month, 0);
    }
    if let Some(month) = month(next) {
        return date(at..at + 2, month, 0);
    }
    // With dots and without padding, as in 1.2.2024, it is more likely a version.
    let is_padded = [first?, second?].iter().all(|token| token.text.len() == 2);
    let separator = &tokens[at].separator;
    (second?.separator == *separator && (separator != "." || is_padded)).then_some(())?;
    Some(Date { is_ambiguous: true, ..date(at - 2..at + 1, day(second)?, day(first)?)? })
}

fn number(digits: &str) -> Number {
    let digits = digits.trim_start_matches('0');
    (digits.len(), digits.to_owned())
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    /// What comes before the first number, without a last `v`.
    stem: String,
    pieces: Vec<Piece>,
}

fn key(name: &str, is_month_first: bool) -> Key {
    let mut tokens = tokens(name);
    if let Some(Date { place, mut fields, is_ambiguous }) = date_in(&tokens) {
        if is_ambiguous && is_month_first {
            fields.swap(1, 2);
        }
        let field = |value: u32| Token { separator: "-".to_owned(), text: value.to_string() };
        tokens.splice(place, fields.map(field));
    }
    let (words, rest) =
        tokens.split_at(tokens.iter().take_while(|token| !token.is_number()).count());
    let has_v =
        !rest.is_empty() && words.last().is_some_and(|word| word.text.eq_ignore_ascii_case("v"));
    let words = &words[..words.len() - usize::from(has_v)];
    let stem = words.iter().flat_map(|word| [word.separator.as_str(), &word.text]).collect();
    let mut pieces = Vec::new();
    for (index, token) in rest.iter().enumerate() {
        let word = token.text.to_lowercase();
        // A lone letter marks a pre-release only before a number: 1.0a1, but 2024a.
        let is_numbered =
            rest.get(index + 1).is_some_and(|next| next.is_number() && next.separator.is_empty());
        let stage = PRE_RELEASES.iter().position(|names| names.contains(&word.as_str()));
        let piece = match stage.filter(|_| word.len() > 1 || is_numbered) {
            _ if token.is_number() && index > 0 && matches!(&*token.separator, "-" | "+") => {
                Piece::Revision(number(&word))
            }
            _ if token.is_number() => Piece::Number(number(&word)),
            Some(stage) => {
                // 1.0.0-rc1 comes before 1.0 too.
                while pieces.len() > 1
                    && pieces.pop_if(|last| *last == Piece::Number(number(""))).is_some()
                {
                }
                Piece::PreRelease(stage)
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
#[derive(Clone, Copy)]
pub(super) struct VersionOrder {
    is_month_first: bool,
    /// Nothing in the names says whether the day or the month comes first, and it matters.
    pub is_guessed: bool,
}

impl VersionOrder {
    pub fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let dates = names.into_iter().filter_map(|name| date_in(&tokens(name)));
        let mut dates =
            Vec::from_iter(dates.filter(|date| date.is_ambiguous).map(|date| date.fields));
        dates.sort_unstable();
        let [is_month_first, is_day_first] =
            [1, 2].map(|field| dates.iter().any(|date| date[field] > 12));
        let matters = !dates.is_sorted_by_key(|&[year, month, day]| [year, day, month]);
        Self { is_month_first, is_guessed: matters && !is_month_first && !is_day_first }
    }

    pub fn sort<T>(self, items: &mut [T], name: impl Fn(&T) -> &str) {
        items.sort_by_cached_key(|item| {
            (key(name(item), self.is_month_first), name(item).to_owned())
        });
    }

    /// None if they are not numbered names of one series.
    pub fn compare(self, a: &str, b: &str) -> Option<Ordering> {
        let [a, b] = [a, b].map(|name| key(name, self.is_month_first));
        (a.stem == b.stem && a.pieces.len().min(b.pieces.len()) > 1).then(|| a.cmp(&b))
    }
}

#[cfg(test)]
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
