//! The JSON that the service and the command line give.

use serde::Serialize;
use utoipa::ToSchema;

use crate::store::{Change, Difference, Entry, Selector, Snapshot, Version};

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
    /// In a listing, why the collection cannot be read. Its figures are then 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl CollectionInfo {
    pub fn unreadable(name: String, reason: String) -> Self {
        Self { name, error: Some(reason), ..Self::default() }
    }

    pub fn of(name: &str, snapshot: &Snapshot) -> crate::Result<Self> {
        let summary = snapshot.summary();
        Ok(Self {
            name: name.to_owned(),
            versions: summary.versions,
            latest: snapshot.find_version(&Selector::Latest)?.map(|version| version.number),
            original_bytes: summary.original_bytes,
            stored_bytes: summary.stored_bytes,
            error: None,
        })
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
        let time = jiff::Timestamp::from_second(time as i64).ok().map(|time| time.to_string());
        Self { version: number, label, message, time, documents, bytes, changes }
    }
}

/// A document in a version.
#[derive(Serialize, ToSchema)]
pub(crate) struct DocumentInfo {
    pub path: String,
    pub length: u64,
    /// In hexadecimal. A served archive has none.
    pub sha256: Option<String>,
}

impl From<Entry> for DocumentInfo {
    fn from(entry: Entry) -> Self {
        Self {
            path: entry.path,
            length: entry.content.length,
            sha256: Some(hex::encode(entry.content.sha256)),
        }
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
    pub fn of(snapshot: &Snapshot, change: &Change) -> crate::Result<Self> {
        Ok(Self {
            version: snapshot.version(&Selector::Number(change.version))?.into(),
            length: change.content.map(|content| content.length),
            sha256: change.content.map(|content| hex::encode(content.sha256)),
        })
    }
}

/// A path whose document is not the same in two versions.
#[derive(Serialize, ToSchema)]
pub(crate) struct DifferenceInfo {
    pub path: String,
    /// Its length in the first version, or null if it is not there.
    pub from_length: Option<u64>,
    pub to_length: Option<u64>,
}

impl From<Difference> for DifferenceInfo {
    fn from(Difference { path, from, to }: Difference) -> Self {
        let [from_length, to_length] =
            [from, to].map(|entry| entry.map(|entry| entry.content.length));
        Self { path, from_length, to_length }
    }
}
