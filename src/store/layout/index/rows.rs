//! An index in memory, as it is built or merged.

use std::collections::BTreeSet;

use sha2::{Digest, Sha256};

use super::attributes::AttributeChanges;
use super::changes::{Changes, OVERLAP};
use super::column::ColumnWriter;
use super::messages::Messages;
use crate::mapped::{List, Spill};
use crate::store::{Content, Entry, Version};
use crate::succinct::{Fault, ensure};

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

#[derive(Clone)]
pub(crate) struct Rows {
    /// By number. Their messages are left empty, and kept apart.
    pub versions: Vec<Version>,
    pub messages: Messages,
    pub changes: Changes,
    pub attributes: AttributeChanges,
    /// By number.
    pub contents: List<ContentRow>,
    /// The [`label_hash`]es of removed versions, which an import must not bring back, and the
    /// names of the collection's earlier states. Both are random, so one set can hold them.
    pub retired: BTreeSet<u64>,
    /// For each archive, the numbers of the contents that it borrows.
    pub loans: Vec<Vec<u64>>,
}

pub(crate) fn label_hash(label: &str) -> u64 {
    Sha256::digest(label).iter().take(7).fold(0, |hash, &byte| hash << 8 | u64::from(byte))
}

impl Rows {
    pub fn new(spill: &Spill) -> Self {
        Self {
            versions: Vec::new(),
            messages: Messages::default(),
            changes: Changes::new(spill),
            attributes: AttributeChanges::new(),
            contents: spill.list(),
            retired: BTreeSet::new(),
            loans: Vec::new(),
        }
    }

    pub fn spill(&self) -> &Spill {
        self.contents.allocator()
    }

    /// Adds the rows of the next layers.
    pub fn append(&mut self, later: Self) -> Result<(), Fault> {
        let versions = self.versions.last().zip(later.versions.first());
        ensure(versions.is_none_or(|(a, b)| a.number < b.number), OVERLAP)?;
        let contents = self.contents.last().zip(later.contents.first());
        ensure(contents.is_none_or(|(a, b)| a.id < b.id), OVERLAP)?;
        let first_archive = self.loans.len() as u64;
        self.loans.extend(later.loans);
        self.versions.extend(later.versions);
        self.changes.append(later.changes)?;
        for (path, changes) in later.attributes {
            let earlier = self.attributes.entry(path).or_default();
            ensure(earlier.last().zip(changes.first()).is_none_or(|(a, b)| a.0 < b.0), OVERLAP)?;
            earlier.extend(changes);
        }
        let moved = |row: ContentRow| ContentRow { archive: row.archive + first_archive, ..row };
        self.contents.extend(later.contents.into_iter().map(moved));
        self.retired.extend(later.retired);
        self.messages.append(later.messages);
        Ok(())
    }

    /// Maps every content number through `new`: in the contents, the changes and the loans.
    pub fn renumber(&mut self, new: impl Fn(u64) -> u64) {
        let changed = self.changes.all_mut().iter_mut().map(|(_, id)| id);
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
        self.place_of(id).map(|place| &self.contents[place])
    }

    /// The index in `contents` of the content of this number.
    pub fn place_of(&self, id: u64) -> Option<usize> {
        // Numbers have gaps only where content was removed.
        let unbroken = id.checked_sub(self.contents.first()?.id)? as usize;
        match self.contents.get(unbroken) {
            Some(row) if row.id == id => Some(unbroken),
            _ => self.contents.binary_search_by_key(&id, |row| row.id).ok(),
        }
    }

    /// Empty for a version that has none.
    pub(super) fn labels(&self) -> impl Iterator<Item = &str> {
        self.versions.iter().map(|version| version.label.as_deref().unwrap_or(""))
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &[u8]> {
        self.changes.iter().map(|(path, _)| path.as_bytes())
    }

    pub(super) fn write_version_columns(&self, out: &mut ColumnWriter<'_>) {
        let versions = || self.versions.iter();
        out.record.number(versions().map(|version| version.bytes).fold(0, u64::saturating_add));
        out.column(versions().map(|version| version.number));
        out.column(versions().map(|version| version.time));
        out.column(versions().map(|version| version.documents));
        out.column(versions().map(|version| version.bytes));
        out.column(versions().map(|version| version.changes));
    }

    pub(super) fn write_label_order_and_retired(&self, out: &mut ColumnWriter<'_>) {
        out.order(self.versions.iter().map(|version| version.label.as_deref()));
        out.packed(self.retired.iter().copied());
    }

    pub(super) fn write_changes(&self, out: &mut ColumnWriter<'_>) {
        out.column(self.changes.all().iter().map(|&(version, _)| version));
        out.column(self.changes.all().iter().map(|&(_, id)| id));
    }

    pub(super) fn write_digest_order(&self, out: &mut ColumnWriter<'_>) {
        out.order(self.contents.iter().map(|row| (!row.is_removed).then_some(row.content.sha256)));
    }
}
