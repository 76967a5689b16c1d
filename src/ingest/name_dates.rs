//! Cuts names into numbers and words, and finds the dates among those.

use super::names::{without_compression, without_tar, without_zip};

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

/// A run of digits or of letters, with the separator before it.
#[derive(Clone)]
pub(super) struct Token {
    pub separator: String,
    pub text: String,
}

impl Token {
    pub fn is_number(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit())
    }

    pub fn value_in(&self, range: std::ops::RangeInclusive<u32>) -> Option<u32> {
        self.text.parse().ok().filter(|value| range.contains(value))
    }

    fn month(&self) -> Option<u32> {
        let text = self.text.to_ascii_lowercase();
        let is_it = |month: &&str| text.len() >= 3 && month.starts_with(&text);
        MONTHS.iter().position(is_it).map(|index| index as u32 + 1)
    }
}

pub(super) fn tokens(name: &str) -> Vec<Token> {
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

/// A date in a name that would not sort correctly as written, such as 31.12.2023 or Mar-2024.
pub(super) struct Date {
    pub place: std::ops::Range<usize>,
    /// The year, and then the month and the day.
    pub fields: [u32; 3],
    /// Whether the month and the day may be the other way round.
    pub is_ambiguous: bool,
    /// Whether it is just a number before a year, as in 03-2024, and so perhaps not a month.
    pub is_bare_month: bool,
}

pub(super) fn date_in(tokens: &[Token]) -> Option<Date> {
    let is_year = |token: &Token| token.text.len() == 4 && token.value_in(1900..=2099).is_some();
    let at = tokens.iter().position(is_year)?;
    let year = tokens[at].value_in(1900..=2099)?;
    let [first, second, next] =
        [at.checked_sub(2), at.checked_sub(1), Some(at + 1)].map(|index| tokens.get(index?));
    let day = |token: Option<&Token>| token.filter(|t| t.text.len() <= 2)?.value_in(1..=31);
    let month = |token: Option<&Token>| token?.month();
    let date = |place, month, day| {
        Some(Date { place, fields: [year, month, day], is_ambiguous: false, is_bare_month: false })
    };
    if let Some((month, day)) = month(second).zip(day(first)).or(month(first).zip(day(second))) {
        return date(at - 2..at + 1, month, day);
    }
    if let Some(month) = month(second) {
        return date(at - 1..at + 1, month, 0);
    }
    if let Some(month) = month(next) {
        return date(at..at + 2, month, 0);
    }
    // A month or a quarter, as in 03-2024 and Q1-2024, but not the end of a version as in v2-2024.
    let stands_alone = first.is_none_or(|first| {
        !first.is_number()
            && (first.text.eq_ignore_ascii_case("q")
                || second.is_some_and(|second| !second.separator.is_empty()))
    });
    if let Some(number) =
        second.and_then(|second| second.value_in(0..=u32::MAX)).filter(|_| stands_alone)
    {
        let is_version =
            tokens[at].separator == "." && second?.text.len() == 1 || day(next).is_some();
        let is_quarter = first.is_some_and(|first| first.text.eq_ignore_ascii_case("q"))
            && (1..=4).contains(&number);
        let month = if is_quarter { 3 * number - 2 } else { number };
        return Some(Date { is_bare_month: true, ..date(at - 1..at + 1, month, 0)? })
            .filter(|_| !is_version);
    }
    // With dots and without padding, as in 1.2.2024, it is more likely a version.
    let is_padded = [first?, second?].iter().all(|token| token.text.len() == 2);
    let separator = &tokens[at].separator;
    (second?.separator == *separator && (separator != "." || is_padded)).then_some(())?;
    Some(Date { is_ambiguous: true, ..date(at - 2..at + 1, day(second)?, day(first)?)? })
}
