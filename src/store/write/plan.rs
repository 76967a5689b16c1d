//! Works out the index rows that new versions add to a given state.

use std::collections::{BTreeMap, HashSet};
use std::ops::Bound;

use super::new_content::Placement;
use crate::mapped::{PathList, Table};
use crate::store::layout::index::{Attribute, Change, Changes, ContentRow, REMOVED, Rows};
use crate::store::read::attributes::AttributeTree;
use crate::store::{Content, NewVersion, Selector, Snapshot, Version, names};
use crate::{Error, Result};

/// The most that a field of an index holds.
pub(in crate::store) const MAX_FIELD: u64 = (1 << 56) - 1;

/// The documents of the newest version, read from the store only as far as needed.
struct Tree<'a> {
    /// The stored version that `edited` lies over; none once `edited` is the whole tree.
    stored: Option<(&'a Snapshot, u64)>,
    edited: BTreeMap<String, Option<Content>>,
}

impl Tree<'_> {
    fn get(&self, path: &str) -> Result<Option<Content>> {
        match (self.edited.get(path), self.stored) {
            (Some(&content), _) => Ok(content),
            (None, Some((base, version))) => Ok(base.find_entry(version, path)?.map(|e| e.content)),
            (None, None) => Ok(None),
        }
    }

    fn paths(&mut self) -> Result<Vec<String>> {
        if let Some((base, version)) = self.stored.take() {
            for entry in base.entries_from(version, "", "") {
                let entry = entry?;
                self.edited.entry(entry.path).or_insert(Some(entry.content));
            }
        }
        self.edited.retain(|_, content| content.is_some());
        Ok(self.edited.keys().cloned().collect())
    }

    /// `folder` ends in a slash.
    fn paths_under(&self, folder: &str) -> Result<Vec<String>> {
        let mut paths = Vec::new();
        for entry in self.stored.iter().flat_map(|(base, v)| base.entries_from(*v, folder, "")) {
            paths.push(entry?.path);
        }
        let edited = self.edited.range(folder.to_owned()..).map(|(path, _)| path.clone());
        paths.extend(edited.take_while(|path| path.starts_with(folder)));
        Ok(paths)
    }

    /// Whether a document is at one of the folders of `path`, or under `path` as a folder.
    fn clashes(&self, path: &str) -> Result<bool> {
        for (end, _) in path.match_indices('/') {
            if self.get(&path[..end])?.is_some() {
                return Ok(true);
            }
        }
        let folder = format!("{path}/");
        for entry in self.stored.iter().flat_map(|(base, v)| base.entries_from(*v, &folder, "")) {
            if !self.edited.contains_key(&entry?.path) {
                return Ok(true);
            }
        }
        let below =
            self.edited.range::<str, _>((Bound::Included(folder.as_str()), Bound::Unbounded));
        Ok(below
            .take_while(|(path, _)| path.starts_with(&folder))
            .any(|(_, content)| content.is_some()))
    }
}

struct Planner<'a> {
    base: &'a Snapshot,
    placements: &'a Table<Content, Placement>,
    /// The number of the first content of each new archive.
    first_ids: Vec<u64>,
    ids: Table<Content, u64>,
    changes: PathList<Change>,
    tree: Tree<'a>,
    attributes: AttributeTree<'a>,
    rows: Rows,
}

/// `documents` has each new archive's document count. The rows lack their messages and loans.
pub(in crate::store) fn rows(
    base: &Snapshot,
    versions: impl Iterator<Item = NewVersion>,
    placements: &Table<Content, Placement>,
    documents: &[u64],
) -> Result<Rows> {
    let latest = base.find_version_without_message(&Selector::Latest)?;
    let first_ids = documents.iter().scan(base.manifest().last_content + 1, |next, count| {
        Some(std::mem::replace(next, *next + count))
    });
    let tree = Tree { stored: latest.as_ref().map(|v| (base, v.number)), edited: BTreeMap::new() };
    let attributes = AttributeTree::over(tree.stored);
    let spill = placements.allocator();
    let mut planner = Planner {
        base,
        placements,
        first_ids: first_ids.collect(),
        ids: spill.table(),
        changes: PathList::new(spill),
        tree,
        attributes,
        rows: Rows::new(spill),
    };
    let (mut documents, mut bytes) = latest.map_or((0, 0), |v| (v.documents, v.bytes));
    let mut labels = HashSet::new();
    for (number, new) in (base.manifest().last_version + 1..).zip(versions) {
        if let Some(label) = &new.label
            && (!labels.insert(label.clone()) || base.find_labelled(label)?.is_some())
        {
            return Err(Error::LabelTaken { label: label.clone() });
        }
        let (label, message, time) = (new.label.clone(), String::new(), new.time);
        let mut version = Version { number, label, message, time, documents, bytes, changes: 0 };
        planner.apply(&new, &mut version)?;
        (documents, bytes) = (version.documents, version.bytes);
        planner.rows.versions.push(version);
    }
    planner.rows.contents.sort_unstable_by_key(|row| row.id);
    Ok(Rows { changes: Changes::sorted(planner.changes), ..planner.rows })
}

impl Planner<'_> {
    fn apply(&mut self, new: &NewVersion, version: &mut Version) -> Result<()> {
        let mut dropped = if new.keeps_documents { Vec::new() } else { self.tree.paths()? };
        for folder in &new.removed_folders {
            dropped.extend(self.tree.paths_under(folder)?);
        }
        dropped.retain(|path| !new.edits.contains_key(path));
        let mut added = Vec::new();
        let edits = dropped.iter().map(|path| (path, &None)).chain(&new.edits);
        for (path, &content) in edits {
            let before = self.tree.get(path)?;
            if before == content {
                continue;
            }
            if before.is_none() {
                added.push(path);
            }
            let length = |content: Option<Content>| content.map_or(0, |content| content.length);
            version.documents = (version.documents + u64::from(content.is_some()))
                .saturating_sub(before.is_some().into());
            version.bytes =
                version.bytes.saturating_add(length(content)).saturating_sub(length(before));
            version.changes += 1;
            let id = content.map_or(Ok(REMOVED), |content| self.id_of(content))?;
            self.changes.push(path, (version.number, id));
            self.tree.edited.insert(path.clone(), content);
        }
        self.apply_attributes(new, &added, version.number)?;
        for path in added {
            if self.tree.clashes(path)? {
                return Err(names::refuse(
                    "path",
                    path,
                    "a name would be both a document and a folder",
                ));
            }
        }
        if version.documents > MAX_FIELD {
            return Err(self.base.damaged("a version claims too many documents"));
        }
        match version.bytes > MAX_FIELD {
            true => Err(Error::InputTooLong { limit: MAX_FIELD }),
            false => Ok(()),
        }
    }

    /// `added` are the paths of the documents that are new.
    fn apply_attributes(&mut self, new: &NewVersion, added: &[&String], number: u64) -> Result<()> {
        let mut links = new.attributes.iter().filter(|(_, attribute)| attribute.is_link());
        if !self.base.manifest().format_to_write().has_attributes() {
            const REASON: &str = "the collection is of format 1, until it is compacted";
            return links
                .next()
                .map_or(Ok(()), |(path, _)| Err(names::refuse("link", path, REASON)));
        }
        let mut wanted = BTreeMap::new();
        let reset = |path: String| (path, Attribute::Plain);
        if !new.keeps_documents {
            wanted.extend(self.attributes.under("")?.into_keys().map(reset));
        } else {
            // A new document replaces a link in its way, as in releases that stored no links.
            for path in added {
                wanted.extend(self.attributes.links_around(path)?.into_iter().map(reset));
            }
        }
        for folder in &new.removed_folders {
            wanted.extend(self.attributes.under(folder)?.into_keys().map(reset));
        }
        for (path, content) in &new.edits {
            let keeps_mode = || {
                Ok::<_, Error>(
                    new.keeps_documents
                        && content.is_some()
                        && !self.attributes.get(path)?.is_link(),
                )
            };
            match new.attributes.get(path) {
                Some(attribute) => _ = wanted.insert(path.clone(), attribute.clone()),
                None if new.keeps_documents && !keeps_mode()? => {
                    _ = wanted.insert(path.clone(), Attribute::Plain)
                }
                None => {}
            }
        }
        for (path, attribute) in wanted {
            if self.attributes.get(&path)? != attribute {
                self.rows
                    .attributes
                    .entry(path.clone())
                    .or_default()
                    .push((number, attribute.clone()));
                self.attributes.set(path, attribute);
            }
        }
        links.try_for_each(|(path, _)| {
            match self.tree.clashes(path)? || !self.attributes.links_around(path)?.is_empty() {
                true => {
                    Err(names::refuse("link", path, "a name would be both a link and a folder"))
                }
                false => Ok(()),
            }
        })
    }

    fn id_of(&mut self, content: Content) -> Result<u64> {
        if let Some(&id) = self.ids.get(&content) {
            return Ok(id);
        }
        let id = match (self.base.find_content(content)?, self.placements.get(&content)) {
            (Some((_, row)), _) if row.content == content => row.id,
            (_, Some(&Placement { archive, document })) => {
                let id = self.first_ids[archive as usize] + document;
                self.rows.contents.push(ContentRow {
                    id,
                    content,
                    archive,
                    document,
                    is_removed: false,
                });
                id
            }
            _ => return Err(Error::ContentRemoved),
        };
        self.ids.insert(content, id);
        Ok(id)
    }
}
