//! The files of a published store. `docs/store-format.md` specifies them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::store::layout::manifest::{LayerRef, Manifest, deadline_of};
use crate::{Error, Result};

/// No collection's folder has a dot, so this can stand beside a store's own files.
pub(in crate::store) const PUBLISHED_ROOT: &str = "store.v1";
pub(in crate::store) const COLLECTIONS: &str = "store.v1/collections.json";
pub(crate) const ENTRY: &str = "entry.json";

/// A second copy of the entry, which tells the next publisher what a lost or damaged one said.
pub(in crate::store) const SPARE_ENTRY: &str = "entry.spare";

pub(in crate::store) const SMALLEST_PIECE: u64 = 1 << 10;

#[derive(Default, Serialize, Deserialize)]
pub(in crate::store) struct Collections {
    pub collections: Vec<String>,
}

pub(crate) fn list_of_collections(collections: Vec<String>) -> Vec<u8> {
    line_of(&Collections { collections })
}

pub(in crate::store) fn line_of(value: &impl Serialize) -> Vec<u8> {
    format!("{}\n", serde_json::json!(value)).into_bytes()
}

/// Sums over the versions up to `last_version`. Only a removal changes them.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::store) struct Tally {
    pub last_version: u64,
    pub versions: u64,
    pub documents: u64,
    pub attribute_changes: u64,
}

/// The one file of a collection that changes.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::store) struct PublishedEntry {
    /// As it is stored, with its checksum.
    pub manifest: String,
    pub generation: u64,
    /// A longer file is in pieces of this length.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub piece_bytes: Option<u64>,
    /// Only the next publisher reads this and `retired`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tally: Option<Tally>,
    /// The files that only earlier entries name, by the time from which they may be deleted.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub retired: BTreeMap<String, u64>,
}

impl PublishedEntry {
    pub fn of(manifest: &Manifest) -> Result<Self> {
        let text = String::from_utf8_lossy(&manifest.encode(Path::new(ENTRY))?).into_owned();
        Ok(Self { manifest: text, generation: manifest.generation, ..Self::default() })
    }

    /// The manifest's own checks leave no name that could lead out of a folder.
    pub fn checked_manifest(&self, path: &Path) -> Result<Manifest> {
        if self.generation == 0 || self.piece_bytes.is_some_and(|bytes| bytes < SMALLEST_PIECE) {
            return Err(Error::damaged(path, "a number in it makes no sense"));
        }
        Manifest::decode(self.manifest.as_bytes(), self.generation, path)
    }
}

pub(in crate::store) fn is_an_entry(name: &str) -> bool {
    [ENTRY, SPARE_ENTRY].contains(&name)
}

/// Whether a name is that of a data file, of a piece of one, or of a file that was being written.
pub(in crate::store) fn is_ours(name: &str) -> bool {
    let parts = Vec::from_iter(name.split('.'));
    let is_number = |part: &str, radix| u64::from_str_radix(part, radix).is_ok();
    let (parts, is_unfinished) = match &parts[..] {
        [whole @ .., random, "tmp"] if is_number(random, 16) => (whole, true),
        whole => (whole, false),
    };
    let is_data = || deadline_of(&parts[..2].join(".")).is_some();
    match parts {
        [_, _] => is_data() || is_unfinished && is_an_entry(&parts.join(".")),
        [_, _, size, number] => is_data() && is_number(size, 10) && is_number(number, 10),
        _ => false,
    }
}

/// A data file as it is published.
#[derive(Clone)]
pub(in crate::store) struct Pieces {
    pub name: String,
    pub length: u64,
    pub piece_bytes: Option<u64>,
}

impl Pieces {
    pub fn of(layer: &LayerRef, name: &str, piece_bytes: Option<u64>) -> Self {
        Self { name: name.to_owned(), length: layer.length_of(name), piece_bytes }
    }

    /// The name of each piece that holds some of these bytes, and its own place in the file.
    pub fn covering(&self, bytes: Range<u64>) -> impl Iterator<Item = (String, Range<u64>)> {
        let size = self.piece_bytes.unwrap_or(u64::MAX);
        (bytes.start / size..bytes.end.div_ceil(size)).map(move |number| {
            let name = match self.length <= size {
                true => self.name.clone(),
                false => format!("{}.{size}.{number}", self.name),
            };
            (name, number * size..self.length.min((number + 1).saturating_mul(size)))
        })
    }

    pub fn all(&self) -> impl Iterator<Item = (String, Range<u64>)> {
        self.covering(0..self.length)
    }
}
