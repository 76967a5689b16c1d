//! The manifest: one small file that lists everything in a collection at one moment.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::archive::Place;
use crate::format::Format;
use crate::{Error, Result};

const SIGNATURE: &str = "gcis-store";

/// Version and content numbers must fit an index's fields.
const MAX_NUMBER: u64 = 1 << 55;

/// Commit tokens kept in a manifest. More let a slower writer confirm its commit, but enlarge it.
pub(in crate::store) const REMEMBERED_COMMITS: usize = 64;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::store) struct Manifest {
    /// Stored in the first line. No file of the collection has a newer format.
    #[serde(skip)]
    pub format: Format,
    /// One more than that of the manifest it replaces. It is also the file's name.
    pub generation: u64,
    /// A file whose deadline is at most this can never be added to a later manifest.
    pub fence: u64,
    /// A random token for this commit and those before it, newest first.
    pub commits: Vec<String>,
    /// False before the first version, and after the whole collection is removed.
    pub exists: bool,
    pub last_version: u64,
    pub last_content: u64,
    /// Oldest first.
    pub layers: Vec<LayerRef>,
    /// Tells this history from others: the token of the commit that added its first own version.
    pub identity: String,
    /// While this is a copy with no version of its own, the original's identity and generation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copy_of: Option<(String, u64)>,
    /// In a copy, the name here of each file that was sent, by its name in the source.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub copied: BTreeMap<String, String>,
    /// Read it through [`Self::lineage`], which also serves for manifests without one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lineage: Option<Lineage>,
    /// Whether new archives are to be given a search index.
    #[serde(default, rename = "indexed", skip_serializing_if = "std::ops::Not::not")]
    pub is_indexed: bool,
    /// How far the last import of a git history came. A removal clears it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub imported: Option<ImportMark>,
    /// A slow writer's request that others wait this many milliseconds for its commit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reserved_ms: Option<u64>,
}

/// Says that a line of commits needs no importing, so that the next import need not walk it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ImportMark {
    /// The ids of its two ends.
    pub root: String,
    pub tip: String,
    pub commits: u64,
    /// A hash of the settings that chose the paths of `tip`.
    pub paths: String,
}

/// The states that a collection has been in; see [`super::lineage`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::store) struct Lineage {
    /// The name of the present state, or 0 before the first.
    pub state: u64,
    /// Earlier states that no index notes yet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<u64>,
    /// The [origin](Manifest::origin) at the last commit of a release that names no states.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unnamed_until: Option<(String, u64)>,
    /// In a copy that has gone on as a history of its own, the identity of the first original.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub branched_from: Option<String>,
}

/// An index of some consecutive versions, and the archives of the content that they brought.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::store) struct LayerRef {
    pub index: String,
    #[serde(default, skip_serializing_if = "Format::is_first")]
    pub format: Format,
    pub index_body: u64,
    pub archives: Vec<ArchiveRef>,
    /// Absent in format 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub totals: Option<Totals>,
}

/// Figures of an index, repeated here so that a list of collections need not fetch it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::store) struct Totals {
    pub versions: u64,
    /// The number of its last version, or 0.
    pub latest: u64,
    /// The length of every document of those versions.
    pub bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::store) struct ArchiveRef {
    pub name: String,
    pub stored_bytes: u64,
    pub text_bytes: u64,
    pub documents: u64,
    #[serde(default, skip_serializing_if = "Format::is_first")]
    pub format: Format,
    /// The length of its directory's body. Format 1 does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub directory_body: Option<u64>,
    /// Whether `compact` has looked for its repeats of all earlier archives.
    #[serde(default, rename = "settled", skip_serializing_if = "std::ops::Not::not")]
    pub is_settled: bool,
    /// Whether it was laid out by path, together with all the other archives that say so.
    #[serde(default, rename = "by_path", skip_serializing_if = "std::ops::Not::not")]
    pub is_by_path: bool,
    /// Whether `compact --best` wrote it.
    #[serde(default, rename = "best", skip_serializing_if = "std::ops::Not::not")]
    pub is_best: bool,
    /// Set on archives built by workers that together are too large for an automatic merge.
    #[serde(default, rename = "full", skip_serializing_if = "std::ops::Not::not")]
    pub counts_as_full: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub search_index: Option<SearchIndexRef>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::store) struct SearchIndexRef {
    pub name: String,
    pub body: u64,
}

impl SearchIndexRef {
    /// How its checksums are laid out, whatever the format of the collection.
    pub const FORMAT: Format = Format::NEWEST;

    pub fn stored_bytes(&self) -> u64 {
        Place { offset: 0, body_length: self.body, format: Self::FORMAT }.end()
    }
}

pub(in crate::store) fn text_bytes<'a>(archives: impl Iterator<Item = &'a ArchiveRef>) -> u64 {
    archives.map(|archive| archive.text_bytes).fold(0, u64::saturating_add)
}

pub(in crate::store) fn file_name(generation: u64) -> String {
    format!("{generation:020}")
}

pub(in crate::store) fn generation_of(file_name: &str) -> Option<u64> {
    file_name.parse().ok().filter(|&generation| self::file_name(generation) == file_name)
}

/// A data file is named `<deadline>-<random>.<kind>`. None for a name that is not ours.
pub(in crate::store) fn deadline_of(name: &str) -> Option<u64> {
    let (deadline, rest) = name.split_once('-')?;
    let (random, kind) = rest.split_once('.')?;
    let ours = random.len() == 16
        && random.bytes().all(|byte| byte.is_ascii_hexdigit())
        && ["gcis", "index", "tmp"].contains(&kind);
    deadline.parse().ok().filter(|&deadline| ours && deadline < MAX_NUMBER)
}

impl LayerRef {
    /// The body length and format of an index or a search index. None for an archive.
    pub fn sole_part_of(&self, name: &str) -> Option<(u64, Format)> {
        match self.search_indexes().find(|listed| listed.name == name) {
            Some(listed) => Some((listed.body, SearchIndexRef::FORMAT)),
            None => (name == self.index).then_some((self.index_body, self.format)),
        }
    }

    /// The files that hold the history. Search indexes come and go beside them.
    pub fn primary_files(&self) -> impl Iterator<Item = &str> {
        self.archives.iter().map(|archive| &*archive.name).chain([&*self.index])
    }

    pub fn primary_bytes(&self) -> u64 {
        let archives = self.archives.iter().map(|archive| archive.stored_bytes);
        archives.fold(self.index_body, u64::saturating_add)
    }

    pub fn stored_bytes(&self) -> u64 {
        let search_indexes = self.search_indexes().map(SearchIndexRef::stored_bytes);
        search_indexes.fold(self.primary_bytes(), u64::saturating_add)
    }

    pub fn search_indexes(&self) -> impl Iterator<Item = &SearchIndexRef> {
        self.archives.iter().flat_map(|archive| &archive.search_index)
    }

    /// The length of one of the layer's files.
    pub fn length_of(&self, name: &str) -> u64 {
        if let Some(listed) = self.search_indexes().find(|listed| listed.name == name) {
            return listed.stored_bytes();
        }
        let index = Place { offset: 0, body_length: self.index_body, format: self.format };
        let archive = self.archives.iter().find(|archive| archive.name == name);
        archive.map_or(index.end(), |archive| archive.stored_bytes)
    }

    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.primary_files().chain(self.search_indexes().map(|listed| &*listed.name))
    }
}

impl Manifest {
    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.layers.iter().flat_map(LayerRef::files)
    }

    pub fn files_by_layer(&self) -> impl Iterator<Item = (&LayerRef, &str)> {
        self.layers.iter().flat_map(|layer| layer.files().map(move |name| (layer, name)))
    }

    /// Whether `name` here and `twin` in `other` are one file. Names are random, and a copy notes
    /// those that it gave anew.
    pub fn shares_file(&self, name: &str, other: &Self, twin: &str) -> bool {
        let was_sent = |to: &Self, from: &str, here: &str| {
            to.copied.get(from).is_some_and(|known| known == here)
        };
        name == twin
            || was_sent(self, twin, name)
            || was_sent(other, name, twin)
            || self.copied.iter().any(|(from, here)| here == name && was_sent(other, from, twin))
    }

    /// A collection keeps its format, so that earlier releases can go on sharing it.
    pub fn format_to_write(&self) -> Format {
        if self.exists { self.format } else { Format::NEWEST }
    }

    /// Whether `earlier` is this manifest, or one of those that it remembers being built on.
    pub fn descends_from(&self, earlier: &Self) -> bool {
        let token = self
            .generation
            .checked_sub(earlier.generation)
            .and_then(|age| self.commits.get(age as usize));
        token.is_some() && token == earlier.commits.first()
    }

    /// The identity and generation of the history that this is, or is a copy of.
    pub fn origin(&self) -> (String, u64) {
        self.copy_of.clone().unwrap_or_else(|| (self.identity.clone(), self.generation))
    }

    /// Notes that this commit adds versions, which makes a copy a history of its own.
    pub fn become_own_history(&mut self) {
        if let Some(((original, _), lineage)) = self.copy_of.as_ref().zip(self.lineage.as_mut()) {
            lineage.branched_from.get_or_insert_with(|| original.clone());
        }
        if self.copy_of.take().is_some() || self.identity.is_empty() {
            self.identity = self.commits.first().cloned().unwrap_or_default();
        }
        // Keep the source names of the files still listed, so the original can repair them.
        let copied = std::mem::take(&mut self.copied).into_iter();
        self.copied = copied.filter(|(_, own)| self.files().any(|name| name == own)).collect();
    }

    /// A line with the CRC-32 of the rest, the signature and the format version; then JSON.
    pub fn encode(&self, path: &Path) -> Result<Vec<u8>> {
        // A manifest that cannot be read back would lose the collection.
        self.check(self.generation, path)?;
        let json = serde_json::to_string(self).map_err(|error| Error::Output(error.into()))?;
        let rest = format!("{SIGNATURE} {}\n{json}\n", self.format as u64);
        Ok(format!("{:08x} {rest}", crc32fast::hash(rest.as_bytes())).into_bytes())
    }

    pub fn decode(bytes: &[u8], generation: u64, path: &Path) -> Result<Self> {
        let damaged = |reason: &str| Error::damaged(path, reason);
        let text = std::str::from_utf8(bytes).ok().and_then(|text| text.split_once(' '));
        let (_, rest) = text
            .filter(|(sum, rest)| *sum == format!("{:08x}", crc32fast::hash(rest.as_bytes())))
            .ok_or_else(|| damaged("it fails its checksum"))?;
        let (line, json) = rest.split_once('\n').unwrap_or_default();
        let format =
            match line.strip_prefix(SIGNATURE).and_then(|version| version.trim().parse().ok()) {
                None | Some(0) => return Err(damaged("it is not a manifest")),
                Some(version) => Format::numbered(version).ok_or_else(|| Error::NewerFormat {
                    path: path.to_owned(),
                    feature: format!("version {version}"),
                })?,
            };
        let manifest = Self {
            format,
            ..serde_json::from_str(json).map_err(|error| damaged(&error.to_string()))?
        };
        manifest.check(generation, path).map(|()| manifest)
    }

    fn check(&self, generation: u64, path: &Path) -> Result<()> {
        let numbers = [self.generation, self.fence, self.last_version, self.last_content];
        let sensible = self.generation == generation
            && numbers.iter().all(|&number| number < MAX_NUMBER)
            && self.layers.iter().all(|layer| layer.format <= self.format)
            && self
                .layers
                .iter()
                .flat_map(LayerRef::search_indexes)
                .all(|listed| listed.body < MAX_NUMBER)
            && self.files().all(|name| deadline_of(name).is_some());
        let senseless = || Error::damaged(path, "a number or a file name in it makes no sense");
        sensible.then_some(()).ok_or_else(senseless)
    }
}
