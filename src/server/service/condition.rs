//! Entity tags, `If-Match` and `If-None-Match`, as RFC 9110 section 13 defines them.

use crate::store::{Content, Selector, Snapshot};
use crate::{Error, Result};

pub(crate) fn content_tag(content: Content) -> String {
    format!("\"{}\"", hex::encode(content.sha256))
}

pub(crate) fn version_tag(number: u64) -> String {
    format!("\"v{number}\"")
}

/// The values of the two headers.
#[derive(Clone, Default)]
pub(crate) struct Condition {
    pub if_match: Option<String>,
    pub if_none_match: Option<String>,
}

/// Our tags have no comma, so splitting a list at commas cannot cut one that would match.
fn lists(header: &str, tag: Option<&str>, weakly: bool) -> bool {
    let is_tag =
        |item: &str| Some(item.strip_prefix("W/").filter(|_| weakly).unwrap_or(item)) == tag;
    tag.is_some() && (header.trim() == "*" || header.split(',').map(str::trim).any(is_tag))
}

impl Condition {
    /// `tag` is none if the resource does not exist.
    pub fn matches(&self, tag: Option<&str>) -> bool {
        self.if_match.as_ref().is_none_or(|header| lists(header, tag, false))
    }

    pub fn matches_none(&self, tag: Option<&str>) -> bool {
        self.if_none_match.as_ref().is_none_or(|header| !lists(header, tag, true))
    }

    pub fn check(&self, tag: Option<&str>) -> Result<()> {
        (self.matches(tag) && self.matches_none(tag)).then_some(()).ok_or(Error::ConditionFailed)
    }

    /// Checks against a document of the latest version or, with no path, against that version.
    /// Returns the tag.
    pub fn check_latest(&self, snapshot: &Snapshot, path: Option<&str>) -> Result<Option<String>> {
        let tag = match (snapshot.find_version(&Selector::Latest)?, path) {
            (None, _) => None,
            (Some(latest), None) => Some(version_tag(latest.number)),
            (Some(latest), Some(path)) => {
                snapshot.find_entry(latest.number, path)?.map(|e| content_tag(e.content))
            }
        };
        self.check(tag.as_deref()).map(|()| tag)
    }
}
