//! Stores good copies of damaged content, and makes every version that holds it use those.
//!
//! The copies go into one archive that borrows nothing. It is listed before the damaged archives,
//! so whatever refers to the damaged content can refer to it instead.

use std::io::Read;

use foldhash::{HashMap, HashSet};

use super::staging::Staging;
use crate::store::layout::index::{ContentRow, Rows};
use crate::store::layout::merge::{drop_unused, merge};
use crate::store::read::archives::ArchiveAt;
use crate::store::{Collection, Content, Snapshot};
use crate::{Archive, Document, Error, Result};

pub(in crate::store) struct Replacements {
    collection: Collection,
    base: Snapshot,
    /// Begun with the first copy.
    staging: Option<Staging>,
    /// The number of each copy in the new archive.
    documents: HashMap<Content, u64>,
}

impl Replacements {
    pub fn new(collection: &Collection, base: &Snapshot) -> Self {
        let (collection, base) = (collection.clone(), base.clone());
        Self { collection, base, staging: None, documents: HashMap::default() }
    }

    pub fn has(&self, content: Content) -> bool {
        self.documents.contains_key(&content)
    }

    /// `bytes` must be those of `content`.
    pub fn add(&mut self, content: Content, bytes: impl Read) -> Result<()> {
        let staging = match &mut self.staging {
            Some(staging) => staging,
            none => {
                let (collection, format) = (&self.collection, self.base.manifest().format);
                none.insert(Staging::alone(collection, &collection.compression_options(), format)?)
            }
        };
        self.documents.insert(content, staging.add(bytes, content.length, None)?);
        Ok(())
    }

    /// Says whether there was anything to commit. No version is added or changed.
    pub fn commit(&mut self) -> Result<bool> {
        let Some(staging) = self.staging.take() else { return Ok(false) };
        let mut staged = staging.finish()?;
        let copies = staged.open()?;
        copies.verify()?;
        let committed = self.collection.commit(|base, next, files| {
            let (mut rows, mut archives) = merge(base.layers(), &self.collection.spill())?;
            let is_replaced =
                |row: &&ContentRow| !row.is_removed && self.documents.contains_key(&row.content);
            let Some(place) = rows.contents.iter().filter(is_replaced).map(|row| row.archive).min()
            else {
                return Ok(None);
            };
            if staged.format != next.format {
                return Err(Error::ContentRemoved);
            }
            move_rows(&mut rows, base, &self.documents, &copies, place)?;
            next.last_content = number_in_order(&mut rows, next.last_content);
            archives.insert(place as usize, files.archive(&mut staged)?);
            let archives = drop_unused(&mut rows, archives);
            next.layers = vec![files.layer(&rows, next.format, archives, None)?];
            Ok(Some(()))
        });
        Ok(committed?.is_some())
    }
}

/// Makes the rows name the `copies`, as the archive at `place`.
fn move_rows(
    rows: &mut Rows,
    base: &Snapshot,
    documents: &HashMap<Content, u64>,
    copies: &Archive,
    place: u64,
) -> Result<()> {
    let borrowed = HashSet::from_iter(rows.loans.iter().flatten().copied());
    // The rows that stay behind for their borrowers, by their old numbers.
    let mut left_behind = HashMap::default();
    for row in &mut rows.contents {
        row.archive += u64::from(row.archive >= place);
        let Some(&document) = documents.get(&row.content).filter(|_| !row.is_removed) else {
            continue;
        };
        if borrowed.contains(&row.id) && !can_stand_in(&copies.document(document)?, base, row)? {
            let id = base.manifest().last_content + 1 + left_behind.len() as u64;
            left_behind.insert(row.id, ContentRow { id, is_removed: true, ..*row });
        }
        (row.archive, row.document) = (place, document);
    }
    for id in rows.loans.iter_mut().flatten() {
        *id = left_behind.get(id).map_or(*id, |row| row.id);
    }
    rows.contents.extend(left_behind.into_values());
    rows.loans.insert(place as usize, Vec::new());
    Ok(())
}

/// Whether references to the damaged content can point into its `copy`. They count in the stored
/// text, and two archives may have taken different line ends out of that.
fn can_stand_in(copy: &Document, base: &Snapshot, damaged: &ContentRow) -> Result<bool> {
    match base.locate(&damaged.entry()).and_then(|old| old.document.is_stored_like(copy)) {
        Err(error) if error.is_lost_data() => {}
        outcome => return outcome,
    }
    // The old form is unreadable, so compare with the length that a borrower recorded.
    for (layer, open) in base.layers().iter().enumerate() {
        for number in 0..open.files.archives.len() as u64 {
            let loans = open.query(|index| index.loans(number))?;
            let Some(loan) = loans.iter().position(|&id| id == damaged.id) else { continue };
            let borrower = base.archive(ArchiveAt { layer, number });
            match borrower.and_then(|borrower| borrower.borrowed_length(loan as u64)) {
                Err(error) if error.is_lost_data() => {}
                length => return Ok(length? == copy.clone().into_stored().len()),
            }
        }
    }
    Ok(false)
}

/// Gives the contents new numbers in the order of the archives, and returns the last.
fn number_in_order(rows: &mut Rows, last_content: u64) -> u64 {
    rows.contents.sort_unstable_by_key(|row| (row.archive, row.document));
    let numbers =
        HashMap::from_iter(rows.contents.iter().map(|row| row.id).zip(last_content + 1..));
    rows.renumber(|id| numbers.get(&id).copied().unwrap_or(id));
    last_content + numbers.len() as u64
}
