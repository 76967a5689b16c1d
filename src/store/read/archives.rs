//! Finds the archive of a content, and opens it along with every archive that it borrows from.
//!
//! An archive borrows by content number, which the index translates, and only from archives that
//! come before it in the manifest. So no reference outlives its target, and none leads in a circle.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use crate::archive::{Lenders, Relocator};
use crate::store::layout::index::ContentRow;
use crate::store::layout::layer::Catalog;
use crate::store::{Entry, Snapshot};
use crate::{Archive, Document, Error, Result, nonblocking};

/// An archive's place in the manifest. The order is that of the archives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::store) struct ArchiveAt {
    pub layer: usize,
    pub number: u64,
}

/// A content in its archive.
pub(in crate::store) struct Located {
    pub document: Document,
    pub catalog: Arc<Catalog>,
    pub row: ContentRow,
}

/// An archive, or its path and its damage. The damage fails only the reads that need the archive.
type Lender = std::result::Result<Archive, (PathBuf, String)>;

/// An archive that is borrowed from, and the numbers of its contents.
type Dependency = (ArchiveAt, RangeInclusive<u64>);

struct EarlierArchives {
    loans: Vec<u64>,
    archives: Vec<(RangeInclusive<u64>, Arc<Catalog>, Lender)>,
}

impl Lenders for EarlierArchives {
    fn document(&self, number: u64) -> Result<Document> {
        let id = self.loans[number as usize];
        let holder = self.archives.iter().find(|(ids, ..)| ids.contains(&id));
        let (_, catalog, lender) = holder.ok_or(Error::ContentRemoved)?;
        let row = catalog.query(|index| index.any_content_numbered(id))?;
        let row = row.ok_or_else(|| catalog.damaged("it lacks content that is referred to"))?;
        let archive = lender.as_ref().map_err(|(path, reason)| Error::damaged(path, reason))?;
        document_of(archive, catalog, &row)
    }
}

fn document_of(archive: &Archive, catalog: &Catalog, row: &ContentRow) -> Result<Document> {
    let document =
        (row.document < archive.document_count()).then(|| archive.document(row.document));
    let document = document.transpose()?.filter(|document| document.len() == row.content.length);
    document.ok_or_else(|| catalog.damaged("it disagrees with an archive"))
}

fn as_lender(opened: Result<Archive>) -> Result<Lender> {
    Ok(match opened {
        Err(Error::Damaged { path, reason }) => Err((path, reason)),
        Err(Error::Truncated { path, .. }) => Err((path, "it is truncated".to_owned())),
        Err(Error::NotAnArchive { path }) => Err((path, "it is not a gcis archive".to_owned())),
        opened => Ok(opened?),
    })
}

impl Snapshot {
    /// An entry's document, for reading.
    pub fn open(&self, entry: &Entry) -> Result<Document> {
        let document = self.locate(entry)?.document;
        if !self.place().storage.is_remote() {
            return Ok(document);
        }
        let (place, entry) = (self.shared_place(), Entry { path: String::new(), ..*entry });
        let find = move || Ok(Self::load(&place, None)?.locate(&entry)?.document);
        Ok(document.with_relocator(Relocator::new(find)))
    }

    pub(in crate::store) fn locate(&self, entry: &Entry) -> Result<Located> {
        let mut snapshot = self.clone();
        loop {
            let numbered = snapshot.find_placed(|index| index.content_numbered(entry.id))?;
            let found = match numbered.filter(|(_, row)| row.content == entry.content) {
                None => snapshot.find_placed(|index| index.content_hashed(entry.content.sha256))?,
                found => found,
            };
            let (layer, row) = found.ok_or(Error::ContentRemoved)?;
            match snapshot.archive(ArchiveAt { layer, number: row.archive }) {
                // A compaction has moved the content since.
                Err(Error::ContentRemoved) => snapshot = snapshot.refreshed()?,
                archive => {
                    let catalog = Arc::clone(&snapshot.layers()[layer].catalog);
                    return Ok(Located {
                        document: document_of(&archive?, &catalog, &row)?,
                        catalog,
                        row,
                    });
                }
            }
        }
    }

    /// Fails with [`Error::ContentRemoved`] if a later commit replaced the archive or a lender.
    pub(in crate::store) fn archive(&self, at: ArchiveAt) -> Result<Archive> {
        let layer = &self.layers()[at.layer];
        layer.archive_ref(at.number)?;
        let known = layer.slot(at.number).clone();
        if let Some(archive) = known.clone().filter(|archive| !archive.is_stale()) {
            return Ok(archive);
        }
        nonblocking::may_block()?;
        let loans = layer.query(|index| index.loans(at.number))?;
        let needs = self.needs(&loans, at)?;
        let lenders = self.open_lenders(&needs, known.is_some())?;
        self.open_with(at, loans, &needs, &lenders)
    }

    /// The archives that one borrows from directly.
    pub(in crate::store) fn lenders_of(&self, at: ArchiveAt) -> Result<Vec<ArchiveAt>> {
        let loans = self.layers()[at.layer].query(|index| index.loans(at.number))?;
        Ok(self.needs(&loans, at)?.into_iter().map(|(lender, _)| lender).collect())
    }

    /// The archives that hold these contents, which must all come before the `borrower`.
    fn needs(&self, loans: &[u64], borrower: ArchiveAt) -> Result<Vec<Dependency>> {
        let mut needs: Vec<Dependency> = Vec::new();
        for &id in loans {
            if needs.iter().any(|(_, ids)| ids.contains(&id)) {
                continue;
            }
            let mut found = None;
            for (layer, earlier) in self.layers().iter().enumerate().take(borrower.layer + 1).rev()
            {
                if let Some((number, ids)) = earlier.query(|index| index.archive_of(id))? {
                    earlier.archive_ref(number)?;
                    found = Some((ArchiveAt { layer, number }, ids));
                    break;
                }
            }
            const MISPLACED: &str = "an archive refers to content that is not listed before it";
            let found = found.filter(|(at, _)| *at < borrower);
            needs.push(found.ok_or_else(|| self.layers()[borrower.layer].damaged(MISPLACED))?);
        }
        Ok(needs)
    }

    /// Opens each archive after its lenders. `afresh` also reopens the open archives that borrow,
    /// since they may hold a damaged file that has since been restored.
    fn open_lenders(
        &self,
        needs: &[Dependency],
        afresh: bool,
    ) -> Result<HashMap<ArchiveAt, Lender>> {
        let mut opened = HashMap::new();
        let mut waiting = Vec::from_iter(needs.iter().map(|need| need.0));
        while let Some(&at) = waiting.last() {
            let layer = &self.layers()[at.layer];
            if opened.contains_key(&at) {
                waiting.pop();
                continue;
            }
            let is_doubtful =
                |open: &mut Archive| open.is_stale() || afresh && open.borrowed_count() > 0;
            layer.slot(at.number).take_if(is_doubtful);
            if let Some(archive) = layer.slot(at.number).clone() {
                opened.insert(at, Ok(archive));
                continue;
            }
            let loans = layer.query(|index| index.loans(at.number))?;
            let (needs, before) = (self.needs(&loans, at)?, waiting.len());
            waiting.extend(needs.iter().map(|need| need.0).filter(|at| !opened.contains_key(at)));
            if waiting.len() == before {
                opened.insert(at, as_lender(self.open_with(at, loans, &needs, &opened))?);
            }
        }
        Ok(opened)
    }

    fn earlier_archives(
        &self,
        loans: Vec<u64>,
        needs: &[Dependency],
        opened: &HashMap<ArchiveAt, Lender>,
    ) -> Box<dyn Lenders> {
        let lender = |(at, ids): &Dependency| {
            (ids.clone(), Arc::clone(&self.layers()[at.layer].catalog), opened[at].clone())
        };
        Box::new(EarlierArchives { loans, archives: needs.iter().map(lender).collect() })
    }

    fn open_with(
        &self,
        at: ArchiveAt,
        loans: Vec<u64>,
        needs: &[Dependency],
        opened: &HashMap<ArchiveAt, Lender>,
    ) -> Result<Archive> {
        let layer = &self.layers()[at.layer];
        let listed = layer.archive_ref(at.number)?;
        let (file, path) = self.place().open(&layer.files, &listed.name)?;
        let outline = listed.directory_body.map(|body| (listed.format, body));
        let archive = Archive::from_data(file, &path, outline)?;
        if archive.borrowed_count() != loans.len() as u64 {
            return Err(layer.damaged("it disagrees with an archive"));
        }
        archive.borrow_from(self.earlier_archives(loans, needs, opened));
        let mut slot = layer.slot(at.number);
        slot.take_if(|archive| archive.is_stale());
        Ok(slot.get_or_insert(archive).clone())
    }
}
