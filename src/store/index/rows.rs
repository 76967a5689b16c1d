//! An index in memory, as it is built or merged.

use std::collections::{BTreeMap, BTreeSet};

use sha2::{Digest, Sha256};

use crate::store::{Content, Entry, Version};
use crate::succinct::{Packed, RecordWriter, Strings};

/// The content number of a change that removes a document.
pub(crate) const REMOVED: u64 = 0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ContentRow {
    /// From 1, in the order stored, and kept through compaction.
    pub id: u64,
    pub content: Content,
    /// Which of the layer's archives holds it, and as which document.
    pub archive: u64,
    pub document: u64,
}

impl ContentRow {
    /// An entry with no path, to open the content by.
    pub fn entry(&self) -> Entry {
        Entry { path: String::new(), content: self.content, id: self.id }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Rows {
    /// By number.
    pub versions: Vec<Version>,
    /// Each path's `(version, content number)`s, by version.
    pub changes: BTreeMap<String, Vec<(u64, u64)>>,
    /// By number.
    pub contents: Vec<ContentRow>,
    /// The [`label_hash`]es of removed versions, which an import must not bring back.
    pub retired: BTreeSet<u64>,
}

pub(crate) fn label_hash(label: &str) -> u64 {
    Sha256::digest(label).iter().take(7).fold(0, |hash, &byte| hash << 8 | u64::from(byte))
}

fn column<T>(
    record: &mut RecordWriter,
    rows: impl IntoIterator<Item = T>,
    field: impl FnMut(T) -> u64,
) {
    Packed::write(record, &rows.into_iter().map(field).collect::<Vec<_>>());
}

/// The indexes of the rows that have a key, in the order of their keys.
fn order<K: Ord>(record: &mut RecordWriter, keys: impl Iterator<Item = Option<K>>) {
    let mut keyed: Vec<_> = keys.zip(0..).filter_map(|(key, row)| Some((key?, row))).collect();
    keyed.sort_unstable();
    column(record, keyed, |(_, row)| row);
}

impl Rows {
    /// Adds the rows of the next layer, whose archives are numbered from `first_archive`.
    pub fn append(&mut self, later: Self, first_archive: u64) {
        self.versions.extend(later.versions);
        for (path, changes) in later.changes {
            self.changes.entry(path).or_default().extend(changes);
        }
        let moved = |row: ContentRow| ContentRow { archive: row.archive + first_archive, ..row };
        self.contents.extend(later.contents.into_iter().map(moved));
        self.retired.extend(later.retired);
    }

    pub fn content(&self, id: u64) -> Option<&ContentRow> {
        self.contents.binary_search_by_key(&id, |row| row.id).ok().map(|row| &self.contents[row])
    }

    pub fn encode(&self) -> Vec<Vec<u8>> {
        let (mut writer, versions, contents) =
            (RecordWriter::default(), &self.versions, &self.contents);
        let record = &mut writer;
        let total =
            versions.iter().fold(0u64, |total, version| total.saturating_add(version.bytes));
        record.number(total);
        column(record, versions, |version| version.number);
        column(record, versions, |version| version.time);
        column(record, versions, |version| version.documents);
        column(record, versions, |version| version.bytes);
        column(record, versions, |version| version.changes);
        Strings::write(
            record,
            versions.iter().map(|version| version.label.as_deref().unwrap_or("")),
        );
        Strings::write(record, versions.iter().map(|version| version.message.as_str()));
        order(record, versions.iter().map(|version| version.label.as_deref()));
        column(record, &self.retired, |&hash| hash);

        Strings::write(record, self.changes.keys().map(String::as_str));
        let mut end = 0;
        column(record, self.changes.values(), |changes| {
            end += changes.len() as u64;
            end
        });
        column(record, self.changes.values().flatten(), |&(version, _)| version);
        column(record, self.changes.values().flatten(), |&(_, id)| id);

        column(record, contents, |row| row.id);
        column(record, contents, |row| row.content.length);
        column(record, contents, |row| row.archive);
        column(record, contents, |row| row.document);
        order(record, contents.iter().map(|row| Some(&row.content.sha256)));
        record.payload(contents.iter().flat_map(|row| row.content.sha256).collect());
        writer.finish()
    }
}
