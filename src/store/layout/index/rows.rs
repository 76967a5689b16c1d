//! An index in memory, as it is built or merged.

use std::collections::{BTreeMap, BTreeSet};

use sha2::{Digest, Sha256};

use super::attributes::AttributeChanges;
use super::messages::Messages;
use crate::store::{Content, Entry, Version};
use crate::succinct::{Fault, Packed, RecordWriter};

/// The content number of a change that removes a document.
pub(crate) const REMOVED: u64 = 0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ContentRow {
    /// From 1, in the order stored. A merge that changes that order gives new ones.
    pub id: u64,
    pub content: Content,
    /// Which of the layer's archives holds it, and as which document.
    pub archive: u64,
    pub document: u64,
    /// No version holds it, and it is listed only because an archive borrows from it.
    pub is_removed: bool,
}

impl ContentRow {
    /// An entry with no path, to open the content by.
    pub fn entry(&self) -> Entry {
        Entry { path: String::new(), content: self.content, id: self.id }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Rows {
    /// By number. Their messages are left empty, and kept apart.
    pub versions: Vec<Version>,
    pub messages: Messages,
    /// Each path's `(version, content number)`s, by version.
    pub changes: BTreeMap<String, Vec<(u64, u64)>>,
    pub attributes: AttributeChanges,
    /// By number.
    pub contents: Vec<ContentRow>,
    /// The [`label_hash`]es of removed versions, which an import must not bring back, and the
    /// names of the collection's earlier states. Both are random, so one set can hold them.
    pub retired: BTreeSet<u64>,
    /// For each archive, the numbers of the contents that it borrows.
    pub loans: Vec<Vec<u64>>,
}

pub(crate) fn label_hash(label: &str) -> u64 {
    Sha256::digest(label).iter().take(7).fold(0, |hash, &byte| hash << 8 | u64::from(byte))
}

pub(super) fn column<T>(
    record: &mut RecordWriter,
    rows: impl IntoIterator<Item = T>,
    field: impl FnMut(T) -> u64,
) {
    Packed::write(record, &rows.into_iter().map(field).collect::<Vec<_>>());
}

/// Where each list ends, when they are laid end to end.
pub(super) fn ends<'a, T: 'a>(lists: impl IntoIterator<Item = &'a Vec<T>>) -> Vec<u64> {
    let mut end = 0;
    Vec::from_iter(lists.into_iter().map(|list| {
        end += list.len() as u64;
        end
    }))
}

/// The indexes of the rows that have a key, in the order of their keys.
fn order<K: Ord>(record: &mut RecordWriter, keys: impl Iterator<Item = Option<K>>) {
    let mut keyed: Vec<_> = keys.zip(0..).filter_map(|(key, row)| Some((key?, row))).collect();
    keyed.sort_unstable();
    column(record, keyed, |(_, row)| row);
}

impl Rows {
    /// Adds the rows of the next layer.
    pub fn append(&mut self, later: Self) -> Result<(), Fault> {
        let first_archive = self.loans.len() as u64;
        self.loans.extend(later.loans);
        self.versions.extend(later.versions);
        for (path, changes) in later.changes {
            self.changes.entry(path).or_default().extend(changes);
        }
        for (path, changes) in later.attributes {
            self.attributes.entry(path).or_default().extend(changes);
        }
        let moved = |row: ContentRow| ContentRow { archive: row.archive + first_archive, ..row };
        self.contents.extend(later.contents.into_iter().map(moved));
        self.retired.extend(later.retired);
        self.messages.append(later.messages)
    }

    /// Maps every content number through `new`: in the contents, the changes and the loans.
    pub fn renumber(&mut self, new: impl Fn(u64) -> u64) {
        let changed = self.changes.values_mut().flatten().map(|(_, id)| id);
        let listed = self.contents.iter_mut().map(|row| &mut row.id);
        let named = changed.chain(listed).chain(self.loans.iter_mut().flatten());
        named.filter(|id| **id != REMOVED).for_each(|id| *id = new(*id));
        self.contents.sort_unstable_by_key(|row| row.id);
    }

    pub fn remove_version(&mut self, number: u64) -> Result<(), Fault> {
        let Ok(row) = self.versions.binary_search_by_key(&number, |version| version.number) else {
            return Ok(());
        };
        self.retired.extend(self.versions.remove(row).label.as_deref().map(label_hash));
        self.messages.remove(row as u64)
    }

    pub fn content(&self, id: u64) -> Option<&ContentRow> {
        self.contents.binary_search_by_key(&id, |row| row.id).ok().map(|row| &self.contents[row])
    }

    /// Empty for a version that has none.
    pub(super) fn labels(&self) -> impl Iterator<Item = &str> {
        self.versions.iter().map(|version| version.label.as_deref().unwrap_or(""))
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &[u8]> {
        self.changes.keys().map(String::as_bytes)
    }

    pub(super) fn write_version_columns(&self, record: &mut RecordWriter) {
        let versions = &self.versions;
        record.number(versions.iter().map(|version| version.bytes).fold(0, u64::saturating_add));
        column(record, versions, |version| version.number);
        column(record, versions, |version| version.time);
        column(record, versions, |version| version.documents);
        column(record, versions, |version| version.bytes);
        column(record, versions, |version| version.changes);
    }

    pub(super) fn write_label_order_and_retired(&self, record: &mut RecordWriter) {
        order(record, self.versions.iter().map(|version| version.label.as_deref()));
        column(record, &self.retired, |&hash| hash);
    }

    pub(super) fn write_changes(&self, record: &mut RecordWriter) {
        column(record, self.changes.values().flatten(), |&(version, _)| version);
        column(record, self.changes.values().flatten(), |&(_, id)| id);
    }

    pub(super) fn write_digests(&self, record: &mut RecordWriter) {
        let contents = self.contents.iter();
        order(record, contents.clone().map(|row| (!row.is_removed).then_some(&row.content.sha256)));
        record.payload(contents.flat_map(|row| row.content.sha256).collect());
    }
}
