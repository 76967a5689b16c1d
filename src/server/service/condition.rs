//! Entity tags, `If-Match` and `If-None-Match`, as RFC 9110 section 13 defines them.

use axum::http::HeaderMap;
use headers::{ETag, HeaderMapExt, IfMatch, IfNoneMatch};

use crate::store::{Content, Selector, Snapshot};
use crate::{Error, Result};

pub(crate) fn content_tag(content: Content) -> String {
    format!("\"{}\"", hex::encode(content.sha256))
}

pub(crate) fn version_tag(number: u64) -> String {
    format!("\"v{number}\"")
}

/// A request's `If-Match` and `If-None-Match`.
#[derive(Clone, Default)]
pub(crate) struct Condition {
    pub if_match: Option<IfMatch>,
    pub if_none_match: Option<IfNoneMatch>,
}

fn parsed(tag: Option<&str>) -> Option<ETag> {
    tag?.parse().ok()
}

impl Condition {
    pub fn of(headers: &HeaderMap) -> Self {
        Self { if_match: headers.typed_get(), if_none_match: headers.typed_get() }
    }

    /// `tag` is none if the resource does not exist.
    pub fn matches(&self, tag: Option<&str>) -> bool {
        let passes =
            |header: &IfMatch| parsed(tag).is_some_and(|tag| header.precondition_passes(&tag));
        self.if_match.as_ref().is_none_or(passes)
    }

    pub fn matches_none(&self, tag: Option<&str>) -> bool {
        let passes =
            |header: &IfNoneMatch| parsed(tag).is_none_or(|tag| header.precondition_passes(&tag));
        self.if_none_match.as_ref().is_none_or(passes)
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
