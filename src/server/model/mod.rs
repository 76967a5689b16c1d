//! The values that operations return, in the shape of their JSON.
//!
//! The command line's `--json` prints these same types, so a script sees the same keys from both.
//! The OpenAPI document is derived from them. Keys may be added, but never renamed or removed.

pub(crate) mod blamed;
pub(crate) mod hits;

use std::collections::HashMap;

use base64::Engine;
use serde::Serialize;
use utoipa::ToSchema;

use crate::store::serving::{Attribute, Figures};
use crate::store::{Content, Difference, Entry, Link, PLAIN_MODE, Snapshot, Version};

/// The most characters in a brief message. More makes long listings heavier.
const BRIEF_CHARS: usize = 200;

/// RFC 3339, in UTC.
pub(crate) fn time_text(seconds: u64) -> Option<String> {
    jiff::Timestamp::from_second(seconds as i64).ok().map(|time| time.to_string())
}

/// Parses a time or a date to seconds since 1970. Without an offset it is in UTC.
pub(crate) fn parse_time(text: &str) -> Result<u64, String> {
    // `@SECONDS`, as `date -d` and git accept it.
    let epoch = text
        .strip_prefix('@')
        .and_then(|seconds| jiff::Timestamp::from_second(seconds.parse().ok()?).ok());
    let time = epoch.or_else(|| crate::store::time::parse(text, jiff::civil::Time::MIN));
    time.and_then(|time| time.as_second().try_into().ok()).ok_or_else(|| {
        format!("{text:?} is not a time from 1970 on, such as 2024-03-01 or 2024-03-01T12:00:00Z, with any zone as an offset")
    })
}

/// A collection and its figures.
#[derive(Default, Serialize, ToSchema)]
pub(crate) struct CollectionInfo {
    pub name: String,
    /// The number of versions.
    pub versions: u64,
    /// The number of the latest version.
    pub latest: Option<u64>,
    /// The length of every document of every version together.
    pub original_bytes: u64,
    pub stored_bytes: u64,
    /// Only if the collection is indexed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search_index: Option<IndexInfo>,
    /// In a listing, why the collection cannot be read. Its figures are then 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// A collection's search index.
#[derive(Serialize, ToSchema)]
pub(crate) struct IndexInfo {
    /// Its share of the collection's stored bytes.
    pub stored_bytes: u64,
    /// The length of the distinct contents that it covers.
    pub covered_bytes: u64,
    /// The length of the others, which every search reads.
    pub uncovered_bytes: u64,
}

impl From<crate::store::IndexSummary> for IndexInfo {
    fn from(summary: crate::store::IndexSummary) -> Self {
        let crate::store::IndexSummary { stored_bytes, covered_bytes, uncovered_bytes } = summary;
        Self { stored_bytes, covered_bytes, uncovered_bytes }
    }
}

impl CollectionInfo {
    pub fn unreadable(name: String, reason: String) -> Self {
        Self { name, error: Some(reason), ..Self::default() }
    }

    pub fn of(name: String, figures: Figures) -> Self {
        let Figures { versions, latest, original_bytes, stored_bytes, search_index } = figures;
        let search_index = search_index.map(IndexInfo::from);
        Self { name, versions, latest, original_bytes, stored_bytes, search_index, error: None }
    }
}

/// One state of a collection.
#[derive(Clone, Serialize, ToSchema)]
pub(crate) struct VersionInfo {
    pub version: u64,
    pub label: Option<String>,
    pub message: String,
    /// RFC 3339, in UTC. A served archive has none.
    pub time: Option<String>,
    pub documents: u64,
    /// The length of its documents together.
    pub bytes: u64,
    /// How many documents it added, changed or removed.
    pub changes: u64,
}

impl From<Version> for VersionInfo {
    fn from(Version { number, label, message, time, documents, bytes, changes }: Version) -> Self {
        let time = time_text(time);
        Self { version: number, label, message, time, documents, bytes, changes }
    }
}

impl VersionInfo {
    pub fn brief(self) -> Self {
        let message =
            self.message.lines().next().unwrap_or_default().chars().take(BRIEF_CHARS).collect();
        Self { message, ..self }
    }
}

/// A version's number, with its label and its time.
#[derive(Clone, Serialize, ToSchema)]
pub(crate) struct Stamp {
    pub version: u64,
    pub label: Option<String>,
    /// RFC 3339, in UTC. An archive has none.
    pub time: Option<String>,
}

/// A cache of [`Stamp`]s, so that each version is looked up once.
pub(crate) struct Stamps<'a> {
    /// None for an archive.
    snapshot: Option<&'a Snapshot>,
    known: HashMap<u64, Stamp>,
}

impl<'a> Stamps<'a> {
    pub fn new(snapshot: Option<&'a Snapshot>) -> Self {
        Self { snapshot, known: HashMap::new() }
    }

    pub fn of(&mut self, version: u64) -> crate::Result<Stamp> {
        if let Some(stamp) = self.known.get(&version) {
            return Ok(stamp.clone());
        }
        let found = self.snapshot.map(|snapshot| snapshot.label_and_time(version)).transpose()?;
        let (label, time) = found.map_or((None, None), |(label, time)| (label, time_text(time)));
        Ok(self.known.entry(version).or_insert(Stamp { version, label, time }).clone())
    }
}

/// A document in a version.
#[derive(Serialize, ToSchema)]
pub(crate) struct DocumentInfo {
    pub path: String,
    pub length: u64,
    /// In hexadecimal. A served archive has none.
    pub sha256: Option<String>,
    /// Its permission bits in octal, unless they are 644.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
}

impl From<Entry> for DocumentInfo {
    fn from(Entry { path, content, .. }: Entry) -> Self {
        Self { path, length: content.length, sha256: Some(hex::encode(content.sha256)), mode: None }
    }
}

impl DocumentInfo {
    pub fn of(snapshot: &Snapshot, version: u64, entry: Entry) -> crate::Result<Self> {
        let mode = snapshot.mode_in(version, &entry.path)?;
        Ok(Self { mode: (mode != PLAIN_MODE).then(|| format!("{mode:03o}")), ..entry.into() })
    }
}

/// A symbolic link in a version.
#[derive(Serialize, ToSchema)]
pub(crate) struct LinkInfo {
    pub path: String,
    /// Bytes that are not UTF-8 show as U+FFFD.
    pub target: String,
}

impl From<Link> for LinkInfo {
    fn from(Link { path, target }: Link) -> Self {
        Self { path, target: target.to_string_lossy().into_owned() }
    }
}

/// A version that added, changed or removed a document.
#[derive(Serialize, ToSchema)]
pub(crate) struct ChangeInfo {
    #[serde(flatten)]
    pub version: VersionInfo,
    /// The document's length from then on, or null if it was removed.
    pub length: Option<u64>,
    pub sha256: Option<String>,
}

impl ChangeInfo {
    pub fn of(version: VersionInfo, content: Option<Content>) -> Self {
        let sha256 = content.map(|content| hex::encode(content.sha256));
        Self { version, length: content.map(|content| content.length), sha256 }
    }
}

/// A path whose document is not the same in two versions.
#[derive(Default, Serialize, ToSchema)]
pub(crate) struct DifferenceInfo {
    pub path: String,
    /// Its length in the first version, or null if it is not there.
    pub from_length: Option<u64>,
    pub to_length: Option<u64>,
    /// With `stat`, the lines added; unless it is binary or too large to compare.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub added: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub removed: Option<u64>,
    /// With `attributes`, the document's SHA-256 in each version that has one there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_sha256: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to_sha256: Option<String>,
    /// With `attributes`, its permission bits in octal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_mode: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to_mode: Option<String>,
    /// With `attributes`, the target in each version that has a link there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_target: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to_target: Option<String>,
    /// The exact bytes of a target that is not UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_target_base64: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to_target_base64: Option<String>,
}

impl DifferenceInfo {
    pub fn with_attributes(difference: Difference, [from, to]: &[Attribute; 2]) -> Self {
        let sides = [(&difference.from, from), (&difference.to, to)];
        let [from_sha256, to_sha256] =
            sides.map(|(entry, _)| entry.as_ref().map(|it| hex::encode(it.content.sha256)));
        let [from_mode, to_mode] =
            sides.map(|(entry, it)| entry.as_ref().map(|_| format!("{:03o}", it.mode())));
        let targets =
            [from, to].map(|it| if let Attribute::Link(to) = it { Some(to) } else { None });
        let [from_target, to_target] = targets.map(|it| Some(String::from_utf8_lossy(it?).into()));
        let [from_target_base64, to_target_base64] = targets.map(|target| {
            let inexact = target.filter(|target| str::from_utf8(target).is_err());
            inexact.map(|target| base64::prelude::BASE64_STANDARD.encode(target))
        });
        Self {
            from_sha256,
            to_sha256,
            from_mode,
            to_mode,
            from_target,
            to_target,
            from_target_base64,
            to_target_base64,
            ..difference.into()
        }
    }
}

impl From<Difference> for DifferenceInfo {
    fn from(Difference { path, from, to }: Difference) -> Self {
        let [from_length, to_length] =
            [from, to].map(|entry| entry.map(|entry| entry.content.length));
        Self { path, from_length, to_length, ..Self::default() }
    }
}
