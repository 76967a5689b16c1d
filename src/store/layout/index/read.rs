//! An index read in place.
//!
//! Every table is sorted or has a sorted order beside it, so each question is a binary search of
//! the mapped bytes. Nothing is loaded beforehand, and each value is checked as it is used.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use foldhash::HashMap;

use super::attributes::{Attribute, AttributeChanges, StoredAttributes};
use super::column::{Column, ColumnWriter, DISAGREE};
use super::rows::{ContentRow, Rows};
use super::tables::{Borrowing, SIGNPOST_INTERVAL, Tables};
use super::{format_1, labels};
use crate::archive::{Part, write_part};
use crate::format::Format;
use crate::mapped::{List, Spill};
use crate::store::names::check_path;
use crate::store::types::MAX_TIME;
use crate::store::{Content, Version};
use crate::succinct::{Fault, Packed, RecordReader, RecordWriter, ensure, partition_point};

type Result<T> = std::result::Result<T, Fault>;

/// Fetched when a remote index is opened: for 80,000 documents, all but paths and digests. More
/// saves later requests, but slows the opening.
const PREFETCH_BYTES: u64 = 560 << 10;

/// Running values saved by date queries, so that later ones need not read every row.
#[derive(Default)]
pub(super) struct Checkpoints {
    /// For each interval of versions, the earliest time in it or after it.
    pub earliest_from: OnceLock<Vec<u64>>,
    /// By path's row, the [rising date](Index::rising_date) after each interval of its changes.
    pub rising_dates: Mutex<HashMap<u64, Arc<[u64]>>>,
}

pub(crate) struct Index {
    part: Part,
    is_whole: AtomicBool,
    tables: Tables,
    /// The first content number, if the others follow it without a gap.
    unbroken_from: Option<u64>,
    /// The first version number, if the others follow it without a gap.
    unbroken_versions_from: Option<u64>,
    pub(super) checkpoints: Checkpoints,
}

impl Index {
    /// Takes constant time.
    pub fn new(part: Part, format: Format) -> Result<Self> {
        part.want_front(PREFETCH_BYTES)?;
        let record = &mut RecordReader::new(&part.bytes())?;
        let tables =
            if format.is_first() { format_1::read(record) } else { Tables::read(record, format) }?;
        record.finish()?;
        let contents = tables.ids.len();
        ensure([tables.lengths.len(), tables.places.len()] == [contents; 2], DISAGREE)?;
        let [first, last] =
            [0, contents.saturating_sub(1)].map(|row| tables.ids.get(&part.bytes(), row).ok());
        let unbroken_from = first.filter(|first| last == Some(first + (contents - 1)));
        let (numbers, versions) = (tables.versions.numbers, tables.versions.numbers.len());
        let [first, last] =
            [0, versions.saturating_sub(1)].map(|row| numbers.get(&part.bytes(), row).ok());
        let unbroken_versions_from = first.filter(|first| last == Some(first + (versions - 1)));
        Ok(Self {
            is_whole: AtomicBool::new(!part.is_remote()),
            part,
            tables,
            unbroken_from,
            unbroken_versions_from,
            checkpoints: Checkpoints::default(),
        })
    }

    /// The bytes of an index's file, and the length of its body.
    pub fn encode(rows: &Rows, format: Format) -> Result<(List<u8>, u64)> {
        let write = if format.is_first() { format_1::write } else { Tables::write };
        let mut out = ColumnWriter { record: RecordWriter::default(), format, spill: rows.spill() };
        let before_digests = write(&mut out, rows)?;
        // The digests are most of an index, so they stay off the heap.
        let digests = out.spill.collect(rows.contents.iter().map(|row| row.content.sha256));
        let record = out.record.finish();
        let mut pieces = Vec::from_iter(record.iter().map(Vec::as_slice));
        pieces.insert(1 + before_digests, digests.as_flattened());
        let mut file = rows.spill().list();
        let place = write_part(&mut file, 0, format, &pieces).expect("a list takes any write");
        Ok((file, place.body_length))
    }

    /// The length of every document of every version.
    pub fn total_bytes(&self) -> u64 {
        self.tables.versions.total_bytes
    }

    pub fn check_intact(&self) -> Result<()> {
        self.part.bytes().check_intact()
    }

    /// Checks every block, even those checked before, since the data is about to get a new
    /// checksum.
    pub fn check_blocks(&self) -> Result<()> {
        self.part.check_all_again()
    }

    pub fn is_whole(&self) -> bool {
        self.is_whole.load(Relaxed)
    }

    /// Fetches all of a remote index.
    pub fn make_whole(&self) -> Result<()> {
        if !self.is_whole() {
            self.part.want_front(u64::MAX)?;
            self.is_whole.store(true, Relaxed);
        }
        Ok(())
    }

    fn id(&self, row: u64) -> Result<u64> {
        self.tables.ids.get(&self.part.bytes(), row)
    }

    fn document(&self, row: u64) -> Result<u64> {
        self.tables.places.place(&self.part.bytes(), row)
    }

    fn get(&self, column: Packed, row: u64) -> Result<u64> {
        column.get(&self.part.bytes(), row)
    }

    fn value(&self, column: &Column, row: u64) -> Result<u64> {
        column.get(&self.part.bytes(), row)
    }

    /// The first of `rows` whose key is at least `wanted`, and whether it is equal.
    fn search<K: Ord>(
        rows: Range<u64>,
        wanted: K,
        key: impl Fn(u64) -> Result<K>,
    ) -> Result<(u64, bool)> {
        let row = partition_point(rows.clone(), |row| Ok(key(row)? < wanted))?;
        Ok((row, row < rows.end && key(row)? == wanted))
    }

    pub fn version_count(&self) -> u64 {
        self.tables.versions.numbers.len()
    }

    /// How many versions have a number below this one.
    pub fn versions_below(&self, number: u64) -> Result<u64> {
        match self.unbroken_versions_from {
            Some(first) => Ok(number.saturating_sub(first).min(self.version_count())),
            None => partition_point(0..self.version_count(), |row| Ok(self.number(row)? < number)),
        }
    }

    pub fn number(&self, row: u64) -> Result<u64> {
        self.value(&self.tables.versions.numbers, row)
    }

    pub fn numbers_in(&self, numbers: Range<u64>) -> Result<Vec<u64>> {
        (self.versions_below(numbers.start)?..self.versions_below(numbers.end)?)
            .map(|row| self.value(&self.tables.versions.numbers, row))
            .collect()
    }

    pub fn version(&self, row: u64) -> Result<Version> {
        let version = self.version_without_message(row)?;
        Ok(Version { message: self.tables.messages.get(&self.part.bytes(), row)?, ..version })
    }

    pub fn time(&self, row: u64) -> Result<u64> {
        Ok(self.value(&self.tables.versions.times, row)?.min(MAX_TIME))
    }

    pub fn version_without_message(&self, row: u64) -> Result<Version> {
        Ok(Version {
            number: self.value(&self.tables.versions.numbers, row)?,
            label: Some(self.label(row)?).filter(|label| !label.is_empty()),
            message: String::new(),
            time: self.time(row)?,
            documents: self.value(&self.tables.versions.documents, row)?,
            bytes: self.value(&self.tables.versions.bytes, row)?,
            changes: self.value(&self.tables.versions.change_counts, row)?,
        })
    }

    /// Empty if the version has none.
    fn label(&self, row: u64) -> Result<String> {
        labels::unpack(self.tables.labels.bytes_of(&self.part.bytes(), row)?)
    }

    pub fn row_numbered(&self, number: u64) -> Result<Option<u64>> {
        let row = self.versions_below(number)?;
        Ok((row < self.version_count() && self.number(row)? == number).then_some(row))
    }

    pub fn labels_starting(&self, prefix: &str) -> Result<Vec<String>> {
        let key = |rank| self.label(self.get(self.tables.label_order, rank)?);
        let (first, _) = Self::search(0..self.tables.label_order.len(), prefix.to_owned(), key)?;
        let labels = (first..self.tables.label_order.len()).map(key);
        labels.take_while(|label| label.as_ref().map_or(true, |l| l.starts_with(prefix))).collect()
    }

    pub fn row_labelled(&self, label: &str) -> Result<Option<u64>> {
        let key = |rank| self.label(self.get(self.tables.label_order, rank)?);
        let (rank, found) = Self::search(0..self.tables.label_order.len(), label.to_owned(), key)?;
        found.then(|| self.get(self.tables.label_order, rank)).transpose()
    }

    pub fn is_retired(&self, hash: u64) -> Result<bool> {
        let retired = self.tables.retired;
        Ok(Self::search(0..retired.len(), hash, |row| self.get(retired, row))?.1)
    }

    /// The row of the first path that is not below `path`.
    pub fn paths_below(&self, path: &str) -> Result<u64> {
        self.find_path(path).map(|(row, _)| row)
    }

    /// Like [`Self::paths_below`], and whether that row is `path` itself.
    fn find_path(&self, path: &str) -> Result<(u64, bool)> {
        let (bytes, mut rows) = (self.part.bytes(), 0..self.tables.paths.len());
        if let Some(signposts) = self.tables.signposts {
            let (next, is_it) = signposts.search(&bytes, path, 0..signposts.len())?;
            let next = next + u64::from(is_it);
            rows =
                next.saturating_sub(1) * SIGNPOST_INTERVAL..rows.end.min(next * SIGNPOST_INTERVAL);
        }
        self.tables.paths.search(&bytes, path, rows)
    }

    /// None past the last path.
    pub fn path(&self, row: u64) -> Result<Option<String>> {
        let path = (row < self.tables.paths.len())
            .then(|| self.tables.paths.get(&self.part.bytes(), row))
            .transpose()?;
        ensure(
            path.as_deref().is_none_or(|path| check_path(path).is_ok()),
            "a path is not allowed",
        )?;
        Ok(path)
    }

    pub fn path_row(&self, path: &str) -> Result<Option<u64>> {
        let (row, is_it) = self.find_path(path)?;
        Ok((is_it && check_path(path).is_ok()).then_some(row))
    }

    fn change_rows(&self, path_row: u64) -> Result<Range<u64>> {
        self.tables.change_ends.span(&self.part.bytes(), path_row)
    }

    /// A path's `(version, content number)`s, from the first after version `after`.
    pub fn changes(
        &self,
        path_row: u64,
        after: u64,
    ) -> Result<impl Iterator<Item = Result<(u64, u64)>>> {
        let rows = self.change_rows(path_row)?;
        let start = partition_point(rows.clone(), |row| {
            Ok(self.value(&self.tables.change_versions, row)? <= after)
        })?;
        let change = |row| {
            Ok((
                self.value(&self.tables.change_versions, row)?,
                self.value(&self.tables.change_contents, row)?,
            ))
        };
        Ok((start..rows.end).map(change))
    }

    /// The rows of a path's changes up to `version`.
    pub(super) fn changes_up_to(&self, path_row: u64, version: u64) -> Result<Range<u64>> {
        let rows = self.change_rows(path_row)?;
        let end = partition_point(rows.clone(), |row| Ok(self.version_of_change(row)? <= version))?;
        Ok(rows.start..end)
    }

    pub(super) fn version_of_change(&self, row: u64) -> Result<u64> {
        self.value(&self.tables.change_versions, row)
    }

    /// The content number that this layer's last change up to `version` gave a path.
    pub fn content_at(&self, path_row: u64, version: u64) -> Result<Option<u64>> {
        let last = self.changes_up_to(path_row, version)?.last();
        last.map(|row| self.value(&self.tables.change_contents, row)).transpose()
    }

    /// What this layer's last change up to `version` gave a path.
    pub fn attribute_at(&self, path: &str, version: u64) -> Result<Option<Attribute>> {
        self.tables
            .attributes
            .as_ref()
            .map_or(Ok(None), |stored| stored.at(&self.part.bytes(), path, version))
    }

    /// The attribute changes of the paths that start with `prefix`.
    pub fn attribute_changes(&self, prefix: &str) -> Result<AttributeChanges> {
        let load = |stored: &StoredAttributes| stored.load(&self.part.bytes(), prefix);
        self.tables.attributes.as_ref().map_or(Ok(AttributeChanges::new()), load)
    }

    /// The number of contents that some version holds.
    pub fn live_content_count(&self) -> u64 {
        self.tables.digest_order.len()
    }

    fn digest(&self, row: u64) -> Result<[u8; 32]> {
        let digest = self.part.bytes().slice(self.tables.digests + 32 * row, 32)?;
        digest.try_into().map_err(|_| Fault::new("a digest is cut short"))
    }

    fn content(&self, row: u64) -> Result<ContentRow> {
        let is_removed = self.tables.borrowing.as_ref().map(|borrowing| &borrowing.is_removed);
        Ok(ContentRow {
            id: self.id(row)?,
            content: Content {
                sha256: self.digest(row)?,
                length: self.value(&self.tables.lengths, row)?,
            },
            archive: self.value(&self.tables.archives, row)?,
            document: self.document(row)?,
            is_removed: is_removed.map_or(Ok(0), |column| self.value(column, row))? != 0,
        })
    }

    pub fn contents(&self) -> impl Iterator<Item = Result<ContentRow>> {
        (0..self.tables.ids.len()).map(|row| self.content(row))
    }

    fn content_row(&self, id: u64) -> Result<Option<u64>> {
        // Numbers have gaps only where content was removed.
        if let Some(first) = self.unbroken_from {
            return Ok(id.checked_sub(first).filter(|&row| row < self.tables.ids.len()));
        }
        let (row, found) = Self::search(0..self.tables.ids.len(), id, |row| self.id(row))?;
        Ok(found.then_some(row))
    }

    /// Content that some version holds.
    pub fn content_numbered(&self, id: u64) -> Result<Option<ContentRow>> {
        Ok(self.any_content_numbered(id)?.filter(|row| !row.is_removed))
    }

    /// Also finds removed content that an archive still borrows.
    pub fn any_content_numbered(&self, id: u64) -> Result<Option<ContentRow>> {
        self.content_row(id)?.map(|row| self.content(row)).transpose()
    }

    /// The archive that holds a content, and the numbers of all its contents.
    pub fn archive_of(&self, id: u64) -> Result<Option<(u64, RangeInclusive<u64>)>> {
        let Some(row) = self.content_row(id)? else { return Ok(None) };
        let archive = self.value(&self.tables.archives, row)?;
        let first =
            partition_point(0..row, |row| Ok(self.value(&self.tables.archives, row)? < archive))?;
        let end = partition_point(row + 1..self.tables.ids.len(), |row| {
            Ok(self.value(&self.tables.archives, row)? == archive)
        })?;
        Ok(Some((archive, self.id(first)?..=self.id(end - 1)?)))
    }

    /// The number of the content that is a given document of an archive.
    pub fn content_in(&self, archive: u64, document: u64) -> Result<Option<u64>> {
        let place = |row| Ok((self.value(&self.tables.archives, row)?, self.document(row)?));
        let (row, found) = Self::search(0..self.tables.ids.len(), (archive, document), place)?;
        found.then(|| self.id(row)).transpose()
    }

    /// The numbers from the first to the last content that is among some documents of an archive.
    pub fn contents_among(
        &self,
        archive: u64,
        documents: Range<u64>,
    ) -> Result<Option<Range<u64>>> {
        let place = |row| Ok((self.value(&self.tables.archives, row)?, self.document(row)?));
        let (first, _) = Self::search(0..self.tables.ids.len(), (archive, documents.start), place)?;
        let (end, _) = Self::search(first..self.tables.ids.len(), (archive, documents.end), place)?;
        (first < end).then(|| Ok(self.id(first)?..self.id(end - 1)? + 1)).transpose()
    }

    /// The paths to which this layer gave a content whose number `is_wanted`.
    pub fn paths_holding(&self, is_wanted: impl Fn(u64) -> bool) -> Result<Vec<String>> {
        let (mut paths, mut row, mut end) = (Vec::new(), 0, 0);
        let (bytes, contents) = (self.part.bytes(), &self.tables.change_contents);
        for change in 0..contents.len() {
            if change >= end && is_wanted(contents.get(&bytes, change)?) {
                let is_earlier = |row| Ok(self.change_rows(row)?.end <= change);
                row = partition_point(row..self.tables.paths.len(), is_earlier)?;
                end = self.change_rows(row)?.end;
                paths.extend(self.path(row)?);
            }
        }
        Ok(paths)
    }

    /// The numbers of the contents that an archive borrows, in its own order.
    pub fn loans(&self, archive: u64) -> Result<Vec<u64>> {
        let Some(Borrowing { loan_ends, loans, .. }) = self.tables.borrowing else {
            return Ok(Vec::new());
        };
        loan_ends.span(&self.part.bytes(), archive)?.map(|row| self.get(loans, row)).collect()
    }

    pub fn borrows(&self, archive: u64) -> Result<bool> {
        let has_loans = |Borrowing { loan_ends, .. }| {
            Ok(!loan_ends.span(&self.part.bytes(), archive)?.is_empty())
        };
        self.tables.borrowing.map_or(Ok(false), has_loans)
    }

    pub fn loan(&self, archive: u64, number: u64) -> Result<u64> {
        let borrowing = self.tables.borrowing.ok_or_else(|| Fault::new("it lists no loans"))?;
        self.get(
            borrowing.loans,
            borrowing.loan_ends.span(&self.part.bytes(), archive)?.start + number,
        )
    }

    pub fn content_hashed(&self, sha256: [u8; 32]) -> Result<Option<ContentRow>> {
        let key = |rank| self.digest(self.get(self.tables.digest_order, rank)?);
        let (rank, found) = Self::search(0..self.tables.digest_order.len(), sha256, key)?;
        let row =
            found.then(|| self.content(self.get(self.tables.digest_order, rank)?)).transpose()?;
        Ok(row.filter(|row| !row.is_removed))
    }

    /// Every row, with the order of each table checked.
    pub fn rows(&self, archives: u64, spill: &Spill) -> Result<Rows> {
        const UNSORTED: &str = "a table of an index is out of order";
        self.check_blocks()?;
        let mut rows = Rows {
            versions: (0..self.version_count())
                .map(|row| self.version_without_message(row))
                .collect::<Result<_>>()?,
            messages: self.tables.messages.load(&self.part.bytes(), self.version_count())?,
            loans: (0..archives).map(|archive| self.loans(archive)).collect::<Result<_>>()?,
            attributes: self.attribute_changes("")?,
            contents: spill.try_collect(self.contents())?,
            retired: (0..self.tables.retired.len())
                .map(|row| self.get(self.tables.retired, row))
                .collect::<Result<_>>()?,
            ..Rows::new(spill)
        };
        while let Some(path) = self.path(rows.changes.path_count() as u64)? {
            let changes: Vec<_> =
                self.changes(rows.changes.path_count() as u64, 0)?.collect::<Result<_>>()?;
            ensure(!changes.is_empty() && changes.is_sorted_by(|a, b| a.0 < b.0), UNSORTED)?;
            ensure(rows.changes.last_path().is_none_or(|last| *last < *path), UNSORTED)?;
            let row = rows.changes.path_count() as u64;
            if let Some(signposts) =
                self.tables.signposts.filter(|_| row.is_multiple_of(SIGNPOST_INTERVAL))
            {
                ensure(
                    signposts.get(&self.part.bytes(), row / SIGNPOST_INTERVAL)? == path,
                    UNSORTED,
                )?;
            }
            rows.changes.push(&path, &changes);
        }
        ensure(rows.versions.is_sorted_by(|a, b| a.number < b.number), UNSORTED)?;
        let is_before = |a: &ContentRow, b: &ContentRow| {
            a.id < b.id && (a.archive, a.document) < (b.archive, b.document)
        };
        ensure(rows.contents.is_sorted_by(is_before), UNSORTED)?;
        let live = rows.contents.iter().filter(|row| !row.is_removed).count();
        ensure(live as u64 == self.live_content_count(), DISAGREE)?;
        Ok(rows)
    }
}
