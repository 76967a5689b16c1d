//! How a request names a part.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::server::problem::{Outcome, Problem};
use crate::store::{Part, Selector};
use crate::{Selection, Span};

/// A version, named in any way.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(untagged, expecting = "a version is a whole number or a string")]
pub(crate) enum VersionName {
    Number(u64),
    Text(String),
}

/// A document; or its bytes `l` to `r`; or its `lines`, `chars` or `utf16`, as `A-B`, `A-` or `-N`.
#[derive(Default, Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "an object with a path")]
pub(crate) struct BatchPart<'a> {
    pub version: Option<VersionName>,
    #[serde(borrow)]
    #[schema(value_type = String)]
    pub path: Cow<'a, str>,
    pub l: Option<u64>,
    pub r: Option<u64>,
    pub lines: Option<String>,
    pub chars: Option<String>,
    pub utf16: Option<String>,
}

impl<'a> BatchPart<'a> {
    /// `usual` is the version of a part that names none.
    pub fn into_part(self, usual: &Selector) -> Outcome<Part<'a>> {
        let Self { version, path, l, r, lines, chars, utf16 } = self;
        let version = match version {
            None => usual.clone(),
            Some(VersionName::Number(number)) => Selector::Number(number),
            Some(VersionName::Text(text)) => text.parse()?,
        };
        let [lines, chars, utf16] = [&lines, &chars, &utf16].map(Option::as_deref);
        Ok(Part::new(version, path, SelectionFields { l, r, lines, chars, utf16 }.selection()?))
    }
}

/// The fields or parameters that choose a part of a document.
pub(crate) struct SelectionFields<'a> {
    pub l: Option<u64>,
    pub r: Option<u64>,
    pub lines: Option<&'a str>,
    pub chars: Option<&'a str>,
    pub utf16: Option<&'a str>,
}

impl SelectionFields<'_> {
    pub fn selection(self) -> Outcome<Selection> {
        Ok(match (self.l, self.r, self.lines, self.chars, self.utf16) {
            (None, None, None, None, None) => Selection::All,
            (Some(l), Some(r), None, None, None) => Selection::Bytes(Span::Between(l, r)),
            (None, None, Some(lines), None, None) => Selection::Lines(lines.parse()?),
            (None, None, None, Some(chars), None) => Selection::Chars(chars.parse()?),
            (None, None, None, None, Some(units)) => Selection::Utf16(units.parse()?),
            (.., None, None) => return Err(Problem::bad_request("give both l and r, or lines")),
            _ => return Err(Problem::bad_request("give one of l and r, lines, chars and utf16")),
        })
    }
}
