//! `A-B` as users write it, for lines and for bytes.

use std::str::FromStr;

/// `A-B`, `A-` (to the end) or `A` (that one alone). Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub first: u64,
    pub last: Option<u64>,
}

/// Digits only: no sign and no space. A number too large for any document counts as the largest.
pub(crate) fn whole_number(text: &str) -> Option<u64> {
    let digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    digits.then(|| text.parse().unwrap_or(u64::MAX))
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number =
            |part| whole_number(part).ok_or_else(|| format!("{text:?} is not a range like 10-20"));
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let first = number(first)?;
        Ok(Self { first, last: (!last.is_empty()).then(|| number(last)).transpose()? })
    }
}

impl Span {
    /// The bytes of these lines.
    pub fn as_lines(self, document: &crate::Document) -> crate::Result<std::ops::Range<u64>> {
        document.line_range(self.first, self.last.unwrap_or(u64::MAX))
    }
}
